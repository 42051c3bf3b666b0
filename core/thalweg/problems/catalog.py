"""Look-up of the built-in problems. A file's name is its problem's id.

A file holds the fields of a `BuiltinEntry`. With `based_on` it holds only what differs from that
problem, and `without` names the objective that a system leaves out.
"""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

import orjson
from pydantic import Field

from thalweg.errors import InvalidInput, quoted, suggestion
from thalweg.spec.validation import Spec

__all__ = ["BuiltinEntry", "builtin_entry", "builtin_ids", "builtin_problem"]


class BuiltinEntry(Spec):
    id: str
    problem: dict[str, Any]
    source: str
    optimum: float | None = None
    """The best objective known, at the default parameters. None for a system."""
    local_optima: list[float] = Field(default_factory=list)
    """The objective at worse local optima, where a local method may end from the given start."""
    solution: dict[str, Any] | None = None
    """The variables at that optimum, where they are known in closed form and unique."""
    multipliers: list[float] | None = None
    """The constraints' shadow prices there, where they are known in closed form and unique."""
    size_parameter: str | None = None
    """The parameter that sets the size of a problem that scales."""
    tags: list[str]


def builtin_ids(tag: str | None = None) -> list[str]:
    """Every id in alphabetical order, or those of the problems that carry `tag`."""
    return [name for name in _files() if tag is None or tag in _record(name)["tags"]]


def builtin_problem(problem_id: str) -> dict[str, Any]:
    """The problem as a job would write it. The caller may change it freely."""
    return _record(problem_id)["problem"]


def builtin_entry(problem_id: str) -> BuiltinEntry:
    return BuiltinEntry(id=problem_id, **_record(problem_id))


@cache
def _files() -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in Path(__file__).parent.glob("*/*.toml")))


def _record(problem_id: str) -> dict[str, Any]:
    if problem_id not in _files():
        detail = f"Unknown problem {quoted(problem_id)}.{suggestion(problem_id, _files())}"
        raise InvalidInput.at("/problem", detail)
    return orjson.loads(_serialized(problem_id))


@cache
def _serialized(problem_id: str) -> bytes:
    """Bytes cannot be changed by a caller, and decode faster than a deep copy is made."""
    record = tomllib.loads(_files()[problem_id].read_text(encoding="utf-8"))
    if "based_on" in record:
        base = _record(record.pop("based_on"))
        for field in record.pop("without", []):
            del base["problem"][field]
            base.pop("optimum", None)
        record = _merged(base, record)
    return orjson.dumps(record)


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    return base | {
        key: _merged(base[key], value) if isinstance(base.get(key), dict) else value
        for key, value in changes.items()
    }
