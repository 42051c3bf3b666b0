"""The augmented Lagrangian against the modified barrier, on five of Schittkowski's problems."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.experiments.figures import Window, draw_paths, panels, save
from benchmarks.experiments.runs import Run, run
from benchmarks.report import table
from thalweg.problems.catalog import builtin_entry

_AS_PUBLISHED = {"tolerance": 1e-4, "scaling": False, "safeguards": False}
METHODS: dict[str, dict[str, Any]] = {
    "augmented-lagrangian": _AS_PUBLISHED,
    "modified-barrier": _AS_PUBLISHED | {"rescale": False},
}
RULES: dict[str, dict[str, Any]] = {
    "growing": {"parameter": 0.001, "update": "geometric", "growth": 3},
    "fixed": {"parameter": 1, "update": "fixed"},
}
STARTS = ("feasible", "infeasible")
WINDOWS: dict[int, Window] = {
    227: ((-0.5, 2.5), (-1.3, 1.9)),
    218: ((-1.5, 2.5), (-2, 4)),
    230: ((-1, 2), (-1, 2)),
    231: ((-2, 2), (-1.5, 2)),
    215: ((-1.5, 2), (-1.5, 2.4)),
}
# Outer iterations in the thesis's table 5.3, in the order of WINDOWS. None did not converge.
PUBLISHED = {
    ("growing", "feasible"): ([14, None, None, 1, 12], [11, 3, 7, 11, 13]),
    ("growing", "infeasible"): ([14, 2, 2, 1, 2], [11, 7, 2, 11, 13]),
    ("fixed", "feasible"): ([36, None, None, 1, 22], [30, 2, 2, 14, None]),
    ("fixed", "infeasible"): ([36, 2, 2, 1, 2], [None, None, None, 14, None]),
}


@dataclass(frozen=True)
class Case:
    number: int
    rule: str
    start: str
    published: int | None
    run: Run

    @property
    def errors(self) -> tuple[float, float]:
        """The largest error in x, and in the multipliers where they are unique."""
        entry, result = builtin_entry(f"s{self.number}-{self.start}"), self.run.result
        assert entry.solution is not None
        found = [row.multiplier for row in result.constraints]
        in_x = np.subtract(result.variables["x"], entry.solution["x"])
        return float(np.abs(in_x).max()), float(np.abs(np.subtract(found, entry.multipliers or found)).max())


def cases(method: str) -> list[Case]:
    return [
        Case(number, rule, start, count, _solve(f"s{number}-{start}", method, rule))
        for (rule, start), counts in PUBLISHED.items()
        for number, count in zip(WINDOWS, counts[list(METHODS).index(method)], strict=True)
    ]


def report(figures: Path) -> str:
    found = {method: cases(method) for method in METHODS}
    totals = table(
        [
            "Method",
            "Solved, published",
            "Solved, ours",
            "Outer iterations",
            "All iterations",
            "Worst error in x",
            "Worst error in a multiplier",
        ],
        [_totals(method, own) for method, own in found.items()],
    )
    counts = table(
        ["Method", "c", "Start", *map(str, WINDOWS)],
        [
            [f"`{method}`", *key, *(_outer(case) for case in own if (case.rule, case.start) == key)]
            for method, own in found.items()
            for key in PUBLISHED
        ],
    )
    caption = "Outer iterations, ours with the published count in brackets (– did not converge):"
    return "\n\n".join([totals, caption, counts, _figure(found, figures / "multiplier-paths.png")])


def _solve(problem_id: str, method: str, rule: str) -> Run:
    return run(problem_id, method, **METHODS[method], **RULES[rule])


def _totals(method: str, own: list[Case]) -> list[object]:
    return [
        f"`{method}`",
        f"{sum(case.published is not None for case in own)} of {len(own)}",
        f"{sum(case.run.solved for case in own)} of {len(own)}",
        sum(case.run.last("outer") for case in own),
        sum(case.run.result.iterations for case in own),
        *(f"{error:.0e}" for error in np.max([case.errors for case in own], axis=0)),
    ]


def _outer(case: Case) -> str:
    return f"{case.run.last('outer') if case.run.solved else '–'} ({case.published or '–'})"


def _figure(found: dict[str, list[Case]], path: Path) -> str:
    figure, axes = panels(len(STARTS), len(WINDOWS), 5.2)
    places = [(start, number) for start in STARTS for number in WINDOWS]
    for panel, (start, number) in zip(axes, places, strict=True):
        paths = {
            f"{method}, c {case.rule}": _outer_points(case.run)
            for method, own in found.items()
            for case in own
            if (case.start, case.number) == (start, number)
        }
        draw_paths(panel, f"s{number}-{start}", WINDOWS[number], paths)
        panel.set_title(f"{number}, {start} start", fontsize=10)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, fontsize=9)
    return save(figure, path, "The outer iterates of both methods on the contours of the five problems")


def _outer_points(solve: Run) -> list[list[float]]:
    outer = [record for record in solve.trace if record["phase"] == "outer"]
    return [record["x"] for record in (solve.trace[0], *outer, solve.trace[-1])]
