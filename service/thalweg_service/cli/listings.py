"""`thalweg problems` and `thalweg methods`."""

import json
from collections.abc import Mapping
from typing import Any

from thalweg.errors import quoted, suggestion
from thalweg.spec.result import MethodInfo
from thalweg_service.cli.failures import CommandError
from thalweg_service.cli.places import Place
from thalweg_service.cli.terminal import out, plain, print_json, say, show, table


def show_problems(place: Place, problem_id: str | None, tag: str | None, as_json: bool) -> None:
    if problem_id is not None:
        print(json.dumps(place.problem(problem_id), indent=2))
        return
    rows = place.problems()
    if tag is not None:
        require_tag(tag, {known for row in rows for known in row.tags})
        rows = [row for row in rows if tag in row.tags]
    if as_json:
        print_json([row._asdict() for row in rows])
    else:
        show(table(["id", "tags", "name"], [[row.id, ", ".join(row.tags), row.name or ""] for row in rows]))


def require_tag(tag: str, known: set[str]) -> None:
    if tag not in known:
        raise CommandError(f"No problem has the tag {quoted(tag)}. The tags are {', '.join(sorted(known))}.")


def show_methods(place: Place, name: str | None, as_json: bool) -> None:
    methods = {method.name: method for method in place.methods()}
    if name is not None and name not in methods:
        raise CommandError(f"Unknown method {quoted(name)}.{suggestion(name, methods)}")
    if as_json:
        print_json(
            methods[name].model_dump() if name else [method.model_dump() for method in methods.values()]
        )
    elif name:
        _show_method(methods[name])
    else:
        show(table(["method", "solves"], [[method.name, method.solves] for method in methods.values()]))
        say(out, plain("`thalweg methods NAME` shows a method's options.", "dim"))


def _show_method(method: MethodInfo) -> None:
    say(out, plain(method.name, "bold"), f": {method.summary}")
    say(out, f"Solves: {method.solves}")
    say(out, f"Source: {method.source}")
    out.print()
    rows = [
        [name, json.dumps(schema.get("default")).strip('"'), _meaning(schema)]
        for name, schema in method.options["properties"].items()
    ]
    show(table(["option", "default", "meaning"], rows))


def _meaning(schema: Mapping[str, Any]) -> str:
    choices = [str(choice) for form in schema.get("anyOf", [schema]) for choice in form.get("enum", [])]
    listed = f" One of: {', '.join(choices)}." if choices else ""
    return " ".join(schema.get("description", "").split()) + listed
