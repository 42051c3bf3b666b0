"""A model in units near 1, for problems so far from that that the methods' constants would not suit."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from thalweg.arrays import Vector
from thalweg.model.base import Model
from thalweg.model.view import View
from thalweg.units import Units

_EXTREME = 1e-5


def needs_rescaling(model: Model, units: Units) -> bool:
    """Whether slopes are so small that a method would take the start for a solution."""
    flat = units.objective < _EXTREME * max(1.0, units.variables.max())
    return (flat and model.objective_degree != "none") or bool(model.m and units.rows.min() < _EXTREME)


class Rescaled(View):
    """Variables x / sizes, objective weight·f and rows row_weights·c. Powers of two lose no digit."""

    def __init__(self, inner: Model, units: Units) -> None:
        super().__init__(inner)
        self.sizes = _power_of_two(units.variables)
        self._residual_weight = float(_power_of_two(np.array(1 / math.sqrt(units.objective))))
        self.weight = self._residual_weight**2
        self.row_weights = _power_of_two(1 / units.rows)
        self.start, self.lower, self.upper = (v / self.sizes for v in (inner.start, inner.lower, inner.upper))
        self.row_lower, self.row_upper = (
            inner.row_lower * self.row_weights,
            inner.row_upper * self.row_weights,
        )

    def objective(self, x: Vector) -> float:
        return self.weight * self.inner.objective(x * self.sizes)

    def gradient(self, x: Vector) -> Vector:
        return self.weight * self.sizes * self.inner.gradient(x * self.sizes)

    def constraints(self, x: Vector) -> Vector:
        return self.row_weights * self.inner.constraints(x * self.sizes)

    @cached_property
    def _jacobian_factors(self) -> Vector:
        return self.row_weights[self.jacobian_pattern.rows] * self.sizes[self.jacobian_pattern.cols]

    def jacobian(self, x: Vector) -> Vector:
        return self._jacobian_factors * self.inner.jacobian(x * self.sizes)

    @cached_property
    def _hessian_factors(self) -> Vector:
        return self.sizes[self.hessian_pattern.rows] * self.sizes[self.hessian_pattern.cols]

    def hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        values = self.inner.hessian(x * self.sizes, weight * self.weight, y * self.row_weights)
        return self._hessian_factors * values

    def hessian_product(self, x: Vector, weight: float, y: Vector) -> Callable[[Vector], Vector]:
        times = self.inner.hessian_product(x * self.sizes, weight * self.weight, y * self.row_weights)
        return lambda v: self.sizes * times(self.sizes * v)

    def residuals(self, x: Vector) -> Vector:
        return self._residual_weight * self.inner.residuals(x * self.sizes)

    def residual_jacobian(self, x: Vector) -> Vector:
        factors = self._residual_weight * self.sizes[self.residual_pattern.cols]
        return factors * self.inner.residual_jacobian(x * self.sizes)


def _power_of_two(values: Vector) -> Vector:
    return np.exp2(np.clip(np.round(np.log2(values)), -400, 400))
