"""What tracing adds to a solve: making the records, encoding them, and storing them in Redis."""

from statistics import median
from time import perf_counter

from benchmarks.report import table
from tests.support.cluster import Cluster
from thalweg.jobs import PreparedJob, prepare
from thalweg_worker.child.thinning import ThinnedTrace
from thalweg_worker.settings import WorkerSettings
from thalweg_worker.store.keys import new_id
from thalweg_worker.store.ledger import Attempt, Ledger

PROBLEMS = ("hs071", "rosenbrock", "hs100", "extended-rosenbrock", "goddard-rocket")
SECONDS_A_PROBLEM = 2


def tracing(cluster: Cluster, queued_job: str) -> str:
    """Runs the solver's side and the worker's in this one process, as an attempt at `queued_job`."""
    settings = WorkerSettings(redis_url=cluster.redis_url, lease_seconds=3600)
    ledger = Ledger(settings)
    claimed = ledger.claim(queued_job, new_id())
    assert claimed is not None
    timer = _Timer(settings, ledger, claimed[0])
    rows = [(f"`{name}`", *timer.compare(prepare({"problem": name}))) for name in PROBLEMS]
    return table(["Problem", "Records", "Solve without a trace, ms", "Added by tracing"], rows)


class _Timer:
    def __init__(self, settings: WorkerSettings, ledger: Ledger, attempt: Attempt) -> None:
        self._settings, self._ledger, self._attempt = settings, ledger, attempt

    def compare(self, job: PreparedJob) -> tuple[int, float, str]:
        records: list[object] = []
        job.run(trace=records.append)
        solves, extras, deadline = [], [], perf_counter() + SECONDS_A_PROBLEM
        while perf_counter() < deadline or len(solves) < 11:
            solve, write = self._seconds(job, traced=False)
            solves.append(solve)
            extras.append(sum(self._seconds(job, traced=True)) - solve - write)
        return len(records), 1000 * median(solves), f"{median(extras) / median(solves):.1%}"

    def _seconds(self, job: PreparedJob, traced: bool) -> tuple[float, float]:
        """Of the solve, and of the one write to Redis that a job makes with or without records."""
        trace = ThinnedTrace(self._settings.max_trace_records, self._settings.max_trace_bytes)
        began = perf_counter()
        job.run(trace=trace.add if traced else None)
        solved = perf_counter()
        if batch := trace.take():
            self._attempt.trace.add(*batch)
        self._ledger.report(self._attempt)
        return solved - began, perf_counter() - solved
