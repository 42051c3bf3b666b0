"""Arithmetic for the inner loop. On short vectors, finding an index costs a quarter of what `max` does."""

from scipy.linalg.blas import idamax

from thalweg.arrays import Vector


def magnitude(vector: Vector) -> float:
    """The ∞-norm of a vector without NaN: 0 for an empty one."""
    return abs(vector.item(idamax(vector))) if vector.size else 0.0


def advanced(vector: Vector, length: float, change: Vector) -> Vector:
    return vector + change if length == 1 else vector + length * change


def longest_step(relative_change: Vector, fraction: float) -> float:
    """The longest step up to 1 on which no positive quantity loses more than `fraction` of itself (15)."""
    worst = -relative_change.item(relative_change.argmin())
    return fraction / worst if worst > fraction else 1.0
