"""What is read from the store. JSON stays in bytes, since most of it is passed on unread."""

from dataclasses import dataclass
from typing import Any, Self


@dataclass(frozen=True, slots=True)
class StoredJob:
    """Times are microseconds since 1970."""

    id: str
    state: str
    label: str | None
    attempt: int
    created_at: int
    started_at: int | None = None
    ended_at: int | None = None
    expires_at: int | None = None
    progress: bytes | None = None
    omitted: int = 0
    error: bytes | None = None
    outcome: bytes | None = None
    result: bytes | None = None

    @classmethod
    def from_row(cls, row: list[Any], result: bytes | None = None) -> Self:
        job_id, state, label, attempt, created, started, ended, expires, progress, omitted, *rest = row
        error, outcome = rest
        return cls(
            id=job_id.decode(),
            state=state.decode(),
            label=None if label is None else label.decode(),
            attempt=int(attempt),
            created_at=int(created),
            started_at=started and int(started),
            ended_at=ended and int(ended),
            expires_at=expires and int(expires),
            progress=progress,
            omitted=int(omitted or 0),
            error=error,
            outcome=outcome,
            result=result,
        )

    @property
    def ended(self) -> bool:
        return self.state not in ("queued", "running")


@dataclass(frozen=True, slots=True)
class StoredTrace:
    """A run of records, each with the number that serves as a cursor."""

    numbers: list[int]
    records: list[bytes]
    done: bool
    omitted: int


@dataclass(frozen=True, slots=True)
class Counts:
    """Totals over every API and worker that shares the store."""

    workers: int
    values: dict[str, int]

    def get(self, name: str) -> int:
        return self.values.get(name, 0)

    def under(self, group: str) -> dict[str, int]:
        prefix = group + ":"
        return {name[len(prefix) :]: value for name, value in self.values.items() if name.startswith(prefix)}


def pairs(flat: list[bytes]) -> dict[str, bytes]:
    """A hash, as Lua returns it."""
    return {name.decode(): value for name, value in zip(flat[::2], flat[1::2], strict=True)}
