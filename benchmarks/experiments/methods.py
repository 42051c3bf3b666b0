"""Every constrained method on the same Hock–Schittkowski problems."""

from pathlib import Path

from benchmarks.experiments.runs import SUMMARY, run, summaries, time_limit_note
from benchmarks.report import table
from thalweg.problems.catalog import builtin_ids

METHODS = (
    "interior-point",
    "filter-sqp",
    "augmented-lagrangian",
    "modified-barrier",
    "inexact-restoration",
    "penalty",
    "barrier",
)


def report(figures: Path) -> str:
    problems = builtin_ids("hock-schittkowski")
    runs = {method: [run(problem, method, tolerance=1e-6) for problem in problems] for method in METHODS}
    rows = [[f"`{method}`", *cells] for method, cells in summaries(runs).items()]
    return "\n\n".join([table(["Method", *SUMMARY], rows), time_limit_note(runs)])
