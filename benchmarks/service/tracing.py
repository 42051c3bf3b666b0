"""What tracing adds to a solve: making the records, encoding them, and storing them in Redis."""

from statistics import median
from time import perf_counter, thread_time

from benchmarks.report import table
from benchmarks.service.caller import HS071, Caller
from benchmarks.service.throughput import redis_seconds
from tests.support.cluster import Api, Cluster
from thalweg.jobs import PreparedJob, prepare
from thalweg_worker.child.answer import Answer
from thalweg_worker.child.thinning import ThinnedTrace
from thalweg_worker.settings import WorkerSettings
from thalweg_worker.store.keys import new_id
from thalweg_worker.store.ledger import Ledger

PROBLEMS = ("hs071", "rosenbrock", "hs100", "extended-rosenbrock", "goddard-rocket")
SECONDS_A_PROBLEM, LEAST_PAIRS = 4, 41


def tracing(cluster: Cluster, api: Api) -> str:
    """`api` must have no worker: this process plays the solver and the worker."""
    timer = _Timer(cluster, api)
    rows = [(f"`{name}`", *timer.compare(prepare({"problem": name}))) for name in PROBLEMS]
    header = [
        "Processor time",
        "Records",
        "Solve, ms",
        "Added in the solver",
        "Added by storing them",
        "In all",
    ]
    return table(header, rows)


class _Timer:
    def __init__(self, cluster: Cluster, api: Api) -> None:
        self._settings = WorkerSettings(redis_url=cluster.redis_url)
        self._ledger, self._redis = Ledger(self._settings), cluster.redis_client()
        self._caller = Caller(api.port)

    def compare(self, job: PreparedJob) -> tuple[object, ...]:
        records: list[object] = []
        job.run(trace=records.append)
        pairs, deadline = [], perf_counter() + SECONDS_A_PROBLEM
        while perf_counter() < deadline or len(pairs) < LEAST_PAIRS:
            pairs.append((self._seconds(job, traced=False), self._seconds(job, traced=True)))
        solve = median(without[0] for without, _ in pairs)
        added = [median(traced[part] - without[part] for without, traced in pairs) for part in (0, 1)]
        return len(records), 1000 * solve, *(f"{extra / solve:.1%}" for extra in (*added, sum(added)))

    def _seconds(self, job: PreparedJob, traced: bool) -> tuple[float, float]:
        """Of the solve, and of the write that ends a job, here and in Redis."""
        claimed = self._ledger.claim(self._caller.submit(HS071), new_id())
        assert claimed is not None
        attempt = claimed[0]
        trace = ThinnedTrace(self._settings.max_trace_records, self._settings.max_trace_bytes)
        began = thread_time()
        result = job.run(trace=trace.add if traced else None)
        batch = trace.take()
        solve = thread_time() - began
        answer = Answer.of(result.to_dict())
        began = redis_seconds(self._redis) + thread_time()
        if batch:
            attempt.trace.add(*batch)
        self._ledger.finish(attempt, answer.status, answer.result(), answer.outcome())
        return solve, thread_time() + redis_seconds(self._redis) - began
