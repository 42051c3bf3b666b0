"""The job's limits on time and iterations, and its cancellation."""

from collections.abc import Callable
from time import perf_counter

from thalweg.spec.options import Options
from thalweg.spec.result import Status


class Interrupted(Exception):
    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status


class Budget:
    def __init__(self, options: Options, cancelled: Callable[[], bool] | None) -> None:
        self.began = perf_counter()
        self.iterations = 0
        self.interruption: Status | None = None
        self._deadline = self.began + options.time_limit
        self._per_start = self._last_iteration = options.max_iterations
        self._cancelled = cancelled

    @property
    def seconds(self) -> float:
        return perf_counter() - self.began

    @property
    def iterations_left(self) -> int:
        return self._last_iteration - self.iterations

    @property
    def exhausted(self) -> bool:
        return self.interruption is not None or self.iterations_left <= 0

    def renew_iterations(self) -> None:
        """Each start of a multistart has `max_iterations` of its own."""
        self._last_iteration = self.iterations + self._per_start

    def checkpoint(self) -> None:
        """Raise once the job is cancelled or out of time."""
        if self._cancelled is not None and self._cancelled():
            self.interruption = "cancelled"
        elif perf_counter() > self._deadline:
            self.interruption = "time_limit"
        if self.interruption is not None:
            raise Interrupted(self.interruption)
