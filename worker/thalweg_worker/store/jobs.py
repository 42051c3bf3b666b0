"""A caller's view of accepted jobs. Another's job is as absent as one that never was."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

import orjson

from thalweg_worker.inputs import JobInputs
from thalweg_worker.store.connection import AsyncConnection
from thalweg_worker.store.keys import PIECE_BYTES
from thalweg_worker.store.rows import StoredJob, StoredTrace
from thalweg_worker.store.scripts import READ, SETTLE

_ROWS_PER_CALL = 500


@dataclass(frozen=True, slots=True)
class JobQuery:
    limit: int
    after: str | None = None
    state: str | None = None
    label: str | None = None


class JobStore:
    def __init__(self, connection: AsyncConnection) -> None:
        self._call = connection.call

    async def read(self, owner: str, job_id: str, *, with_result: bool = True) -> StoredJob | None:
        found = await self._call(READ, "read", owner, job_id, int(with_result))
        if found is None:
            return None
        row, result = found
        if isinstance(result, int):
            result = await self._large_result(owner, job_id, size=result)
            if result is None:
                return None
        return StoredJob.from_row(row, result)

    async def _large_result(self, owner: str, job_id: str, size: int) -> bytes | None:
        """None if the job goes away meanwhile."""
        starts = range(0, size, PIECE_BYTES)
        pieces = [await self._call(READ, "read_result_piece", owner, job_id, start) for start in starts]
        return b"".join(pieces) if all(pieces) else None

    async def small_inputs(self, owner: str, job_id: str) -> JobInputs | None:
        """None if they are too large to be kept, or there is no such job."""
        packed = await self._call(READ, "read_small_input", owner, job_id)
        return JobInputs.unpack(packed) if packed else None

    async def read_many(self, owner: str, ids: Sequence[str]) -> list[StoredJob | None]:
        """Without their results."""
        rows = []
        for start in range(0, len(ids), _ROWS_PER_CALL):
            rows += await self._call(
                READ, "read_many", owner, orjson.dumps(ids[start : start + _ROWS_PER_CALL])
            )
        return [row and StoredJob.from_row(row) for row in rows]

    async def page(self, owner: str, query: JobQuery) -> tuple[list[StoredJob], str | None]:
        """Newest first, without results, and the cursor of the next page."""
        jobs: list[StoredJob] = []
        while True:
            given = {name: value for name, value in asdict(query).items() if value is not None}
            rows, cursor = await self._call(READ, "list", owner, orjson.dumps(given))
            jobs += map(StoredJob.from_row, rows)
            if cursor is None or len(rows) == query.limit:
                return jobs, cursor and str(cursor)
            query = replace(query, after=str(cursor), limit=query.limit - len(rows))

    async def trace(self, owner: str, job_id: str, after: int, limit: int) -> StoredTrace | None:
        found = await self._call(READ, "read_trace", owner, job_id, after, limit)
        if found is None:
            return None
        entries, done, omitted = found
        numbers: list[int] = []
        records: list[bytes] = []
        for last, lines in entries:
            unseen = lines.split(b"\n")[after - last :]
            numbers += range(last + 1 - len(unseen), last + 1)
            records += unseen
        return StoredTrace(numbers[:limit], records[:limit], bool(done), omitted)

    async def cancel(self, owner: str, job_id: str) -> bool:
        """A queued job ends now, and a running one when its worker next reports. False if there is none."""
        return bool(await self._call(SETTLE, "cancel", owner, job_id))

    async def delete(self, owner: str, job_id: str) -> bool:
        return bool(await self._call(SETTLE, "delete", owner, job_id))
