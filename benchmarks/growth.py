"""Time an iteration and memory at ten times the size: python -m benchmarks.growth

Exits 1 if either grows more than 13 times, or a solve takes more than 3 GB.
"""

import os
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from multiprocessing import get_context
from typing import NamedTuple

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import thalweg
from benchmarks.report import publish, table

PROBLEMS = ("luksan-vlcek-1", "extended-rosenbrock", "damped-wave-fit")
SIZES = (100_000, 1_000_000)
MOST_GROWTH, MOST_MEGABYTES, RUNS = 13, 3000, 9


class Measure(NamedTuple):
    seconds_an_iteration: float
    compile_seconds: float
    iterations: int
    megabytes: float


def measure(problem_id: str, n: int) -> Measure:
    thalweg.solve(problem_id)
    result = thalweg.solve({"id": problem_id, "parameters": {"n": n}}, time_limit=300)
    if result.status != "optimal":
        raise RuntimeError(f"{problem_id} with n = {n} ended {result.status}: {result.message}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Measure(result.seconds.solve / result.iterations, result.seconds.compile, result.iterations, peak)


def medians_of_new_processes(problem_id: str) -> list[Measure]:
    """One for each size. The sizes take turns, since the cost of fresh memory drifts on a virtual machine."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        runs = list(pool.map(measure, repeat(problem_id), SIZES * RUNS))
    return [sorted(runs[first :: len(SIZES)])[RUNS // 2] for first in range(len(SIZES))]


def main() -> int:
    rows, held = [], True
    for name in PROBLEMS:
        small, large = medians_of_new_processes(name)
        time, memory = (
            large.seconds_an_iteration / small.seconds_an_iteration,
            large.megabytes / small.megabytes,
        )
        held &= max(time, memory) <= MOST_GROWTH and large.megabytes <= MOST_MEGABYTES
        for n, each, growth in zip(SIZES, (small, large), (("", ""), (time, memory)), strict=True):
            seconds = each.compile_seconds, each.iterations, each.seconds_an_iteration
            rows.append((f"`{name}`", n, *seconds, growth[0], each.megabytes, growth[1]))
    header = ["Problem", "n", "Compile (s)", "Iterations", "Seconds each", "Growth", "Peak (MB)", "Growth"]
    publish("growth", table(header, rows), "python -m benchmarks.growth")
    return int(not held)


if __name__ == "__main__":
    sys.exit(main())
