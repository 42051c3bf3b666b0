"""The start of a process that has only its environment to go by."""

import sys
from collections.abc import Callable
from typing import TypeVar

from pydantic import ValidationError

from thalweg_worker.errors import StartupError
from thalweg_worker.settings import WorkerSettings

SettingsT = TypeVar("SettingsT", bound=WorkerSettings)

MISCONFIGURED = 2


def run_from_environment(shape: type[SettingsT], run: Callable[[SettingsT], None]) -> None:
    try:
        run(_read(shape))
    except StartupError as error:
        print(error, file=sys.stderr)
        sys.exit(MISCONFIGURED)


def _read(shape: type[SettingsT]) -> SettingsT:
    try:
        return shape()
    except ValidationError as error:
        faults = [f"THALWEG_{str(item['loc'][0]).upper()}: {item['msg']}." for item in error.errors()]
        raise StartupError("\n".join(faults)) from None
