"""Many clients that wait or stream at once."""

import asyncio
from dataclasses import dataclass
from time import perf_counter

from benchmarks.service.caller import HS071, Caller
from tests.support.cluster import Api, Cluster, eventually

_JOBS = 50


@dataclass(frozen=True)
class CrowdFindings:
    answered: int
    """Clients that were told of their job's result."""
    redis_connections: int
    """The API's."""
    probe_seconds: list[float]
    """Of other requests, made while all of the crowd waited."""
    release_seconds: float
    """From the start of the first job to the last client's answer."""


def crowd(cluster: Cluster, api: Api, clients: int) -> CrowdFindings:
    """`api` must have no worker. One is started once every client is waiting."""
    return asyncio.run(_crowd(cluster, api, clients))


async def _crowd(cluster: Cluster, api: Api, clients: int) -> CrowdFindings:
    caller = Caller(api.port)
    ids = [caller.submit(HS071) for _ in range(_JOBS)]
    paths = [f"/v1/jobs/{ids[n // 2 % _JOBS]}{'/events' if n % 2 else '?wait=60'}" for n in range(clients)]
    connections = [await _send(api.port, path) for path in paths]
    probe_seconds = [_timed(caller, path) for _ in range(100) for path in ("/healthz", f"/v1/jobs/{ids[0]}")]
    worker = cluster.start_worker()
    began = perf_counter()
    answers = await asyncio.gather(*(reader.read() for reader, _ in connections))
    release_seconds = perf_counter() - began
    for _, writer in connections:
        writer.close()
    eventually(lambda: len(worker.events("job ended")) == _JOBS)
    worker.stop()
    # The pool never closes a connection, so the count at the end is the most that there were.
    with cluster.redis_client() as counter:
        redis_connections = counter.info("clients")["connected_clients"] - 1
    answered = sum(b" 200 OK" in answer and b'"status":"optimal"' in answer for answer in answers)
    return CrowdFindings(answered, redis_connections, probe_seconds, release_seconds)


async def _send(port: int, path: str) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    writer.write(f"GET {path} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n".encode())
    await writer.drain()
    return reader, writer


def _timed(caller: Caller, path: str) -> float:
    began = perf_counter()
    caller.ask("GET", path)
    return perf_counter() - began
