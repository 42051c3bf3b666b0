"""The lines of a .nl file, read one at a time so that every fault has its line number."""

import math

from thalweg.errors import quoted
from thalweg_service.files.text import FileError


class Lines:
    def __init__(self, path: str, text: str) -> None:
        self._path = path
        self._lines = text.rstrip().split("\n")
        self._read = 0

    def __len__(self) -> int:
        """How many are left."""
        return len(self._lines) - self._read

    def peek(self) -> str:
        if self._read == len(self._lines):
            raise self.fault("The file ends in the middle of the model. Is it cut short?")
        return self._lines[self._read].partition("#")[0].strip()

    def take(self) -> str:
        line = self.peek()
        self._read += 1
        return line

    def fault(self, cause: str) -> FileError:
        return FileError(self._path, cause, self._read)

    def integers(self, text: str, count: int) -> list[int]:
        """At least `count` integers, none negative."""
        words = text.split()
        if len(words) < count or not all(word.isdecimal() and len(word) < 19 for word in words):
            raise self.fault(f"Expected {count} whole number(s), but found {quoted(text)}.")
        return [int(word) for word in words]

    def index(self, text: str, size: int, noun: str) -> int:
        if not (text.isdecimal() and len(text) < 19 and int(text) < size):
            raise self.fault(f"There is no {noun} {quoted(text)}: the header declares {size}.")
        return int(text)

    def number(self, text: str, *, finite: bool = True) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if math.isnan(value) or (finite and math.isinf(value)):
            raise self.fault(f"Expected a finite number, but found {quoted(text)}.")
        return value

    def pairs(self, count: int, size: int, noun: str) -> list[tuple[int, float]]:
        """`count` lines of an index and a number."""
        found = []
        for _ in range(count):
            index, value, *_ = (*self.take().split(), "", "")
            found.append((self.index(index, size, noun), self.number(value)))
        return found
