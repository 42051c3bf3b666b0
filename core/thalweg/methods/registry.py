"""The methods by name. Each lives in the module of its name, as `METHOD`."""

from functools import cache
from importlib import import_module
from typing import Any

from thalweg.methods.protocol import Method

NAMES = (
    "interior-point",
    "newton",
    "trust-region",
    "spg",
    "levenberg-marquardt",
    "newton-system",
    "broyden",
    "affine-dogleg",
    "penalty",
    "barrier",
    "augmented-lagrangian",
    "modified-barrier",
    "inexact-restoration",
    "filter-sqp",
)


@cache
def method_named(name: str) -> Method[Any]:
    method: Method[Any] = import_module(f"thalweg.methods.{name.replace('-', '_')}").METHOD
    return method


# `auto` begins with one of these. Loading them now keeps that wait out of a job's time.
for _name in ("interior-point", "trust-region", "levenberg-marquardt"):
    method_named(_name)
