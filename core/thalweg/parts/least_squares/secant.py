"""Broyden's approximation of a Jacobian, kept as its inverse and never formed."""

from thalweg.arrays import Vector
from thalweg.parts.least_squares.linear import norm
from thalweg.parts.least_squares.quadratic import Face

_LEAST_COSINE = 1e-8


class BroydenInverse:
    """B⁺ for B ← B + (y − Bs)sᵀ/sᵀs: a factored Jacobian, times one factor I + a·sᵀ for each update.

    The factors follow from the Sherman–Morrison formula. With more equations than variables they are
    the updates of the square system B₀⁺F(x) = 0.
    """

    def __init__(self, first: Face) -> None:
        self._first = first
        self._factors: list[tuple[Vector, Vector]] = []

    @property
    def updates(self) -> int:
        return len(self._factors)

    def step(self, residual: Vector) -> Vector:
        """−B⁺·residual."""
        step = self._first.solve(residual)
        for weight, earlier in self._factors:
            step += earlier.dot(step) * weight
        return step

    def update(self, step: Vector, residual_change: Vector) -> bool:
        """Impose B·s = y. False, with nothing changed, if that would make B singular."""
        image = -self.step(residual_change)
        pivot = step.dot(image)
        if not abs(pivot) > _LEAST_COSINE * norm(step) * norm(image):
            return False
        self._factors.append(((step - image) / pivot, step))
        return True
