"""Inexact restoration on twelve problems, and its restoration method on fourteen bounded systems."""

from collections import Counter
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from benchmarks.experiments.runs import Run, run
from benchmarks.report import table
from thalweg.problems.catalog import builtin_entry

_SHARED = [f"hs{number:03}" for number in (46, 53, 56, 63, 75, 77, 79, 81, 87, 107, 111)]

# Iterations in the thesis's table 3.2.
SYSTEMS = dict(
    zip(
        [f"system-{name}" for name in (*_SHARED, "kanzow-linear", "kanzow-quadratic", "shallow-line")],
        [5, 1, 5, 5, 4, 13, 8, 10, 96, 62, 6, 1, 12, 10],
        strict=True,
    )
)
PROBLEMS = [*_SHARED, "sphere-product"]
# Final objectives in table 4.11. For HS81 the table misprints the exponent that tables 4.3 to 4.9 give.
_OBJECTIVES = (
    4.4653e-6,
    4.093,
    -3.456,
    961.72,
    5126.5,
    0.2519,
    0.078996,
    0.05395,
    8972.1,
    5055.0,
    -47.369,
    8.1855e-12,
)
# Outer iterations in tables 4.3 to 4.11, by the rule that limits repeated tangent steps.
_RULES = {
    ("count", 0): (59, 6, 227, 5, 15, 67, 37, 22, 69, 31, 480, 20),
    ("count", 1): (29, 7, 187, 5, 11, 42, 12, 22, 35, 31, 402, 19),
    ("count", 3): (19, 5, 119, 5, 14, 28, 11, 20, 27, 32, 23, 21),
    ("count", 5): (67, 5, 119, 5, 16, 22, 11, 17, 19, 32, 23, 23),
    ("count", 7): (27, 4, 119, 5, 13, 28, 12, 16, 15, 32, 23, 22),
    ("count", 10): (16, 4, 119, 5, 8, 24, 11, 14, 21, 32, 23, 27),
    ("count", 100): (9, 2, 119, 5, 6, 64, 12, 5, 26, 32, 23, 9),
    ("round-eta", 0): (47, 6, 187, 5, 6, 66, 12, 22, 35, 27, 480, 29),
    ("max-round-eta", 10): (16, 4, 119, 5, 6, 24, 11, 14, 21, 32, 23, 16),
}
_AS_PUBLISHED = {"spectral": "objective", "memory": 0, "safeguards": False, "eta_min": 1e-3, "eta_max": 1e3}
_ROOT = 1e-6


def residual_norm(solve: Run) -> float:
    return float(np.linalg.norm(np.hstack([row.value for row in solve.result.constraints])))


def systems_report(figures: Path) -> str:
    rows = []
    for name, published in SYSTEMS.items():
        classic, default = run(name, "affine-dogleg", sliding=False), run(name, "affine-dogleg")
        kinds = Counter(record["details"].get("step") for record in classic.trace[1:])
        steps = "/".join(str(kinds[kind]) for kind in ("cauchy", "dogleg", "newton"))
        rows.append(
            [
                f"`{name}`",
                published,
                _to_root(classic),
                steps,
                _to_root(default),
                f"{residual_norm(default):.0e}",
            ]
        )
    header = ["System", "Published", "Ours as published", "Cauchy/dogleg/Newton", "Our defaults", "Final ‖F‖"]
    return table(header, rows)


def report(figures: Path) -> str:
    rows = []
    for name, objective, count in zip(PROBLEMS, _OBJECTIVES, _RULES["max-round-eta", 10], strict=True):
        solve = run(name, "inexact-restoration")
        ours = f"{solve.result.objective:.6g}" if solve.solved else f"`{solve.result.status}`"
        rows.append(
            [
                f"`{name}`",
                f"{builtin_entry(name).optimum:.6g}",
                f"{objective:.5g}",
                ours,
                count,
                solve.last("outer"),
            ]
        )
    header = ["Problem", "Best known", "Published", "Ours", "Outer iterations, published", "Ours"]
    by_rule = [
        [_label(*rule), median(counts), *rule_summary(*rule, _AS_PUBLISHED), *rule_summary(*rule, {})]
        for rule, counts in _RULES.items()
    ]
    columns = ["Repeats", "Published: outer", "Ours as published: at the best", "outer", "all"]
    columns += ["Defaults: at the best", "outer", "all"]
    caption = "By the limit on repeated tangent steps, with the medians of outer and of all iterations:"
    return "\n\n".join([table(header, rows), caption, table(columns, by_rule)])


def _to_root(solve: Run) -> object:
    norm, iterations = residual_norm(solve), solve.result.iterations
    return iterations if norm <= _ROOT else f"‖F‖ = {norm:.0e} after {iterations}"


def _label(rule: str, repeats: int) -> str:
    return {"count": str(repeats), "round-eta": "round(η)"}.get(rule, f"max({repeats}, round(η))")


def rule_summary(rule: str, repeats: int, options: dict[str, Any]) -> tuple[int, float, float]:
    """How many problems reach the best objective, and the medians of outer and of all iterations."""
    options = options | {"repeat_rule": rule, "repeats": repeats, "tolerance": 1e-4}
    solves = {name: run(name, "inexact-restoration", **options) for name in PROBLEMS}
    return (
        sum(solve.reached(name) for name, solve in solves.items()),
        median(solve.last("outer") for solve in solves.values()),
        median(solve.result.iterations for solve in solves.values()),
    )
