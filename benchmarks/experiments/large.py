"""Matrix-free trust-region steps with 100,000 variables (Maciel, Mendonça and Verdiell, 2013)."""

import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import thalweg
from benchmarks.experiments.runs import SUMMARY, Run, summaries, time_limit_note
from benchmarks.report import peak_megabytes, table
from thalweg.problems.catalog import builtin_ids

_TIME_LIMIT = 180
_THESIS = {
    "tolerance": 1e-7,
    "max_iterations": 2500,
    "radius_rule": "ratio",
    "cautious_radius": False,
    "alternate": False,
    "shrink_below": 1e-4,
    "expand_above": 0.9,
}
# Each setting's options, then its published shares: solved, and solved in the fewest iterations.
PUBLISHED: dict[str, tuple[dict[str, Any], str, str]] = {
    "SPG, nonmonotone": (_THESIS | {"step": "spg", "acceptance": "nonmonotone-1"}, "over 80%", "70%"),
    "SPG, monotone": (_THESIS | {"step": "spg", "acceptance": "monotone"}, "over 80%", "under 60%"),
    "Steihaug, nonmonotone": (_THESIS | {"step": "steihaug", "acceptance": "nonmonotone-1"}, "40%", "30%"),
}
DEFAULTS = {"SPG, defaults": {"step": "spg"}, "Steihaug, defaults": {"step": "steihaug"}}


def solve_all(options: dict[str, Any], size: int) -> tuple[list[Run], float]:
    """The runs, and this process's peak memory in MB."""
    runs = []
    for name in builtin_ids("scalable"):
        problem = {"id": name, "parameters": {"n": size}}
        result = thalweg.solve(problem, "trust-region", time_limit=_TIME_LIMIT, **options)
        print(f"{name}: {result.status} in {result.iterations} iterations", file=sys.stderr, flush=True)
        # Kept for every problem, the points would outweigh the solver.
        emptied = {field: {} for field in ("variables", "bound_multipliers", "active_bounds")}
        runs.append(Run(result.model_copy(update=emptied), []))
    return runs, peak_megabytes()


def report(figures: Path, size: int = 100_000) -> str:
    settings = {name: options for name, (options, *_) in PUBLISHED.items()} | DEFAULTS
    runs, peaks = {}, {}
    for name, options in settings.items():
        # A process forked from a bare server gives each setting its own peak; a spawned one inherits ours.
        with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
            runs[name], peaks[name] = pool.submit(solve_all, options, size).result()
    thesis = {name: runs[name] for name in PUBLISHED}
    cells = summaries(thesis) | summaries({name: runs[name] for name in DEFAULTS})
    rows = [
        [name, *(PUBLISHED[name][1:] if name in PUBLISHED else "––"), *cells[name], round(peaks[name])]
        for name in settings
    ]
    header = ["Setting", "Solved, published", "Fewest, published", *SUMMARY, "Peak MB"]
    failures = [
        f"{name}: " + ", ".join(f"`{problem}`" for problem in failed)
        for name, own in runs.items()
        if (failed := [p for p, each in zip(builtin_ids("scalable"), own, strict=True) if not each.solved])
    ]
    # Imported late, so that the processes that are measured do not load Matplotlib.
    from benchmarks.experiments.figures import profile_figure

    figure = profile_figure(thesis, figures / "large-profiles.png", "Profiles of SPG and Steihaug steps")
    notes = (
        f"Not solved: {'; '.join(failures) or 'none'}. Each run had {_TIME_LIMIT} s. {time_limit_note(runs)}"
    )
    return "\n\n".join([table(header, rows), notes, figure])
