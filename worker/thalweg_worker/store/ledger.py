"""The store as a worker holds it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from itertools import chain
from typing import Any

from redis import Redis

from thalweg_worker.errors import StartupError, StoreAway, StoreFull
from thalweg_worker.settings import WorkerSettings
from thalweg_worker.store.connection import Connection
from thalweg_worker.store.keys import PIECE_BYTES
from thalweg_worker.store.scripts import GROW, SETTLE
from thalweg_worker.store.upkeep import log_reaped


class Order(Enum):
    """What the store tells a worker that reports."""

    GO_ON = b"go_on"
    CANCEL = b"cancel"
    LOST = b"lost"


class UnsentTrace:
    """An attempt's records on their way to the store."""

    def __init__(self, stored: int) -> None:
        self._stored = stored
        self._lines = self._newest = b""
        self._thinned = self._dropped = 0

    def add(self, lines: bytes, newest: bytes, thinned: int) -> None:
        """`lines` holds a record a line, and `thinned` counts all that the solver has left out so far."""
        self._lines += lines
        self._newest, self._thinned = newest, thinned

    @property
    def has_records(self) -> bool:
        return bool(self._lines)

    def arguments(self) -> tuple[int, bytes, bytes, int]:
        return self._stored, self._lines, self._newest, self._thinned + self._dropped

    def drop(self) -> None:
        self._dropped += self._lines.count(b"\n")
        self._lines = b""

    def mark_sent(self) -> None:
        self._stored += self._lines.count(b"\n")
        self._lines = self._newest = b""


@dataclass(frozen=True, slots=True)
class Attempt:
    job_id: str
    token: str
    number: int
    trace: UnsentTrace


class Ledger:
    """The ways to end an attempt return the job's new state, or None if the attempt had been lost."""

    def __init__(self, settings: WorkerSettings) -> None:
        self._connection = Connection(settings)
        self._call = self._connection.call
        self._lease = settings.lease_seconds
        self.redis = Redis(connection_pool=self._connection.pool)
        """For RQ."""

    def heartbeat(self, worker: str, facts: Mapping[str, Any]) -> bool:
        """Also reaps and sweeps. Returns whether workers are suspended."""
        reaped, suspended = self._call(SETTLE, "heartbeat", worker, self._lease, *chain(*facts.items()))
        log_reaped(reaped)
        return bool(suspended)

    def leave(self, worker: str) -> None:
        with suppress(StoreAway, StartupError):
            self._call(SETTLE, "leave", worker)

    def take_while_full(self) -> str | None:
        job_id = self._call(SETTLE, "take")
        return job_id and job_id.decode()

    def claim(self, job_id: str, token: str) -> tuple[Attempt, list[bytes]] | None:
        """The attempt and the pieces of the job's inputs, unless the job is no longer to be had."""
        found = self._call(SETTLE, "claim", job_id, token, self._lease)
        if found is None:
            return None
        number, records, piece_count, *pieces = found
        for index in range(1, piece_count):
            pieces.append(self._call(SETTLE, "read_input_piece", job_id, token, index, self._lease))
        return None if None in pieces else (Attempt(job_id, token, number, UnsentTrace(records)), pieces)

    def report(self, attempt: Attempt) -> Order:
        """Renews the lease, and stores the new records."""
        return Order(self._write("report", attempt, self._lease))

    def finish(self, attempt: Attempt, status: str, result: bytes, outcome: bytes) -> str | None:
        *starts, last = range(0, len(result), PIECE_BYTES)
        for start in starts:
            piece = result[start : start + PIECE_BYTES]
            self._call(SETTLE, "stage_result", attempt.job_id, attempt.token, self._lease, start, piece)
        return _state(self._write("finish", attempt, status, last, result[last:], outcome))

    def fail(self, attempt: Attempt, code: str, detail: str) -> str | None:
        """End the job for a reason that another attempt would meet again."""
        return _state(self._write("fail", attempt, code, detail))

    def release(self, attempt: Attempt, code: str = "", reason: str = "") -> str | None:
        """Put the job back. With a `code`, the attempt counts against it."""
        return _state(self._write("release", attempt, code, reason))

    def _write(self, operation: str, attempt: Attempt, *arguments: Any) -> Any:
        trace, call = attempt.trace, (operation, attempt.job_id, attempt.token, *arguments)
        try:
            answer = self._call(GROW if trace.has_records else SETTLE, *call, *trace.arguments())
        except StoreFull:
            # A result may go over the memory limit, but the traces of a whole queue must not.
            trace.drop()
            answer = self._call(SETTLE, *call, *trace.arguments())
        trace.mark_sent()
        return answer


def _state(answer: bytes | None) -> str | None:
    return None if answer is None else answer.decode()
