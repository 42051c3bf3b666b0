"""What the reaper found, and whether Redis answered it, for the log."""

import logging

from thalweg_worker.logs import fields

log = logging.getLogger(__name__)


def log_reaped(reaped: list[list[bytes]]) -> None:
    for job_id, state in reaped:
        log.warning("lease ran out", extra=fields(job_id=job_id.decode(), state=state.decode()))


class OutageLog:
    """Logs the start and the end of an outage, rather than every call that fails during it."""

    def __init__(self) -> None:
        self.away = False

    def failed(self, error: Exception) -> None:
        if not self.away:
            log.warning("Redis is away", extra=fields(reason=str(error)))
        self.away = True

    def answered(self) -> None:
        if self.away:
            log.info("Redis is back")
        self.away = False
