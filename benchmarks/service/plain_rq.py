"""The floor to compare with: RQ's own `SimpleWorker`, silent, running a function that does nothing."""

import os

import redis
from rq import SimpleWorker

QUEUE = "plain"
EMPTY_JOB = "os.getpid"

if __name__ == "__main__":
    connection = redis.Redis.from_url(os.environ["THALWEG_REDIS_URL"])
    SimpleWorker([QUEUE], connection=connection).work(logging_level="WARNING")
