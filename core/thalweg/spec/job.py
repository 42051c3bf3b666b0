"""The body of a job."""

from collections.abc import Callable, Mapping
from typing import Any

from pydantic import Field, StrictStr

from thalweg.errors import InvalidInput, json_pointer, quoted, suggestion
from thalweg.spec.problem import ProblemReference
from thalweg.spec.validation import Spec, validated


class JobBody(Spec):
    problem: Any
    """A problem, a registered id, or an id with new parameters or a new start."""
    method: StrictStr = "auto"
    options: dict[str, Any] = Field(default_factory=dict)
    label: StrictStr | None = Field(None, max_length=1000)
    warm_start: StrictStr | None = None
    """The id of a job whose point and multipliers to start from."""


def reference_in(problem: Any) -> ProblemReference | None:
    """The reference that a job's `problem` is, or None if it is written out."""
    if isinstance(problem, str):
        return ProblemReference(id=problem)
    if isinstance(problem, Mapping) and "id" in problem:
        return validated(ProblemReference, dict(problem), "/problem")
    return None


def written_out(problem: Any, lookup: Callable[[str], Mapping[str, Any]]) -> Any:
    """A job's `problem` in full. `lookup` finds a registered one, or raises `InvalidInput`."""
    reference = reference_in(problem)
    return problem if reference is None else with_overrides(lookup(reference.id), reference)


def with_overrides(problem: Mapping[str, Any], reference: ProblemReference) -> dict[str, Any]:
    parameters, variables = problem.get("parameters", {}), dict(problem["variables"])
    _require_known(reference.parameters, parameters, "parameters", "parameter")
    _require_known(reference.start, variables, "start", "variable")
    for name, start in reference.start.items():
        variables[name] = {**variables[name], "start": start}
    return {**problem, "parameters": {**parameters, **reference.parameters}, "variables": variables}


def _require_known(given: Mapping[str, Any], known: Mapping[str, Any], field: str, noun: str) -> None:
    for name in given:
        if name not in known:
            detail = f"The problem has no {noun} {quoted(name)}.{suggestion(name, known)}"
            raise InvalidInput.at(json_pointer("problem", field, name), detail)
