"""Notices early that the main phase is going nowhere."""

import math

from thalweg.methods.protocol import Iterate
from thalweg.parts.interior.form import Point
from thalweg.parts.interior.search import Move
from thalweg.parts.interior.vectors import magnitude

_RUNAWAY = 1e14
_MOST_IDLE, _MOST_JAMMED = 5, 8


class Watch:
    def __init__(self) -> None:
        self._idle = self._jammed = 0
        self._least_error = math.inf

    def stuck(self, before: Point, move: Move, iterate: Iterate) -> bool:
        """Whether several steps running changed nothing but rounding, or were too short to gain anything."""
        after, error = move.point, max(iterate.stationarity, iterate.feasibility)
        if error < 0.9 * self._least_error:
            self._least_error, self._idle = error, 0
        else:
            self._idle = self._idle + 1 if _stood_still(before, after, iterate.step_norm) else 0
        short = move.length < 0.01 or move.kind == "error-reducing"
        jammed = short and after.violation > max(1e-6, 0.99 * before.violation)
        self._jammed = self._jammed + 1 if jammed else 0
        return self._idle >= _MOST_IDLE or self._jammed >= _MOST_JAMMED


def runs_away(first: Iterate, latest: Iterate) -> bool:
    if latest.step_norm < 1e10 or latest.objective >= first.objective:
        return False
    return magnitude(latest.x) > _RUNAWAY * max(1.0, magnitude(first.x))


def _stood_still(before: Point, after: Point, step_norm: float) -> bool:
    if step_norm <= 1e-15 * magnitude(after.x):
        return True
    return _same_values(before, after) and magnitude((after.x - before.x) / (1 + abs(before.x))) < 1e-4


def _same_values(before: Point, after: Point) -> bool:
    return (
        abs(after.objective - before.objective) <= 1e-12 * abs(before.objective)
        and abs(after.violation - before.violation) <= 1e-6 * before.violation + 1e-11
        and abs(after.barrier - before.barrier) <= 0.1
    )
