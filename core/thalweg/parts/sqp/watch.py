"""Notices when an iteration is going nowhere."""

import math

_PATIENCE = 40
_RESCUES = 2


class Watch:
    def __init__(self) -> None:
        self._front: list[tuple[float, float]] = []
        self._error, self._idle, self._rescues = math.inf, 0, 0

    def is_idle(self, violation: float, objective: float, error: float) -> bool:
        """Whether many points in a row, up to this one, have improved on no earlier one by a fair margin."""
        self._idle += 1
        if max(violation, error) < 0.9 * self._error:
            self._error, self._idle = max(violation, error), 0
        if all(violation < 0.99 * h or objective < f - 1e-9 * abs(f) for h, f in self._front):
            self._front = [(h, f) for h, f in self._front if h < violation or f < objective]
            self._front.append((violation, objective))
            self._idle = 0
        return self._idle >= _PATIENCE

    def may_restore(self, stuck: bool) -> bool:
        """Restoration may rescue a stuck iteration only a few times."""
        if stuck:
            self._rescues, self._idle = self._rescues + 1, 0
        return not stuck or self._rescues <= _RESCUES
