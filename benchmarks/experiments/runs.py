"""One solve with its trace, and the summaries that the experiments share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any

import thalweg
from thalweg.comparison.profiles import Curve, performance_profile
from thalweg.problems.catalog import builtin_entry
from thalweg.spec.result import Result

MEASURES = ("Iterations", "Objective evaluations", "Gradient evaluations")
SUMMARY = ("Solved", "Fewest iterations", "Median iterations", "Median evaluations")
_SAME_OBJECTIVE = 1e-5


@dataclass(frozen=True)
class Run:
    result: Result
    trace: list[dict[str, Any]]

    @property
    def solved(self) -> bool:
        return self.result.status in ("optimal", "acceptable")

    @property
    def costs(self) -> tuple[int, int, int]:
        """In the order of `MEASURES`."""
        return self.result.iterations, self.result.evaluations.objective, self.result.evaluations.gradient

    def reached(self, problem_id: str) -> bool:
        """Whether it verified a point as good as the best known."""
        best, found = builtin_entry(problem_id).optimum, self.result.objective
        assert best is not None
        return self.solved and found is not None and found <= best + _SAME_OBJECTIVE * max(1, abs(best))

    def last(self, detail: str) -> Any:
        """The latest value that the trace gives for a detail."""
        return next(
            (record["details"][detail] for record in self.trace[::-1] if detail in record["details"]), 0
        )


def run(problem: str | Mapping[str, Any], method: str, **options: Any) -> Run:
    trace: list[dict[str, Any]] = []
    return Run(thalweg.solve(problem, method, on_trace=trace.append, **options), trace)


def profiles(runs: Mapping[str, Sequence[Run]]) -> dict[str, list[Curve]]:
    """For each measure, a curve for each setting. Every setting has run the same problems."""
    return {
        measure: performance_profile(
            {name: [each.costs[k] if each.solved else None for each in own] for name, own in runs.items()}
        )
        for k, measure in enumerate(MEASURES)
    }


def summaries(runs: Mapping[str, Sequence[Run]]) -> dict[str, list[str]]:
    """The cells under `SUMMARY` for each setting. Medians are over the problems that all of them solve."""
    common = [all(each.solved for each in problem) for problem in zip(*runs.values(), strict=True)]
    cells = {}
    for curve in profiles(runs)[MEASURES[0]]:
        own = runs[curve.solver]
        costs = [each.costs for each, shared in zip(own, common, strict=True) if shared]
        medians = [f"{median(cost[k] for cost in costs):g}" if costs else "–" for k in (0, 1)]
        solved = f"{sum(each.solved for each in own)} of {len(own)} ({curve.fractions[-1]:.0%})"
        cells[curve.solver] = [solved, f"{curve.fractions[0]:.0%}", *medians]
    return cells


def time_limit_note(runs: Mapping[str, Sequence[Run]]) -> str:
    """Counts depend on the machine only where the clock stopped a run."""
    late = {name: sum(each.result.status == "time_limit" for each in own) for name, own in runs.items()}
    listed = "; ".join(f"{name}: {count}" for name, count in late.items() if count)
    return f"Runs stopped by the time limit: {listed or 'none'}."
