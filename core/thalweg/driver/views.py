"""Models that stand in front of another one."""

from collections.abc import Callable

import numpy as np

from thalweg.arrays import Indices, Vector
from thalweg.model.base import Model
from thalweg.model.pattern import Pattern, SymmetricPattern
from thalweg.spec.result import Evaluations


class View(Model):
    """Passes everything on to `inner`. A subclass overrides what it changes."""

    def __init__(self, inner: Model) -> None:
        self.inner = inner
        self.n, self.m, self.start = inner.n, inner.m, inner.start
        self.lower, self.upper = inner.lower, inner.upper
        self.row_lower, self.row_upper = inner.row_lower, inner.row_upper
        self.objective_degree, self.linear_rows = inner.objective_degree, inner.linear_rows
        self.residual_count = inner.residual_count

    def objective(self, x: Vector) -> float:
        return self.inner.objective(x)

    def gradient(self, x: Vector) -> Vector:
        return self.inner.gradient(x)

    def constraints(self, x: Vector) -> Vector:
        return self.inner.constraints(x)

    @property
    def jacobian_pattern(self) -> Pattern:
        return self.inner.jacobian_pattern

    def jacobian(self, x: Vector) -> Vector:
        return self.inner.jacobian(x)

    @property
    def hessian_pattern(self) -> SymmetricPattern:
        return self.inner.hessian_pattern

    def hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        return self.inner.hessian(x, weight, y)

    @property
    def hessian_size(self) -> int:
        return self.inner.hessian_size

    def hessian_product(self, x: Vector, weight: float, y: Vector) -> Callable[[Vector], Vector]:
        return self.inner.hessian_product(x, weight, y)

    def residuals(self, x: Vector) -> Vector:
        return self.inner.residuals(x)

    @property
    def residual_pattern(self) -> Pattern:
        return self.inner.residual_pattern

    def residual_jacobian(self, x: Vector) -> Vector:
        return self.inner.residual_jacobian(x)


class WithoutObjective(View):
    """The constraints alone, as a system."""

    def __init__(self, inner: Model) -> None:
        super().__init__(inner)
        self.objective_degree, self.residual_count = "none", 0

    def objective(self, x: Vector) -> float:
        return 0.0

    def gradient(self, x: Vector) -> Vector:
        return np.zeros(self.n)

    def hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        return self.inner.hessian(x, 0.0, y)

    def hessian_product(self, x: Vector, weight: float, y: Vector) -> Callable[[Vector], Vector]:
        return self.inner.hessian_product(x, 0.0, y)


class Tally:
    """How often methods asked for each function. Residuals count as the objective."""

    __slots__ = ("constraints", "gradient", "hessian", "jacobian", "objective")

    def __init__(self) -> None:
        self.objective = self.gradient = self.constraints = self.jacobian = self.hessian = 0

    def report(self) -> Evaluations:
        return Evaluations(**{name: getattr(self, name) for name in self.__slots__})


class Counted(View):
    def __init__(self, inner: Model, tally: Tally) -> None:
        super().__init__(inner)
        self._tally = tally

    def objective(self, x: Vector) -> float:
        self._tally.objective += 1
        return self.inner.objective(x)

    def gradient(self, x: Vector) -> Vector:
        self._tally.gradient += 1
        return self.inner.gradient(x)

    def constraints(self, x: Vector) -> Vector:
        self._tally.constraints += self.m > 0
        return self.inner.constraints(x)

    def jacobian(self, x: Vector) -> Vector:
        self._tally.jacobian += self.m > 0
        return self.inner.jacobian(x)

    def hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        self._tally.hessian += 1
        return self.inner.hessian(x, weight, y)

    def hessian_product(self, x: Vector, weight: float, y: Vector) -> Callable[[Vector], Vector]:
        self._tally.hessian += 1
        return self.inner.hessian_product(x, weight, y)

    def residuals(self, x: Vector) -> Vector:
        self._tally.objective += 1
        return self.inner.residuals(x)

    def residual_jacobian(self, x: Vector) -> Vector:
        self._tally.gradient += 1
        return self.inner.residual_jacobian(x)


def spread(values: Vector, places: Indices, size: int) -> Vector:
    """A vector of zeros with `values` at `places`."""
    whole = np.zeros(size)
    whole[places] = values
    return whole
