"""Reductions for the inner loop. On short vectors `argmax` and an index cost a quarter of `max`."""

import numpy as np

from thalweg.arrays import Vector


def magnitude(vector: Vector) -> float:
    """The ∞-norm: 0 for an empty vector, and NaN if an entry is."""
    if not vector.size:
        return 0.0
    sizes = np.abs(vector)
    return sizes.item(sizes.argmax())


def longest_step(relative_change: Vector, fraction: float) -> float:
    """The longest step up to 1 on which no positive quantity loses more than `fraction` of itself (15)."""
    worst = -relative_change.item(relative_change.argmin())
    return fraction / worst if worst > fraction else 1.0
