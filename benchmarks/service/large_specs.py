"""Whether checking a large spec holds up other requests, and what the worker's cache saves."""

import json
import random
import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median
from time import perf_counter
from typing import Any

from benchmarks.report import table
from benchmarks.service.caller import HS071, Caller, p50_and_p99
from tests.support.cluster import Api
from thalweg.problems.catalog import builtin_problem


def flat_sum(terms: int) -> dict[str, Any]:
    text = " + ".join(f"(x[{i % 1000}] - {i % 17})^2" for i in range(terms))
    return {"variables": {"x": {"size": 1000}}, "minimize": text}


def line_fit(points: int) -> dict[str, Any]:
    noise = random.Random(0)
    t = [noise.random() for _ in range(points)]
    return {
        "parameters": {"t": t, "y": [2 * each + noise.gauss(1, 0.1) for each in t]},
        "variables": {"a": {}, "b": {}},
        "least_squares": ["a*t[i] + b - y[i] for i in range(len(t))"],
    }


def stalls(api: Api) -> str:
    """With no worker running, so that what is measured is the check and the write to Redis."""
    problems = {
        "A flat sum of 100,000 terms": flat_sum(100_000),
        "A fit to 1,500,000 points": line_fit(1_500_000),
        "1,000,000 variables, by id": {"id": "luksan-vlcek-1", "parameters": {"n": 1_000_000}},
    }
    polled = Caller(api.port).submit(HS071)
    rows = [(name, *_while_submitting(api, problem, polled)) for name, problem in problems.items()]
    Caller(api.port).ask("DELETE", f"/v1/jobs/{polled}")
    return table(
        ["Submitted", "MB", "Seconds", "`/healthz` and polls meanwhile: p99, ms", "Slowest, ms"], rows
    )


def _while_submitting(api: Api, problem: dict[str, Any], polled: str) -> tuple[float, ...]:
    body, poller, seconds = json.dumps({"problem": problem}).encode(), Caller(api.port), []
    with ThreadPoolExecutor(1) as thread:
        began, submit = perf_counter(), thread.submit(Caller(api.port).submit, body)
        while not submit.done():
            for path in ("/healthz", f"/v1/jobs/{polled}"):
                asked = perf_counter()
                poller.ask("GET", path)
                seconds.append(perf_counter() - asked)
            time.sleep(0.002)
    taken = perf_counter() - began
    poller.ask("DELETE", f"/v1/jobs/{submit.result()}")
    return round(len(body) / 1e6, 1), taken, p50_and_p99(seconds)[1], 1000 * max(seconds)


def reuse(api: Api) -> str:
    """With one worker. `seconds.compile`, as the median of five jobs of each kind."""
    caller = Caller(api.port)
    problems = {
        "`hs111`": builtin_problem("hs111"),
        "`goddard-rocket`": builtin_problem("goddard-rocket"),
        "A flat sum of 20,000 terms": flat_sum(20_000),
    }

    def milliseconds(problem: dict[str, Any], text: int, weight: float, start: float) -> float:
        sense = "minimize" if "minimize" in problem else "maximize"
        changed = {
            sense: f"weight*({problem[sense]}) + 0*spare + {text}",
            "parameters": problem.get("parameters", {}) | {"weight": weight},
            "variables": problem["variables"] | {"spare": {"start": start, "lower": 0, "upper": 1}},
        }
        return 1000 * caller.solve(json.dumps({"problem": problem | changed}).encode())["seconds"]["compile"]

    rows = []
    for name, problem in problems.items():
        steps = [(1.5, 0.5), (2.5, 0.5), (2.5, 0.25)]
        rounds = [[milliseconds(problem, text, *step) for step in steps] for text in range(1, 6)]
        rows.append((name, *map(median, zip(*rounds, strict=True))))
    return table(["Compile time in the worker, ms", "New text", "A new parameter value", "A new start"], rows)
