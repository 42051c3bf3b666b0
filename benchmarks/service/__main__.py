"""Measures the service, and rewrites its section of docs/performance.md. Takes about two minutes."""

import os
import tempfile

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from benchmarks.report import publish, table
from benchmarks.service.caller import HS071, Caller
from benchmarks.service.large_specs import reuse, stalls
from benchmarks.service.latency import latency
from benchmarks.service.throughput import redis_load, throughput
from benchmarks.service.tracing import tracing
from tests.support.cluster import Cluster


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Cluster(folder) as cluster:
        api = cluster.start_service(workers=1)
        round_trips, cache, load = latency(cluster, api), reuse(api), redis_load(cluster, api)
        rates = [throughput(api, workers=1)]
        api.workers.append(cluster.start_worker())
        rates.append(throughput(api, workers=2))
        for worker in api.workers:
            worker.stop()
        checks, traces = stalls(api), tracing(cluster, Caller(api.port).submit(HS071))
    rate_table = table(["Workers", "Clients", "`hs071` jobs a second", "p50, ms", "p99, ms"], rates)
    tables = [round_trips, rate_table, traces, cache, checks, load]
    publish("service", "\n\n".join(tables), "python -m benchmarks.service")


if __name__ == "__main__":
    main()
