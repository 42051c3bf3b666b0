"""Damped linear least squares with a sparse matrix, through its augmented system."""

from math import sqrt

import numpy as np

from thalweg.arrays import Vector
from thalweg.linalg import KktSystem
from thalweg.model.pattern import Pattern
from thalweg.parts.least_squares.linear import RADIUS_SLACK, LinearLeastSquares, norm

# The least √λ, against the largest entry. The second is for a singular and inconsistent system,
# whose null space collects rounding error in proportion to 1/λ.
_LEAST_SHIFT = 1e-12
_LEAST_SHIFT_IF_SINGULAR = 1e-7
_MAX_FACTORIZATIONS = 10


class AugmentedSystem:
    """[[δI, Aᵀ], [A, −δI]] with δ = √λ, whose condition number is that of A, not its square.

    Every matrix of one pattern shares it, so that the pattern is analysed once.
    """

    def __init__(self, pattern: Pattern) -> None:
        self.pattern = pattern
        self.latest_damping = 0.0
        self._system = KktSystem(None, pattern)
        self._values: Vector | None = None
        self._shift = 0.0

    def solve(self, values: Vector, shift: float, top: Vector, bottom: Vector) -> Vector:
        """The upper block of the solution."""
        if values is not self._values or shift != self._shift:
            self._system.factor(None, values, shift, shift)
            self._values, self._shift = values, shift
        return self._system.solve_blocks(top, bottom)[0]


class SparseLeastSquares(LinearLeastSquares):
    def __init__(self, system: AugmentedSystem, values: Vector) -> None:
        self._system, self._pattern = system, system.pattern
        self._size = float(np.abs(values).max(initial=0.0)) or 1.0
        self._values = values / self._size
        self._least_shift = _LEAST_SHIFT

    def solve(self, residual: Vector, damping: float = 0.0) -> Vector:
        shift = self._shift(damping)
        top = np.zeros(self._pattern.shape[1])
        step = self._system.solve(self._values, shift, top, -residual)
        if shift < _LEAST_SHIFT_IF_SINGULAR and self._is_noise(step, residual):
            self._least_shift = _LEAST_SHIFT_IF_SINGULAR
            return self.solve(residual, damping)
        return step / self._size

    def within(self, residual: Vector, radius: float) -> tuple[Vector, float]:
        """Moré's safeguarded iteration on λ, from the λ of the previous step."""
        gradient = self._size * self._pattern.transposed_dot(self._values, residual)
        below, above = -1.0, norm(gradient) / radius
        damping = min(self._system.latest_damping, above)
        for _ in range(_MAX_FACTORIZATIONS):
            step, used = self.solve(residual, damping), damping
            excess = norm(step) / radius - 1
            # Each λ costs a factorization, so a step may fall well short of the boundary.
            if excess <= RADIUS_SLACK and (excess >= -3 * RADIUS_SLACK or not damping):
                break
            below, above = (below, damping) if excess < 0 else (damping, above)
            damping = max(0.0, damping + excess * self._rayleigh(step, damping))
            if not below < damping < above:
                damping = max(1e-3 * above, sqrt(max(below, 0.0) * above))
        self._system.latest_damping = used
        return (step if excess <= RADIUS_SLACK else step / (1 + excess)), used

    def _shift(self, damping: float) -> float:
        return max(sqrt(damping) / self._size, self._least_shift)

    def _rayleigh(self, step: Vector, damping: float) -> float:
        """‖p‖² / pᵀ(AᵀA + λI)⁻¹p."""
        shift = self._shift(damping)
        solved = self._system.solve(self._values, shift, step, np.zeros(self._pattern.shape[0]))
        return float(self._size * self._size * shift * step.dot(step) / step.dot(solved))

    def _is_noise(self, step: Vector, residual: Vector) -> bool:
        """Whether a step is far longer than the residual, and yet leaves much of it."""
        size = norm(residual)
        if norm(step) <= 1e3 * size:
            return False
        return not norm(residual + self._pattern.dot(self._values, step)) <= 0.1 * size
