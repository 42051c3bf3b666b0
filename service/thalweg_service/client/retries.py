"""When a call is tried again, and after how long."""

import random
import time
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx

from thalweg_service.client.errors import refusal, unreachable

_REFUSED_FOR_NOW = (429, 503)
_LOST_IN_A_PROXY = (502, 504)
_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout)
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 5.0


class Retries:
    """The failures of one call. It gives up `patience` seconds after the first.

    A call that is not `repeatable` is tried again only when it cannot have taken effect.
    """

    def __init__(self, patience: float, repeatable: bool = True) -> None:
        self._patience = patience
        self._repeatable = repeatable
        self._deadline = 0.0
        self.failures = 0

    def reset(self) -> None:
        self.failures = 0

    def pause_after(self, failure: httpx.Response | httpx.RequestError) -> float:
        """Seconds to sleep before the next try. Raises the caller's error if there is to be none."""
        if self.failures == 0:
            self._deadline = time.monotonic() + self._patience
        self.failures += 1
        left = self._deadline - time.monotonic()
        asked = _retry_after(failure) if isinstance(failure, httpx.Response) else 0.0
        if not self._may_pass(failure) or left <= asked:
            if isinstance(failure, httpx.Response):
                raise refusal(failure)
            raise unreachable(failure) from failure
        backoff = min(_FIRST_PAUSE * 2 ** min(self.failures - 1, 10), _LONGEST_PAUSE)
        # The random part keeps clients that failed together from returning together.
        return min(asked + backoff * random.SystemRandom().uniform(0.5, 1), left)

    def _may_pass(self, failure: httpx.Response | httpx.RequestError) -> bool:
        if isinstance(failure, httpx.Response):
            status = failure.status_code
            return status in _REFUSED_FOR_NOW or (self._repeatable and status in _LOST_IN_A_PROXY)
        return self._repeatable or isinstance(failure, _NEVER_SENT)


def _retry_after(response: httpx.Response) -> float:
    """The header holds either seconds or a date."""
    text = response.headers.get("retry-after", "0").strip()
    if text.isdecimal():
        return float(text)
    try:
        return max((parsedate_to_datetime(text) - datetime.now(UTC)).total_seconds(), 0.0)
    except (TypeError, ValueError):
        return 0.0
