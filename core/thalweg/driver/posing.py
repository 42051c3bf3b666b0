"""Which statement of a problem a method gets: as written, without its kinks, or as least squares."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from thalweg.driver.formulation import Formulation
from thalweg.errors import InvalidInput
from thalweg.methods.protocol import Method
from thalweg.methods.registry import NAMES, method_named
from thalweg.model.compiled import Compiled
from thalweg.spec.options import Options


@dataclass(slots=True)
class Posing:
    original: Compiled
    compiled: Compiled
    """`original`, or its smooth restatement."""
    formulation: Formulation
    seconds: float = 0.0
    """Spent in compiling."""


class Posings:
    def __init__(self, original: Compiled) -> None:
        self._original = original

    @cached_property
    def _smoothed(self) -> Compiled | None:
        return self._original.smoothed()

    @cached_property
    def _plain(self) -> list[Posing]:
        statements = [each for each in (self._smoothed, self._original) if each is not None]
        return [Posing(self._original, each, Formulation(each.model)) for each in statements]

    @cached_property
    def _as_squares(self) -> list[Posing]:
        model = None if self._original.model.residual_count else self._original.as_least_squares()
        return [] if model is None else [Posing(self._original, self._original, Formulation(model))]

    def _candidates(self) -> Iterator[Posing]:
        yield from self._plain
        yield from self._as_squares

    def for_auto(self) -> Posing:
        compiled = self._smoothed or self._original
        model = compiled.model
        if not model.m and not model.residual_count and model.objective_degree == "nonlinear":
            model = compiled.as_least_squares() or model
        return Posing(self._original, compiled, Formulation(model, rows_to_bounds=True))

    def for_method(self, method: Method[Any], options: Options) -> Posing:
        if (posing := self._accepted(method, options)) is not None:
            if method.rows_to_bounds:
                return replace(
                    posing, formulation=Formulation(posing.formulation.written, rows_to_bounds=True)
                )
            return posing
        reason = method.refusal(self._plain[-1].formulation.free, options)
        others = ", ".join(name for name in self.methods_that_apply() if name != method.name)
        raise InvalidInput.at(
            "/method", f"{method.name} cannot take this problem: {reason}. These can: {others}."
        )

    def methods_that_apply(self) -> list[str]:
        methods = map(method_named, NAMES)
        return ["auto", *(method.name for method in methods if self._accepted(method, method.options()))]

    def _accepted(self, method: Method[Any], options: Options) -> Posing | None:
        with np.errstate(all="ignore"):
            for posing in self._candidates():
                model = posing.formulation.free
                if not model.n or method.refusal(model, options) is None:
                    return posing
        return None
