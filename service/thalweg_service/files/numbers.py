"""Numbers as spreadsheets write them: a decimal point or comma, and perhaps groups of thousands."""

import math
import re
from collections.abc import Iterable

_AS_ASCII = str.maketrans("−－＋．，", "--+.,")
_SPACES = "'’ \u00a0\u2009\u202f"


def _pattern(mark: str) -> re.Pattern[str]:
    group = "[" + ("," if mark == "." else ".") + _SPACES + "]"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eEdD][-+]?\d+)?")


_PATTERNS = {mark: _pattern(mark) for mark in ".,"}
_SPELLING = {
    ".": str.maketrans("dD", "ee", "," + _SPACES),
    ",": str.maketrans("dD,", "ee.", "." + _SPACES),
}


def read_number(cell: str, mark: str) -> float | None:
    """The finite number in `cell`, whose decimal mark is `mark`; None if it holds anything else."""
    cell = cell.translate(_AS_ASCII)
    if not _PATTERNS[mark].fullmatch(cell):
        return None
    number = float(cell.translate(_SPELLING[mark]))
    return number if math.isfinite(number) else None


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark shown by the first cell that can be read in only one way, such as 0,5 or 1.25."""
    for cell in cells:
        possible = [mark for mark in ".," if read_number(cell, mark) is not None]
        if len(possible) == 1:
            return possible[0]
    return None


def is_ambiguous(cell: str) -> bool:
    """Whether it is like 1,234: a little over one, or over a thousand."""
    with_point, with_comma = read_number(cell, "."), read_number(cell, ",")
    return None not in (with_point, with_comma) and with_point != with_comma
