"""What counts as "one" in a problem, so that a tolerance means the same in any units."""

from dataclasses import dataclass

import numpy as np

from thalweg.arrays import Vector
from thalweg.model.base import Model

# A function that varies by more than 1/HEADROOM is measured in absolute terms, as other solvers do.
HEADROOM = 1e3
_GOLDEN_RATIO = 0.6180339887498949


@dataclass(frozen=True, slots=True)
class Units:
    variables: Vector
    """Each variable's size at the start; 1 where the start tells nothing."""
    objective: float
    """How much the objective varies when a variable moves by its size."""
    rows: Vector
    """The same for each row."""
    start_objective: float

    @classmethod
    def measured(cls, model: Model, x: Vector) -> "Units":
        sizes = np.abs(x)
        silent = (sizes == 0) | (x == model.lower) | (x == model.upper)
        if silent.any():
            width = model.upper - model.lower
            sizes = np.where(silent, np.maximum(sizes, np.where((width > 0) & (width < 1), width, 1)), sizes)
        start_objective = model.objective(x)
        objective, rows = _variation(model, x, sizes)
        flat_objective = model.objective_degree != "none" and objective * HEADROOM < max(1.0, sizes.max())
        if flat_objective or (model.m and rows.min() * HEADROOM < 1):
            # The start may be a flat spot of a function that is not small at all, so look beside it.
            beside = np.clip(x + 0.2 * sizes * irregular(model.n), model.lower, model.upper)
            objective_beside, rows_beside = _variation(model, beside, sizes)
            objective, rows = max(objective, objective_beside), np.maximum(rows, rows_beside)
            rows[rows == 0] = 1.0
        return cls(sizes, objective or max(1.0, float(sizes.max())), rows, start_objective)


def irregular(count: int) -> Vector:
    """Fixed numbers between 0.5 and 1, no two alike, for moves that must break a symmetry."""
    return 0.5 + 0.5 * (np.arange(1, count + 1) * _GOLDEN_RATIO % 1)


def _variation(model: Model, x: Vector, sizes: Vector) -> tuple[float, Vector]:
    objective = float(_finite(np.abs(model.gradient(x)) * sizes).max())
    if not model.m:
        return objective, np.zeros(0)
    pattern, values = model.jacobian_pattern, model.constraints(x)
    slopes = pattern.row_norms(_finite(model.jacobian(x) * sizes[pattern.cols]))
    violation = _finite(np.maximum(model.row_lower - values, values - model.row_upper))
    return objective, np.maximum(slopes, violation)


def _finite(values: Vector) -> Vector:
    return np.where(np.isfinite(values), values, 0.0)
