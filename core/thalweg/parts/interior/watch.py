"""Notices early that the main phase is going nowhere."""

import math

from thalweg.methods.protocol import Iterate
from thalweg.parts.interior.form import Point
from thalweg.parts.interior.search import Move
from thalweg.parts.interior.tune import T
from thalweg.parts.interior.vectors import magnitude

_RUNAWAY = 1e20
_MAX_IDLE = 4


class Watch:
    def __init__(self) -> None:
        self._idle = self._jammed = 0
        self._least_error = math.inf

    def stuck(self, before: Point, move: Move, iterate: Iterate) -> bool:
        """Whether several steps running changed nothing but rounding, or were too short to gain feasibility."""
        after, error = move.point, max(iterate.stationarity, iterate.feasibility)
        if error < 0.9 * self._least_error:
            self._least_error, self._idle = error, 0
        elif _same_values(before, after) or iterate.step_norm <= 1e-15 * magnitude(after.x):
            self._idle += 1
        else:
            self._idle = 0
        jammed = move.length < T("shortlen", 0.01) and after.violation > max(
            1e-6, T("slow", 0.99) * before.violation
        )
        self._jammed = self._jammed + 1 if jammed else 0
        return self._idle >= T("idle", 5) or self._jammed >= T("short", 8)


def runs_away(iterate: Iterate) -> bool:
    return iterate.objective < -_RUNAWAY or (iterate.step_norm > 1e10 and magnitude(iterate.x) > _RUNAWAY)


def _same_values(before: Point, after: Point) -> bool:
    return (
        abs(after.objective - before.objective) <= 1e-12 * abs(before.objective)
        and abs(after.violation - before.violation) <= 1e-6 * before.violation + 1e-11
        and abs(after.barrier - before.barrier) <= 0.1
    )
