"""`thalweg jobs`."""

from collections.abc import Iterable
from itertools import islice

from rich.text import Text

from thalweg_service.cli.answer import show_result
from thalweg_service.cli.terminal import number, out, plain, print_json, say, show, status_text, table
from thalweg_service.schemas import Job, ListedJob


def list_jobs(jobs: Iterable[ListedJob], limit: int, as_json: bool) -> None:
    newest = list(islice(jobs, limit))
    if as_json:
        print_json([job.model_dump(mode="json") for job in newest])
    elif newest:
        grid = table(["id", "created", "outcome", "objective", "label"], map(_row, newest), numeric=[3])
        # An id is there to be copied, so it stays on one line.
        grid.columns[0].no_wrap = True
        show(grid)
    else:
        say(out, "No jobs.")


def _row(job: ListedJob) -> list[Text | str]:
    newest = job.outcome or job.progress
    return [
        job.id,
        f"{job.created_at.astimezone():%m-%d %H:%M:%S}",
        status_text(job.outcome.status if job.outcome else job.state),
        number(newest.objective, 8) if newest else "",
        job.label or "",
    ]


def show_job(job: Job, as_json: bool) -> None:
    if as_json:
        print_json(job.model_dump(mode="json") | {"result": job.result and job.result.to_dict()})
        return
    say(out, plain(f"Job {job.id}", "bold"), f": {job.state}", f" ({job.label})" if job.label else "")
    if job.error:
        say(out, job.error.detail)
    if job.result:
        show_result(job.result)
    elif record := job.progress:
        figures = f"objective {number(record.objective)}, violation {number(record.feasibility, 2)}"
        say(out, f"{record.method}, iteration {record.iteration}: {figures}")
