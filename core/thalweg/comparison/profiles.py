"""Performance profiles (Dolan and Moré, 2002)."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence

from thalweg.spec.result import Output


class Curve(Output):
    """A step function: from `ratios[k]` on, `fractions[k]` of the problems are solved.

    A problem counts at the ratio of this solver's cost to the least cost of any solver.
    """

    solver: str
    ratios: list[float]
    """Ascending from 1."""
    fractions: list[float]
    """The first is the share of problems won or tied; the last is the share solved."""


def performance_profile(costs: Mapping[str, Sequence[float | None]], floor: float = 1) -> list[Curve]:
    """A curve for each solver, from its cost on each problem; None is a failure.

    A cost counts as at least `floor`, so that a problem solved at its start has a ratio.
    """
    least = [
        min((max(cost, floor) for cost in problem if cost is not None), default=floor)
        for problem in zip(*costs.values(), strict=True)
    ]
    return [_curve(solver, own, least, floor) for solver, own in costs.items()]


def _curve(solver: str, costs: Sequence[float | None], least: list[float], floor: float) -> Curve:
    pairs = zip(costs, least, strict=True)
    ratios = sorted(max(cost, floor) / best for cost, best in pairs if cost is not None)
    steps = sorted({1.0, *ratios})
    fractions = [bisect_right(ratios, step) / max(len(costs), 1) for step in steps]
    return Curve(solver=solver, ratios=steps, fractions=fractions)
