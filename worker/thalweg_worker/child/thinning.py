"""Keeps a trace within its bounds, however long the solve goes on."""

from collections.abc import Mapping
from typing import Any

import orjson

_PROGRESS_VARIABLES = 1000


def encoded(value: Any) -> bytes:
    """JSON, with `null` for a number that is not finite."""
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)


def _as_progress(record: Mapping[str, Any]) -> Mapping[str, Any]:
    """Every poll and every row of a list carries it, so it stays small."""
    if len(record.get("x", ())) <= _PROGRESS_VARIABLES:
        return record
    return {name: value for name, value in record.items() if name != "x"}


class ThinnedTrace:
    """Every record is kept until half of the room is used, and then ever fewer, but always the last.

    With a share r of the room left, one record in (0.5 / r)^2 is kept. The room then lasts for any
    number of records, and none that a reader has seen is ever taken back.
    """

    def __init__(self, max_records: int, max_bytes: int) -> None:
        self._max_records, self._max_bytes = max_records, max_bytes
        self._records = self._bytes = 0
        self._stride = 1.0
        self._passed = 0
        self._unsent: list[bytes] = []
        self._newest: Mapping[str, Any] | None = None
        self._has_news = False
        self._omitted = 0

    def add(self, record: Mapping[str, Any]) -> None:
        self._newest, self._has_news = record, True
        self._passed += 1
        if self._passed >= self._stride:
            self._keep(record, reserve=1)

    def end(self) -> None:
        if self._passed and self._newest is not None:
            self._has_news = True
            self._keep(self._newest, reserve=0)

    def take(self) -> tuple[bytes, bytes, int] | None:
        """The records kept since the last call, a line each; the newest of all; and how many are left out."""
        if not self._has_news or self._newest is None:
            return None
        lines = b"".join(self._unsent)
        self._unsent, self._has_news = [], False
        return lines, encoded(_as_progress(self._newest)), self._omitted + self._passed

    def _keep(self, record: Mapping[str, Any], reserve: int) -> None:
        """`reserve` is the number of like records for which room must remain."""
        line = encoded(record) + b"\n"
        if (
            self._records + reserve >= self._max_records
            or self._bytes + (1 + reserve) * len(line) > self._max_bytes
        ):
            self._stride = float("inf")
            return
        self._unsent.append(line)
        self._records += 1
        self._bytes += len(line)
        self._omitted += self._passed - 1
        self._passed = 0
        room = 1 - max(self._records / self._max_records, self._bytes / self._max_bytes)
        self._stride = (0.5 / room) ** 2 if room > 0 else float("inf")
