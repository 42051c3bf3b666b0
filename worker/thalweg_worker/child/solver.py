"""The program of a worker's solver process. It knows nothing of Redis.

It is sent `job`, and answers with `solving`, any number of `trace` and `checkpoint`, and then `result` or
`error`. SIGUSR1 asks it to stop early.
"""

import logging
import signal
import threading
import time
from contextlib import suppress
from typing import Any

from thalweg.errors import InvalidInput
from thalweg.spec.result import Result
from thalweg_worker.child import confinement
from thalweg_worker.child.answer import Answer
from thalweg_worker.child.channel import Channel, ChannelClosed, Message
from thalweg_worker.child.thinning import ThinnedTrace
from thalweg_worker.inputs import JobInputs, parse_json
from thalweg_worker.logs import fields
from thalweg_worker.preparation import earlier_result, model_cache, prepared, warm_up
from thalweg_worker.settings import WorkerSettings

log = logging.getLogger("thalweg_worker.solver")

_FLUSH_SECONDS = 0.05


class SolverProgram:
    def __init__(self, channel: Channel, settings: WorkerSettings) -> None:
        self._channel, self._settings = channel, settings
        self._cache = model_cache(settings)
        # Guards the channel and the trace, which a second thread flushes during long iterations.
        self._lock = threading.Lock()
        self._trace = self._new_trace()
        self._attempt = 0
        self._interrupted = False

    def serve(self) -> None:
        signal.signal(signal.SIGUSR1, self._interrupt)
        threading.Thread(target=self._keep_flushing, daemon=True).start()
        self._channel.send(b"ready")
        while message := self._channel.receive():
            self._send(*self._last_word(message), ending=True)
            del message

    def _last_word(self, message: Message) -> list[bytes]:
        _, job_id, attempt, packed = message
        self._attempt, self._interrupted, self._trace = int(bytes(attempt)), False, self._new_trace()
        try:
            return [b"result", *self._answer(self._solve(JobInputs.unpack(packed)))]
        except ChannelClosed:
            raise
        except MemoryError:
            return [b"error", b"memory_limit", b""]
        except InvalidInput as error:
            detail = f"This worker's release or limits differ from the API's, and it refuses the job: {error}"
            return [b"error", b"invalid_input", detail.encode()]
        except Exception as error:
            log.exception("the solver failed", extra=fields(job_id=str(job_id, "ascii")))
            detail = f"The solver failed with {type(error).__name__}, a bug. The worker's log has more."
            return [b"error", b"internal", detail.encode()]

    def _solve(self, inputs: JobInputs) -> Result:
        job = prepared(parse_json(inputs.body), inputs, self._settings.limits, self._cache)
        warm_start = earlier_result(inputs)
        self._send(b"solving", b"%r" % job.options.time_limit)
        return job.run(
            trace=self._record,
            cancelled=lambda: self._interrupted,
            checkpoint=lambda best: self._send(b"checkpoint", *self._answer(best)),
            warm_start=warm_start,
        )

    def _answer(self, result: Result) -> list[bytes]:
        return Answer.of(result.to_dict() | {"attempt": self._attempt}).parts()

    def _record(self, record: dict[str, Any]) -> None:
        record["attempt"] = self._attempt
        with self._lock:
            self._trace.add(record)

    def _send(self, *parts: bytes, ending: bool = False) -> None:
        """The message, if there is one, after the records that have not been sent yet."""
        with self._lock:
            if ending:
                self._trace.end()
            messages = [parts] if parts else []
            if batch := self._trace.take():
                lines, newest, omitted = batch
                messages.insert(0, (b"trace", lines, newest, b"%d" % omitted))
            if messages:
                self._channel.send_all(messages)

    def _keep_flushing(self) -> None:
        with suppress(ChannelClosed):
            while True:
                time.sleep(_FLUSH_SECONDS)
                self._send()

    def _new_trace(self) -> ThinnedTrace:
        return ThinnedTrace(self._settings.max_trace_records, self._settings.max_trace_bytes)

    def _interrupt(self, *_: object) -> None:
        self._interrupted = True


def main(program: type[SolverProgram] = SolverProgram) -> None:
    settings = WorkerSettings()
    warm_up().run(trace=lambda _: None)
    with suppress(ChannelClosed):
        program(confinement.enter(settings), settings).serve()


if __name__ == "__main__":
    main()
