"""The service's settings: a worker's, and those of the HTTP side."""

from ipaddress import ip_address
from pathlib import Path
from typing import Annotated

from pydantic import ByteSize, Field, field_validator
from pydantic_settings import NoDecode

from thalweg_worker.errors import StartupError
from thalweg_worker.settings import MIB, WorkerSettings

CommaSeparated = Annotated[list[str], NoDecode]


class Settings(WorkerSettings):
    host: str = "127.0.0.1"
    """The address to listen on."""
    port: int = Field(8000, ge=0, le=65_535)
    """The port to listen on."""
    workers: int | None = Field(None, ge=0)
    """How many workers `thalweg serve` starts beside the API."""
    data_dir: Path | None = None
    """Where the embedded Redis keeps its data."""
    api_keys: CommaSeparated = Field(default_factory=list, repr=False)
    """Bearer tokens. Each sees only what it made."""
    allow_unauthenticated: bool = False
    """Listen beyond loopback although there are no keys."""
    allowed_hosts: CommaSeparated = Field(default_factory=list)
    """Host names under which a service without keys may be called, besides localhost and addresses."""
    result_ttl: float = Field(7 * 86_400, gt=0, le=3650 * 86_400)
    """Seconds for which a job is kept after it ends."""
    max_attempts: int = Field(3, ge=1)
    """How often a job may lose its worker or its solver before it fails."""
    max_body_bytes: ByteSize = Field(ByteSize(64 * MIB), ge=1024, le=256 * MIB)
    """The size of a request's body."""
    max_queued: int = Field(10_000, ge=1)
    """Jobs that may wait, in all."""
    max_queued_per_key: int = Field(2000, ge=1)
    """Jobs that may wait for one key."""
    max_problems_per_key: int = Field(1000, ge=0)
    """Problems that one key may register."""
    max_time_limit: float = Field(86_400, ge=60)
    """The largest `time_limit` that a job may ask for."""
    checkers: int = Field(2, ge=1)
    """Processes that check large problems at submit."""

    @field_validator("api_keys", "allowed_hosts", mode="before")
    @classmethod
    def _split(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        return [item.strip() for item in value.split(",") if item.strip()]

    @field_validator("api_keys")
    @classmethod
    def _fit_in_a_header(cls, keys: list[str]) -> list[str]:
        if not all(key and key.isascii() and key.isprintable() and " " not in key for key in keys):
            raise ValueError("A key is printable ASCII without spaces")
        return keys

    def require_safe_exposure(self) -> None:
        """Refuse to let strangers in by accident."""
        if not (self.api_keys or self.allow_unauthenticated or is_loopback(self.host)):
            raise StartupError(
                f"Listening on {self.host!r} without keys would let in anyone who can reach it. "
                "Set THALWEG_API_KEYS, or pass --allow-unauthenticated if the network is trusted."
            )


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
