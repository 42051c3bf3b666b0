"""Chooses how a formulation is evaluated."""

from functools import cached_property
from typing import Any

from thalweg.model.formulation import Formulation
from thalweg.model.program import Evaluator, Program
from thalweg.model.scalar.program import ScalarProgram
from thalweg.model.unroll import Unrolled


class LazyProgram:
    def __init__(self, formulation: Formulation) -> None:
        self.formulation = formulation

    @cached_property
    def _built(self) -> tuple[Program, Unrolled | None]:
        formulation = self.formulation
        order = formulation.graph.reachable(formulation.outputs)
        unrolled = None
        if any(formulation.graph.sizes):
            unrolled = Unrolled(formulation, order)
            formulation = unrolled.formulation
            order = formulation.graph.reachable(formulation.outputs)
        return ScalarProgram(formulation, order), unrolled

    @property
    def program(self) -> Program:
        return self._built[0]

    def evaluator(self, data: list[Any]) -> Evaluator:
        program, unrolled = self._built
        return program.evaluator(data if unrolled is None else unrolled.data(data))
