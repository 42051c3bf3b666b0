"""The way into the queue."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import orjson
from rq.serializers import JSONSerializer

from thalweg_worker.errors import KeyReused, QueueFull, StoreAway
from thalweg_worker.inputs import JobInputs
from thalweg_worker.store.connection import AsyncConnection
from thalweg_worker.store.keys import PIECE_BYTES, new_id
from thalweg_worker.store.rows import StoredJob
from thalweg_worker.store.scripts import GROW, READ, SETTLE

# What RQ keeps of a call: function, instance, arguments and keywords. The worker needs only the job's id.
_TICKET = JSONSerializer.dumps(("thalweg.solve", None, (), {})).decode()


@dataclass(frozen=True, slots=True)
class Terms:
    """What jobs are accepted under. A job keeps its `ttl` and `max_attempts`, whoever runs it."""

    ttl: float
    max_attempts: int
    max_queued: int
    max_queued_per_owner: int


@dataclass(frozen=True, slots=True)
class Idempotency:
    key: str
    fingerprint: str


@dataclass(frozen=True, slots=True)
class Draft:
    """A job that has been checked and not yet accepted."""

    inputs: JobInputs
    label: str | None = None
    id: str = field(default_factory=new_id)

    def as_queued(self, created_at: int) -> StoredJob:
        return StoredJob(self.id, "queued", self.label, 0, created_at)


@dataclass(frozen=True, slots=True)
class Accepted:
    created_at: int


@dataclass(frozen=True, slots=True)
class Recalled:
    """The job that the same idempotency key made before."""

    id: str


class Intake:
    def __init__(self, connection: AsyncConnection, terms: Terms) -> None:
        self._call = connection.call
        self._terms = terms
        self._encoded_terms = orjson.dumps(orjson.loads(orjson.dumps(terms)) | {"ticket": _TICKET})

    async def recall(self, owner: str, idempotency: Idempotency) -> Recalled | None:
        found = await self._call(READ, "recall", owner, idempotency.key)
        return _recalled(found, idempotency) if found else None

    async def submit(
        self, owner: str, drafts: list[Draft], idempotency: Idempotency | None = None
    ) -> Accepted | Recalled:
        """Queue all of `drafts`, or none. An idempotency key belongs to the first."""
        accepted = False
        try:
            verdict, *found = await self._send(owner, drafts, idempotency)
            accepted = verdict == b"accepted"
        finally:
            if not accepted:
                await self._unstage(drafts)
        if accepted:
            return Accepted(found[0])
        if idempotency and verdict == b"recalled":
            return _recalled(found[0], idempotency)
        raise self._refusal(verdict, len(drafts))

    async def _send(self, owner: str, drafts: list[Draft], idempotency: Idempotency | None) -> Any:
        headers, last_pieces = [], []
        for draft in drafts:
            *staged, last = draft.inputs.pieces(PIECE_BYTES)
            for number, piece in enumerate(staged):
                await self._call(GROW, "stage", draft.id, number, piece)
            label = {} if draft.label is None else {"label": draft.label}
            headers.append({"id": draft.id, "staged": len(staged), **label})
            last_pieces.append(last)
        if idempotency:
            headers[0] |= {"key": idempotency.key, "fingerprint": idempotency.fingerprint}
        return await self._call(
            GROW, "submit", owner, self._encoded_terms, orjson.dumps(headers), *last_pieces
        )

    async def _unstage(self, drafts: list[Draft]) -> None:
        with suppress(StoreAway):
            for draft in drafts:
                if draft.inputs.size > PIECE_BYTES:
                    await self._call(SETTLE, "unstage", draft.id)

    def _refusal(self, verdict: bytes, wanted: int) -> Exception:
        room = "another job" if wanted == 1 else f"{wanted:,} more jobs"
        if verdict == b"queue_full":
            return QueueFull(
                f"The queue holds at most {self._terms.max_queued:,} jobs, and has no room for {room}."
            )
        if verdict == b"share_full":
            share = self._terms.max_queued_per_owner
            return QueueFull(f"A key may have {share:,} jobs queued, and this one has no room for {room}.")
        return StoreAway("Redis was restarted while the job was being stored.")


def _recalled(found: list[bytes], idempotency: Idempotency) -> Recalled:
    job_id, fingerprint = found
    if fingerprint != idempotency.fingerprint.encode():
        raise KeyReused(
            "This Idempotency-Key was used before, with another body. Use a new key for a new job."
        )
    return Recalled(job_id.decode())
