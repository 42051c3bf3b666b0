import asyncio
import inspect
from dataclasses import replace

import pytest

from thalweg_worker.inputs import JobInputs
from thalweg_worker.settings import WorkerSettings
from thalweg_worker.store.api import ApiStore
from thalweg_worker.store.intake import Draft, Terms
from thalweg_worker.store.keys import new_id
from thalweg_worker.store.ledger import Ledger

TERMS = Terms(ttl=600, max_attempts=3, max_queued=5000, max_queued_per_owner=5000)


class Blocking:
    """Makes the coroutines of an object, and of its attributes, ordinary calls."""

    def __init__(self, target, runner):
        self._target, self._runner = target, runner

    def __getattr__(self, name):
        member = getattr(self._target, name)
        if inspect.iscoroutinefunction(member):
            return lambda *arguments, **keywords: self._runner.run(member(*arguments, **keywords))
        return Blocking(member, self._runner)


class Bench:
    """The API's side of the store and a worker's, on a real Redis, with nothing running in between."""

    def __init__(self, cluster, runner):
        self.cluster, self.runner = cluster, runner
        self.settings = WorkerSettings(redis_url=cluster.redis_url)
        self.redis = cluster.redis_client(decode_responses=True)
        self.ledger = Ledger(self.settings)
        self.open()

    def open(self, **terms):
        self.api = ApiStore(self.settings, replace(TERMS, **terms), max_problems=2)
        self.store = Blocking(self.api, self.runner)

    def submit(self, owner="me", label=None, idempotency=None, body=b"{}"):
        draft = Draft(JobInputs(body), label)
        self.store.intake.submit(owner, [draft], idempotency)
        return draft.id

    def read(self, job_id):
        return self.store.jobs.read("me", job_id)

    def claim(self, job_id):
        attempt, _ = self.ledger.claim(job_id, new_id())
        return attempt

    def finish(self, attempt, result=b'{"n":1}'):
        return self.ledger.finish(attempt, "optimal", result, b"{}")

    def queue(self):
        return self.redis.lrange("rq:queue:thalweg", 0, -1)

    def run_out_lease(self, job_id):
        self.redis.zadd("thalweg:leases", {job_id: 0}, xx=True)

    def tidy(self, seconds_since_last=0.5):
        seconds, microseconds = self.redis.time()
        last = int((seconds - seconds_since_last) * 1e6 + microseconds)
        self.redis.hset("thalweg:upkeep", mapping={"last": last, "hold": 0})
        self.ledger.heartbeat("tidier", {"state": "idle"})
        self.ledger.leave("tidier")

    def keys_of_jobs(self):
        lasting = {"thalweg:format", "thalweg:counts", "thalweg:upkeep", "rq:queues"}
        return set(self.redis.keys()) - lasting


@pytest.fixture
def bench(cluster):
    with asyncio.Runner() as runner:
        yield Bench(cluster, runner)
