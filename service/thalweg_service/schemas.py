"""The shapes of the service's answers. They need pydantic alone, so the client can import them."""

from datetime import datetime
from typing import Literal

from thalweg.spec.result import Certificate, Evaluations, Output, Result, Seconds, Status, TraceRecord

State = Literal["queued", "running", "finished", "cancelled", "failed"]


class JobResult(Result):
    attempt: int
    """The attempt of the job that made this result."""


class JobTraceRecord(TraceRecord):
    attempt: int
    """The attempt of the job that made this record."""


class Outcome(Output):
    """The few figures of a result that a table of jobs needs."""

    status: Status
    method: str
    objective: float | None
    certificate: Certificate
    iterations: int
    evaluations: Evaluations
    seconds: Seconds


class JobError(Output):
    code: Literal["worker_lost", "solver_crashed", "memory_limit", "time_limit", "invalid_input", "internal"]
    detail: str


class ListedJob(Output):
    id: str
    state: State
    label: str | None
    attempt: int
    """How often a worker has started the job."""
    created_at: datetime
    started_at: datetime | None
    ended_at: datetime | None
    expires_at: datetime | None
    """Set when the job ends. Until then it does not expire."""
    progress: JobTraceRecord | None
    """The newest trace record."""
    trace_thinned: bool
    error: JobError | None
    outcome: Outcome | None

    @property
    def ended(self) -> bool:
        return self.state not in ("queued", "running")


class Job(ListedJob):
    result: JobResult | None


class JobPage(Output):
    items: list[ListedJob]
    next: str | None
    """Pass it as `after` for the next page. Null on the last."""


class TracePage(Output):
    items: list[JobTraceRecord]
    next: int
    """Pass it as `after` to read on."""
    done: bool
    """The job has ended, and no record follows these."""
    thinned: bool
    """Some records were left out to bound the trace's size."""
    omitted: int
    """How many."""


class FaultDetail(Output):
    pointer: str | None = None
    """A JSON pointer into the body."""
    column: int | None = None
    """Counted from 1, in the expression at `pointer`."""
    parameter: str | None = None
    """The query, path or header parameter at fault."""
    detail: str


class ProblemDetails(Output):
    """An error, as RFC 9457 has it."""

    type: str
    title: str
    status: int
    detail: str
    errors: list[FaultDetail] | None = None
