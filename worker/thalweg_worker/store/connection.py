"""Calls into the Lua library, blocking and asynchronous, with Redis's errors restated as ours."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import redis
import redis.asyncio
from redis import exceptions

from thalweg_worker.errors import FormatMismatch, StartupError, StoreAway, StoreFull
from thalweg_worker.settings import WorkerSettings
from thalweg_worker.store.keys import FORMAT_VERSION
from thalweg_worker.store.scripts import Script

MAX_CONNECTIONS = 16

_PASSING_REFUSALS = ("MISCONF", "BUSY", "NOREPLICAS", "UNBLOCKED", "PIECES")


class CredentialsRefused(StoreAway, StartupError):
    """Fatal at start-up. Later it is an outage, since a password may be in the middle of a change."""


class Connection:
    """One socket, used without redis-py's client and pool, whose bookkeeping costs more than a call."""

    def __init__(self, settings: WorkerSettings) -> None:
        self.pool = _pool(redis.ConnectionPool, settings, settings.redis_timeout)
        self._socket = self.pool.make_connection()

    def close(self) -> None:
        self._socket.disconnect()

    def call(self, script: Script, *arguments: Any) -> Any:
        try:
            return self.command("EVALSHA", script.digest, 0, *arguments)
        except exceptions.NoScriptError:
            return self.command("EVAL", script.source, 0, *arguments)

    def command(self, *words: Any) -> Any:
        """A socket that went stale is replaced at once. Every operation is safe to send twice."""
        with restated_errors():
            with suppress(exceptions.ConnectionError):
                return self._exchange(words)
            return self._exchange(words)

    def _exchange(self, words: tuple[Any, ...]) -> Any:
        self._socket.send_command(*words)
        return self._socket.read_response()


class AsyncConnection:
    """As `Connection`. However many requests are in flight, they share `MAX_CONNECTIONS` sockets."""

    def __init__(self, settings: WorkerSettings) -> None:
        # One deadline covers a whole call. redis-py's own timeout would start a task for every write.
        self._seconds = settings.redis_timeout
        self.pool = _pool(redis.asyncio.ConnectionPool, settings, socket_timeout=None)
        self._sockets = [self.pool.make_connection() for _ in range(MAX_CONNECTIONS)]
        self._idle = list(self._sockets)
        self._turns = asyncio.Semaphore(MAX_CONNECTIONS)

    async def close(self) -> None:
        for socket in self._sockets:
            await socket.disconnect(nowait=True)
        await self.pool.disconnect()

    async def call(self, script: Script, *arguments: Any) -> Any:
        with restated_errors():
            async with asyncio.timeout(self._seconds), self._turns:
                try:
                    return await self._command("EVALSHA", script.digest, 0, *arguments)
                except exceptions.NoScriptError:
                    return await self._command("EVAL", script.source, 0, *arguments)

    async def _command(self, *words: Any) -> Any:
        socket = self._idle.pop()
        try:
            with suppress(exceptions.ConnectionError):
                return await _exchange(socket, words)
            return await _exchange(socket, words)
        finally:
            self._idle.append(socket)


async def _exchange(socket: Any, words: tuple[Any, ...]) -> Any:
    try:
        await socket.send_command(*words)
        return await socket.read_response()
    except asyncio.CancelledError:
        # It may be halfway through logging in, or have an answer coming that the next call would read.
        await socket.disconnect(nowait=True)
        raise


def _pool(kind: Any, settings: WorkerSettings, socket_timeout: float | None) -> Any:
    if settings.redis_url is None:
        raise StartupError("There is no Redis to use. Set THALWEG_REDIS_URL, or pass --redis-url.")
    timeouts = {"socket_timeout": socket_timeout, "socket_connect_timeout": settings.redis_timeout}
    try:
        pool = kind.from_url(settings.redis_url, protocol=2, **timeouts)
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
