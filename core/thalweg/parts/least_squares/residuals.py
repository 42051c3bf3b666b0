"""A model as a vector of residuals: a fit's own, or the violations of a system's rows."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from math import isfinite, sqrt

import numpy as np

from thalweg.arrays import Matrix, Vector
from thalweg.model.base import Model
from thalweg.model.pattern import Pattern
from thalweg.parts.least_squares.jacobians import DenseJacobian, Jacobian, SparseJacobian, suits_dense
from thalweg.parts.least_squares.linear import EPSILON, norm
from thalweg.parts.least_squares.sparse import AugmentedSystem


@dataclass(slots=True)
class Sample:
    """The residuals r at x, and the cost ½‖r‖², which is infinite outside their domain."""

    x: Vector
    residual: Vector
    cost: float


@dataclass(slots=True)
class Point(Sample):
    """A sample with its Jacobian J and the cost's gradient Jᵀr, all finite."""

    jacobian: Jacobian
    gradient: Vector

    def linear_decrease(self, step: Vector) -> float:
        """½‖r‖² − ½‖r + Jp‖², in a form that does not cancel."""
        change = self.jacobian.dot(step)
        return -float(self.gradient.dot(step) + 0.5 * change.dot(change))

    def residual_noise(self) -> float:
        """The rounding error of r: its terms are about as large as what each variable contributes."""
        return EPSILON * (sqrt(2 * self.cost) + norm(self.jacobian.column_norms * self.x))

    def cost_noise(self) -> float:
        return self.residual_noise() * sqrt(2 * self.cost)

    def is_root(self) -> bool:
        """Whether the residuals are mere rounding error."""
        return sqrt(2 * self.cost) <= 100 * self.residual_noise()


class Residuals(ABC):
    smooth = True
    """False when rows of the Jacobian come and go, as those of inequalities do."""

    def __init__(self, model: Model, pattern: Pattern) -> None:
        self.model, self._pattern = model, pattern
        self._dense = suits_dense(pattern)

    @abstractmethod
    def _values(self, x: Vector) -> Vector: ...

    @abstractmethod
    def _derivatives(self, sample: Sample) -> Vector: ...

    @abstractmethod
    def hessian(self, point: Point) -> Matrix:
        """The cost's Hessian, JᵀJ + Σ rᵢ∇²rᵢ, as a dense matrix."""

    def sample(self, x: Vector) -> Sample:
        residual = self._values(x)
        cost = 0.5 * float(residual.dot(residual))
        return Sample(x, residual, cost if isfinite(cost) else np.inf)

    def linearize(self, sample: Sample) -> Point | None:
        """None where a value or a derivative is not finite."""
        values = self._derivatives(sample)
        jacobian = (
            DenseJacobian(self._pattern, values) if self._dense else SparseJacobian(self._system, values)
        )
        if not isfinite(sample.cost + norm(jacobian.column_norms)):
            return None
        return Point(
            sample.x, sample.residual, sample.cost, jacobian, jacobian.transposed_dot(sample.residual)
        )

    @cached_property
    def _system(self) -> AugmentedSystem:
        return AugmentedSystem(self._pattern)


class FitResiduals(Residuals):
    def __init__(self, model: Model) -> None:
        super().__init__(model, model.residual_pattern)

    def _values(self, x: Vector) -> Vector:
        return self.model.residuals(x)

    def _derivatives(self, sample: Sample) -> Vector:
        return self.model.residual_jacobian(sample.x)

    def hessian(self, point: Point) -> Matrix:
        return self.model.hessian_pattern.dense(self.model.hessian(point.x, 0.5, np.zeros(self.model.m)))


class Violations(Residuals):
    """How far each row is beyond its bounds. An inequality that holds has a zero row in the Jacobian."""

    def __init__(self, model: Model) -> None:
        super().__init__(model, model.jacobian_pattern)
        self._equalities = model.row_lower == model.row_upper
        self.smooth = bool(self._equalities.all())

    def _values(self, x: Vector) -> Vector:
        model = self.model
        rows = model.constraints(x)
        if self.smooth:
            return rows - model.row_lower
        return rows - np.minimum(np.maximum(rows, model.row_lower), model.row_upper)

    def _derivatives(self, sample: Sample) -> Vector:
        values = self.model.jacobian(sample.x)
        if self.smooth:
            return values
        counted = self._equalities | (sample.residual != 0)
        return np.where(counted[self._pattern.rows], values, 0.0)

    def hessian(self, point: Point) -> Matrix:
        matrix = point.jacobian.dense()
        curvature = self.model.hessian(point.x, 0.0, point.residual)
        return matrix.T.dot(matrix) + self.model.hessian_pattern.dense(curvature)
