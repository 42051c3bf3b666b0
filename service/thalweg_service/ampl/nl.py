"""A text .nl file as an ordinary problem, which can be solved here or sent to a service."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from thalweg.errors import quoted
from thalweg_service.ampl.expressions import ExpressionReader, number_text
from thalweg_service.ampl.header import Header, read_header
from thalweg_service.ampl.lines import Lines
from thalweg_service.files.text import FileError, read_bytes

_Range = tuple[float, float]
# By the digit that opens a line of bounds: where its lower and its upper bound stand among the words.
_RANGE_WORDS = {"0": (1, 2), "1": (None, 1), "2": (1, None), "3": (None, None), "4": (1, 1)}
_SOS_SUFFIXES = {"sosno", "sos"}


@dataclass(frozen=True, slots=True)
class NlModel:
    header: Header
    problem: dict[str, Any]
    """Its one variable is `x`, in the file's order."""
    rows: list[int]
    """The file's row for each of the problem's constraints. A row with no bound is left out."""


@dataclass(slots=True)
class _Body:
    nonlinear: str | None = None
    linear: list[str] = field(default_factory=list)

    def text(self) -> str:
        terms = self.linear if self.nonlinear in (None, "0") else [str(self.nonlinear), *self.linear]
        return " + ".join(terms) or "0"


def read_nl(path: str, objective: int = 1) -> NlModel:
    """`objective` counts from 1, as AMPL's `objno` does; 0 asks only for a feasible point."""
    data = read_bytes(path).removeprefix(b"\xef\xbb\xbf")
    if data[:1] in (b"b", b"z", b"h") and data[1:2].isdigit():
        raise FileError(
            path,
            "This .nl file is binary, and Thalweg reads the text form. In AMPL, `write gNAME;` gives that.",
        )
    reader = _Reader(Lines(path, data.decode("utf-8", "replace")))
    reader.read_segments()
    if not 0 <= objective <= max(reader.header.objectives, 1):
        raise FileError(path, f"objno is {objective}, but there are {reader.header.objectives} objective(s).")
    return reader.model(objective, _row_names(path, reader.header.constraints))


class _Reader:
    def __init__(self, lines: Lines) -> None:
        self._lines = lines
        self.header = header = read_header(lines)
        self._expressions = ExpressionReader(lines, header.variables)
        self._constraints = [_Body() for _ in range(header.constraints)]
        self._objectives = [_Body() for _ in range(header.objectives)]
        self._senses = ["minimize"] * header.objectives
        self._start = [0.0] * header.variables
        self._bounds: list[_Range] = []
        self._ranges: list[_Range] = []
        self._linear_terms = 0

    def read_segments(self) -> None:
        while len(self._lines):
            if line := self._lines.take():
                self._segment(line[0], [*line[1:].split(), "", "", ""])
        header = self.header
        if (
            (len(self._bounds), len(self._ranges)) != (header.variables, header.constraints)
            or self._linear_terms < header.linear_terms
            or any(body.nonlinear is None for body in self._objectives)
        ):
            raise self._lines.fault("The file ends before all that its header declares. Is it cut short?")

    def model(self, objective: int, names: list[str]) -> NlModel:
        lower, upper = (
            [b if math.isfinite(b) else str(b) for b in side] for side in zip(*self._bounds, strict=True)
        )
        x = {"size": self.header.variables, "start": self._start, "lower": lower, "upper": upper}
        problem: dict[str, Any] = {"variables": {"x": x}, "definitions": self._expressions.definitions}
        if 1 <= objective <= self.header.objectives:
            problem[self._senses[objective - 1]] = self._objectives[objective - 1].text()
        rows = [row for row, limits in enumerate(self._ranges) if limits != (-math.inf, math.inf)]
        problem["constraints"] = {
            names[row]: _comparison(self._constraints[row].text(), *self._ranges[row]) for row in rows
        }
        if not rows and not problem.keys() & {"minimize", "maximize"}:
            problem["minimize"] = "0"
        return NlModel(self.header, problem, rows)

    def _segment(self, kind: str, words: list[str]) -> None:
        lines, header = self._lines, self.header
        match kind:
            case "C":
                self._constraint(words[0]).nonlinear = self._expressions.read()
            case "O":
                self._objective(words[0]).nonlinear = self._expressions.read()
                self._senses[int(words[0])] = "minimize" if words[1] == "0" else "maximize"
            case "J" | "G":
                body = self._constraint(words[0]) if kind == "J" else self._objective(words[0])
                self._linear_terms += self._count(words[1])
                body.linear += self._linear_part(self._count(words[1]))
            case "V":
                index, linear = self._count(words[0]), self._linear_part(self._count(words[1]))
                self._expressions.define(index, _Body(self._expressions.read(), linear).text())
            case "x":
                for index, value in lines.pairs(self._count(words[0]), header.variables, "variable"):
                    self._start[index] = value
            case "r":
                self._ranges = [self._range() for _ in range(header.constraints)]
            case "b":
                self._bounds = [self._range() for _ in range(header.variables)]
            case "S" if words[2] in _SOS_SUFFIXES:
                raise lines.fault("The model has special ordered sets, which Thalweg does not solve.")
            case "S" | "d" | "k":
                for _ in range(self._count(words[1] if kind == "S" else words[0])):
                    lines.take()
            case _:
                raise lines.fault(f"Expected a segment of a .nl file, but found {quoted(kind + words[0])}.")

    def _count(self, word: str) -> int:
        return self._lines.integers(word, 1)[0]

    def _constraint(self, word: str) -> _Body:
        return self._constraints[self._lines.index(word, self.header.constraints, "constraint")]

    def _objective(self, word: str) -> _Body:
        return self._objectives[self._lines.index(word, self.header.objectives, "objective")]

    def _linear_part(self, count: int) -> list[str]:
        terms = []
        for _ in range(count):
            index, factor, *_ = (*self._lines.take().split(), "", "")
            variable = self._expressions.variable(index)
            # A zero only marks a variable of the nonlinear part.
            if coefficient := self._lines.number(factor):
                terms.append(f"{number_text(coefficient)}*{variable}")
        return terms

    def _range(self) -> _Range:
        words = [*self._lines.take().split(), "", "", ""]
        if words[0] not in _RANGE_WORDS:
            raise self._lines.fault(f"Expected a kind of bound from 0 to 4, but found {quoted(words[0])}.")
        low, high = _RANGE_WORDS[words[0]]
        return (
            -math.inf if low is None else self._lines.number(words[low], finite=False),
            math.inf if high is None else self._lines.number(words[high], finite=False),
        )


def _comparison(body: str, lower: float, upper: float) -> str:
    if lower == upper:
        return f"{body} == {number_text(lower)}"
    if upper == math.inf:
        return f"{body} >= {number_text(lower)}"
    if lower == -math.inf:
        return f"{body} <= {number_text(upper)}"
    return f"{number_text(lower)} <= {body} <= {number_text(upper)}"


def _row_names(path: str, count: int) -> list[str]:
    """The modeller's own names, where a .row file lies beside the model."""
    try:
        names = Path(path).with_suffix(".row").read_text("utf-8", "replace").splitlines()[:count]
    except OSError:
        names = []
    return names if len(set(filter(None, names))) == count else [f"c{row}" for row in range(count)]
