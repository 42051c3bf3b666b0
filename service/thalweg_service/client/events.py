"""A job's server-sent events, decoded so that a broken stream can be taken up where it stopped."""

from collections.abc import Iterator

import httpx

from thalweg_service.schemas import JobTraceRecord


class TraceEvents:
    def __init__(self) -> None:
        self.ended = False
        self._last_id: str | None = None
        self._line = b""
        self._fields: dict[bytes, bytes] = {}

    def reconnect(self) -> dict[str, str]:
        """Forget an event that came only in part, and give the headers that ask for it again."""
        self._line, self._fields = b"", {}
        resume = {} if self._last_id is None else {"Last-Event-ID": self._last_id}
        return {"Accept": "text/event-stream", **resume}

    @staticmethod
    def come_in(response: httpx.Response) -> bool:
        return response.is_success and response.headers.get("content-type", "").startswith(
            "text/event-stream"
        )

    def require_end(self, request: httpx.Request) -> None:
        """A service that shuts down closes the stream in good order, though the job goes on."""
        if not self.ended:
            raise httpx.ReadError("The stream of events closed before the job ended", request=request)

    def feed(self, chunk: bytes) -> Iterator[JobTraceRecord]:
        # Split as bytes: as text, U+2028 in a job's label would count as a line end.
        *lines, self._line = (self._line + chunk).split(b"\n")
        for line in lines:
            if line := line.removesuffix(b"\r"):
                name, _, value = line.partition(b":")
                self._fields[name] = value.removeprefix(b" ")
                continue
            event, self._fields = self._fields, {}
            if event.get(b"event") == b"end":
                self.ended = True
            elif b"data" in event and b"event" not in event:
                self._last_id = event[b"id"].decode()
                yield JobTraceRecord.model_validate_json(event[b"data"])
