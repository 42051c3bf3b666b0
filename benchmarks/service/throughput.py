"""Jobs a second, and what each costs Redis."""

import time
from concurrent.futures import ThreadPoolExecutor
from time import perf_counter

import psutil
import redis

from benchmarks.report import table
from benchmarks.service.caller import HS071, Caller, p50_and_p99
from tests.support.cluster import Api, Cluster

JOBS, CLIENTS_A_WORKER = 2000, 2
ENDLESS = b'{"problem": "hs071", "options": {"multistart": 10000}}'
_BUSY_SECONDS = 5
# Redis answers on one thread, and its queues grow long well before that is fully used.
_SAFE_LOAD = 0.5


def throughput(api: Api, workers: int) -> tuple[object, ...]:
    """A row: clients that each submit `hs071` with `?wait`, one job after another."""
    clients = CLIENTS_A_WORKER * workers

    def client(_: int) -> list[float]:
        caller, seconds = Caller(api.port), []
        for _ in range(JOBS // clients):
            began = perf_counter()
            caller.solve(HS071)
            seconds.append(perf_counter() - began)
        return seconds

    began = perf_counter()
    with ThreadPoolExecutor(clients) as threads:
        seconds = [taken for each in threads.map(client, range(clients)) for taken in each]
    return workers, clients, len(seconds) / (perf_counter() - began), *p50_and_p99(seconds)


def redis_load(cluster: Cluster, api: Api) -> str:
    """With one worker. Processor time covers all of Redis's work: commands, sockets and its log."""
    client, caller, process = cluster.redis_client(), Caller(api.port), psutil.Process(api.pid)
    idle = _share_of_a_core(client)
    seconds, memory = redis_seconds(client), _memory(client)
    api_seconds, began = process.cpu_times(), perf_counter()
    for _ in range(JOBS):
        caller.solve(HS071)
    a_job = (redis_seconds(client) - seconds - idle * (perf_counter() - began)) / JOBS
    api_a_job = (sum(process.cpu_times()[:2]) - sum(api_seconds[:2])) / JOBS
    kept = (_memory(client) - memory) / JOBS
    job_id = caller.submit(ENDLESS)
    busy = _share_of_a_core(client) - idle
    caller.ask("DELETE", f"/v1/jobs/{job_id}")
    costs = [
        (
            "Redis's processor time for one `hs071`, from submit to reading its result",
            f"{1000 * a_job:.2f} ms",
        ),
        ("Redis's memory for it, with its trace", f"{kept / 1000:.1f} kB"),
        ("Redis's core while a worker traces a long job at full speed", f"{busy:.2%}"),
        ("The API's processor time for one `hs071`", f"{1000 * api_a_job:.2f} ms"),
    ]
    # A worker's share of Redis: a fixed cost for each job, and its stream of records meanwhile.
    fed = [(f"{length:g} s", round(_SAFE_LOAD / (a_job / length + busy))) for length in (0.01, 0.1, 1, 10)]
    return "\n\n".join(
        [
            table(["Cost", ""], costs),
            "A worker takes the first cost once a job, and at worst the third all the time:",
            table(["Length of a job", "Workers that keep half of Redis's core busy"], fed),
            f"That half is {_SAFE_LOAD / a_job:,.0f} small jobs a second, and a gigabyte holds "
            f"{1e9 / kept:,.0f} of them.",
        ]
    )


def _share_of_a_core(client: redis.Redis) -> float:
    before = redis_seconds(client)
    time.sleep(_BUSY_SECONDS)
    return (redis_seconds(client) - before) / _BUSY_SECONDS


def redis_seconds(client: redis.Redis) -> float:
    info = client.info("cpu")
    return info["used_cpu_sys_main_thread"] + info["used_cpu_user_main_thread"]


def _memory(client: redis.Redis) -> int:
    return client.info("memory")["used_memory"]
