"""What a caller keeps besides jobs."""

from collections.abc import Sequence

import orjson

from thalweg_worker.errors import QueueFull
from thalweg_worker.store.connection import AsyncConnection
from thalweg_worker.store.rows import pairs
from thalweg_worker.store.scripts import GROW, READ, SETTLE


class ProblemShelf:
    """Registered problems, kept until they are deleted. A summary is what a list shows of one."""

    def __init__(self, connection: AsyncConnection, cap: int) -> None:
        self._call = connection.call
        self._cap = cap

    async def put(self, owner: str, problem_id: str, problem: bytes, summary: bytes) -> bool:
        """Whether the id is new."""
        verdict = await self._call(GROW, "put_problem", owner, problem_id, summary, problem, self._cap)
        if verdict == b"full":
            raise QueueFull(f"A key may register {self._cap:,} problems. Delete one to make room.")
        return verdict == b"created"

    async def get(self, owner: str, problem_id: str) -> list[bytes] | None:
        """The problem and its summary."""
        return await self._call(READ, "get_problem", owner, problem_id)

    async def summaries(self, owner: str) -> dict[str, bytes]:
        return pairs(await self._call(READ, "list_problems", owner))

    async def delete(self, owner: str, problem_id: str) -> bool:
        return bool(await self._call(SETTLE, "delete_problem", owner, problem_id))


class ComparisonShelf:
    """A comparison expires with the last of its jobs."""

    def __init__(self, connection: AsyncConnection, ttl: float) -> None:
        self._call = connection.call
        self._ttl = ttl

    async def put(self, owner: str, comparison_id: str, record: bytes, job_ids: Sequence[str] = ()) -> None:
        """Its jobs have been accepted by now, so a full Redis does not refuse it."""
        await self._call(
            SETTLE, "put_comparison", owner, comparison_id, record, orjson.dumps(job_ids), self._ttl
        )

    async def get(self, owner: str, comparison_id: str) -> bytes | None:
        return await self._call(READ, "get_comparison", owner, comparison_id)

    async def newest(self, owner: str, limit: int) -> list[bytes]:
        return await self._call(READ, "newest_comparisons", owner, limit)
