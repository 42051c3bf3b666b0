"""The table of iterations, shown while a problem is being solved."""

import sys
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TextIO

from rich.live import Live
from rich.text import Text

from thalweg_service.cli.places import OnTrace
from thalweg_service.cli.terminal import err, printable

_COLUMNS = "{:>5}  {:>15}  {:>9}  {:>12}  {:>8}  {:>7}  {}"
_HEADING = _COLUMNS.format("iter", "objective", "violation", "stationarity", "step", "seconds", "phase")
_MEASURES = {
    "objective": ".8e",
    "feasibility": ".2e",
    "stationarity": ".2e",
    "step_norm": ".2e",
    "seconds": ".3f",
}
_LIVE_ROWS = 15


@contextmanager
def iteration_display(every_row: bool | None) -> Iterator[OnTrace | None]:
    """With None, a terminal shows the newest rows, redrawn in place, and anything else shows nothing."""
    if every_row:
        yield RowPrinter(sys.stderr)
    elif every_row is None and err.is_interactive and sys.stderr.isatty():
        newest: deque[Mapping[str, Any]] = deque(maxlen=max(min(_LIVE_ROWS, err.height - 4), 1))
        # The solver only appends; Rich's own thread draws, a few times a second.
        with Live(console=err, get_renderable=lambda: _window(newest), refresh_per_second=8, transient=True):
            yield newest.append
        if newest:
            err.print(_window(newest), end="\n\n")
    else:
        yield None


class RowPrinter:
    """Prints every record, under a new heading whenever another method takes over."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._method = None

    def __call__(self, record: Mapping[str, Any]) -> None:
        if record["method"] != self._method:
            self._method = record["method"]
            print(printable(self._method), _HEADING, sep="\n", file=self._stream)
        print(_row(record), file=self._stream, flush=True)


def _window(newest: deque[Mapping[str, Any]]) -> Text:
    text = Text(no_wrap=True, overflow="crop")
    records = newest.copy()
    if not records:
        return text.append("Starting…", "dim")
    text.append(printable(records[-1]["method"]) + "\n", "dim").append(_HEADING, "bold")
    return text.append("".join("\n" + _row(record) for record in records))


def _row(record: Mapping[str, Any]) -> str:
    figures = (
        "-" if record[name] is None else format(record[name], form) for name, form in _MEASURES.items()
    )
    return _COLUMNS.format(record["iteration"], *figures, printable(record["phase"]))
