"""Broyden's secant method for F(x) = 0."""

from math import inf

from pydantic import Field

from thalweg.methods.protocol import Context, Iterates, Method
from thalweg.model.base import Model
from thalweg.parts.least_squares.box import Box
from thalweg.parts.least_squares.linear import EPSILON, norm
from thalweg.parts.least_squares.newton import NewtonIteration
from thalweg.parts.least_squares.residuals import Point, Residuals, Sample
from thalweg.parts.least_squares.secant import BroydenInverse
from thalweg.parts.least_squares.systems import Moves, refuses_objective, system_iterates
from thalweg.spec.options import Options

_DAMPED_LENGTHS = (1.0, 0.5, 0.25)
_ARMIJO = 1e-4


class BroydenOptions(Options):
    damping: bool = True
    """Shorten a step that does not lower ‖F‖, and restart from the true Jacobian if that fails."""
    memory: int = Field(40, ge=1, le=1000)
    """Updates kept, at two vectors each, before a restart from the true Jacobian."""


def _iterates(model: Model, options: BroydenOptions, context: Context) -> Iterates:
    def descend(residuals: Residuals, box: Box, start: Point) -> Moves:
        newton = NewtonIteration(residuals, box, "armijo" if options.damping else "none", _ARMIJO)
        point: Point | None = start
        while point is not None and (move := newton.advance(point)):
            yield move.point, move.details | {"updates": 0}
            inverse = BroydenInverse(move.face)
            previous: Sample = point
            latest: Sample = move.point
            while inverse.updates < options.memory:
                if not inverse.update(latest.x - previous.x, latest.residual - previous.residual):
                    break
                if (found := _secant_step(residuals, box, latest, inverse, options.damping)) is None:
                    break
                previous, (latest, length) = latest, found
                yield latest, {"step": "secant", "step_length": length, "updates": inverse.updates}
            point = move.point if latest is move.point else residuals.linearize(latest)

    return system_iterates(model, options, context, descend)


def _secant_step(
    residuals: Residuals, box: Box, here: Sample, inverse: BroydenInverse, damped: bool
) -> tuple[Sample, float] | None:
    step = inverse.step(here.residual)
    if not 10 * EPSILON * norm(here.x) < norm(step) < inf:
        return None
    for length in _DAMPED_LENGTHS:
        sample = residuals.sample(box.clip(here.x + length * step))
        # B gives no true slope, so ask for a share of the cost itself.
        if sample.cost < ((1 - 0.1 * length) * here.cost if damped else inf):
            return sample, length
    return None


METHOD = Method(
    name="broyden",
    summary="Factors one Jacobian, then corrects it by rank-one secant updates.",
    solves="Systems of equations and inequalities of any shape, with bounds.",
    source="Broyden's method, as in Martínez and Santos (1995) and Nocedal and Wright (1999)",
    options=BroydenOptions,
    iterates=_iterates,
    refusal=refuses_objective,
)
