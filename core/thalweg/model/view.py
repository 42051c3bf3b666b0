"""A model that stands in front of another one."""

from collections.abc import Callable

from thalweg.arrays import Vector
from thalweg.model.base import Model
from thalweg.model.pattern import Pattern, SymmetricPattern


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
