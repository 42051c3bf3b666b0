"""Calls into the Lua library, blocking and asynchronous, with Redis's errors restated as ours."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import redis
import redis.asyncio
from redis import exceptions
from redis.asyncio.retry import Retry as AsyncRetry
from redis.backoff import NoBackoff
from redis.retry import Retry

from thalweg_worker.errors import FormatMismatch, StartupError, StoreAway, StoreFull
from thalweg_worker.settings import WorkerSettings
from thalweg_worker.store.keys import FORMAT_VERSION
from thalweg_worker.store.scripts import READ, Script

MAX_CONNECTIONS = 16

# A connection that went stale is replaced at once. Every operation is safe to send twice.
_RETRIED = (exceptions.ConnectionError,)
_PASSING_REFUSALS = ("MISCONF", "BUSY", "NOREPLICAS", "UNBLOCKED")


class CredentialsRefused(StoreAway, StartupError):
    """Fatal at start-up. Later it is an outage, since a password may be in the middle of a change."""


class Connection:
    def __init__(self, settings: WorkerSettings) -> None:
        retry = Retry(NoBackoff(), 1, _RETRIED)
        self.redis = redis.Redis.from_pool(_pool(redis.ConnectionPool, settings, retry=retry))

    def call(self, script: Script, *arguments: Any) -> Any:
        with restated_errors():
            try:
                return self.redis.execute_command("EVALSHA", script.digest, 0, *arguments)
            except exceptions.NoScriptError:
                return self.redis.execute_command("EVAL", script.source, 0, *arguments)


class AsyncConnection:
    """However many requests are in flight, they share `MAX_CONNECTIONS` connections."""

    def __init__(self, settings: WorkerSettings) -> None:
        pool = _pool(
            redis.asyncio.BlockingConnectionPool,
            settings,
            retry=AsyncRetry(NoBackoff(), 1, _RETRIED),
            max_connections=MAX_CONNECTIONS,
            timeout=settings.redis_timeout,
        )
        self.redis = redis.asyncio.Redis.from_pool(pool)

    async def call(self, script: Script, *arguments: Any) -> Any:
        with restated_errors():
            try:
                return await self.redis.execute_command("EVALSHA", script.digest, 0, *arguments)
            except exceptions.NoScriptError:
                return await self.redis.execute_command("EVAL", script.source, 0, *arguments)


def require_usable_store(settings: WorkerSettings) -> None:
    """Raise what waiting for Redis will not cure: a wrong password, an old Redis, a newer format."""
    connection = Connection(settings)
    try:
        connection.call(READ, "counts")
    except StartupError:
        raise
    except StoreAway:
        pass
    finally:
        connection.redis.close()


def _pool(kind: Any, settings: WorkerSettings, **options: Any) -> Any:
    if settings.redis_url is None:
        raise StartupError("There is no Redis to use. Set THALWEG_REDIS_URL, or pass --redis-url.")
    timeouts = dict.fromkeys(("socket_timeout", "socket_connect_timeout"), settings.redis_timeout)
    try:
        pool = kind.from_url(settings.redis_url, protocol=2, **timeouts, **options)
        pool.connection_class(**pool.connection_kwargs)
    except (ValueError, TypeError, exceptions.RedisError):
        # The reason may quote the URL, and so its password.
        raise StartupError(
            "The Redis URL is not valid. Check its port and options, and percent-encode its password."
        ) from None
    return pool


@contextmanager
def restated_errors() -> Iterator[None]:
    try:
        yield
    except exceptions.OutOfMemoryError:
        raise StoreFull("Redis has reached its memory limit.") from None
    except (exceptions.AuthenticationError, exceptions.NoPermissionError) as error:
        raise CredentialsRefused(f"Redis refuses the credentials in the Redis URL: {error}") from None
    except (exceptions.ReadOnlyError, exceptions.MasterDownError) as error:
        raise StoreAway(str(error)) from None
    except (exceptions.ConnectionError, exceptions.TimeoutError, OSError) as error:
        raise StoreAway(str(error) or "Redis did not answer in time.") from None
    except exceptions.ResponseError as error:
        raise _restated_refusal(error) from None


def _restated_refusal(error: exceptions.ResponseError) -> Exception:
    code, _, rest = str(error).partition(" ")
    if code == "FORMAT":
        return FormatMismatch(
            f"Redis holds Thalweg data in format {rest[:20]}, and this release knows only format "
            f"{FORMAT_VERSION}. Upgrade Thalweg, or use another Redis database. Nothing was changed."
        )
    if "near '#'" in rest:
        return StartupError("This Redis is too old. Thalweg needs Redis 7.0 or later, or Valkey.")
    return StoreAway(str(error)) if code in _PASSING_REFUSALS else error
