"""The store as one API process holds it."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from thalweg_worker.errors import StartupError, StoreAway
from thalweg_worker.settings import WorkerSettings
from thalweg_worker.store.connection import AsyncConnection
from thalweg_worker.store.events import Events
from thalweg_worker.store.intake import Intake, Terms
from thalweg_worker.store.jobs import JobStore
from thalweg_worker.store.rows import Counts, pairs
from thalweg_worker.store.scripts import READ, SETTLE
from thalweg_worker.store.shelves import ComparisonShelf, ProblemShelf
from thalweg_worker.store.upkeep import OutageLog, log_reaped

log = logging.getLogger(__name__)

_TIDY_SECONDS = 0.5


class ApiStore:
    def __init__(self, settings: WorkerSettings, terms: Terms, max_problems: int) -> None:
        self._connection = connection = AsyncConnection(settings)
        self.intake = Intake(connection, terms)
        self.jobs = JobStore(connection)
        self.problems = ProblemShelf(connection, max_problems)
        self.comparisons = ComparisonShelf(connection, terms.ttl)
        self.events = Events(connection)

    async def counts(self) -> Counts:
        workers, flat = await self._connection.call(READ, "counts")
        return Counts(workers, {name: int(value) for name, value in pairs(flat).items()})

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Listens for events and tidies the store. Redis need not be up yet."""
        tasks = [asyncio.create_task(self.events.listen()), asyncio.create_task(self._keep_tidy())]
        try:
            yield
        finally:
            # redis-py may take a cancellation for a timeout of its own, so ask until it is heard.
            while not all(task.done() for task in tasks):
                for task in tasks:
                    task.cancel()
                await asyncio.wait(tasks, timeout=0.1)
            await self._connection.close()

    async def _keep_tidy(self) -> None:
        outage = OutageLog()
        while True:
            try:
                log_reaped(await self._connection.call(SETTLE, "tidy"))
                outage.answered()
            except (StoreAway, StartupError) as error:
                outage.failed(error)
            except Exception:
                log.exception("the store could not be tidied")
            await asyncio.sleep(_TIDY_SECONDS)
