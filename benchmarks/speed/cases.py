"""The problems that are timed."""

from typing import Any

from thalweg.problems.catalog import builtin_ids, builtin_problem

LARGE_SIZES = {
    "damped-wave-fit": 100_000,
    "electrons": 60,
    "elliptic-control": 80,
    "extended-rosenbrock": 100_000,
    "goddard-rocket": 1600,
    "hanging-chain": 2000,
    "luksan-vlcek-1": 20_000,
    "obstacle": 80,
    "ode-fit": 2000,
}
SMALL_SETS = {"Hock–Schittkowski": "hock-schittkowski", "Scalable, at their default size": "scalable"}


def sized(problem_id: str, n: int) -> dict[str, Any]:
    problem = builtin_problem(problem_id)
    problem["parameters"]["n"] = n
    return problem


def small_sets() -> dict[str, dict[str, dict[str, Any]]]:
    return {
        title: {name: builtin_problem(name) for name in builtin_ids(tag)} for title, tag in SMALL_SETS.items()
    }


def large_problems() -> dict[str, dict[str, Any]]:
    return {name: sized(name, n) for name, n in LARGE_SIZES.items()}
