"""A small model as three tapes, each written when it is first needed: values, gradients and Hessian."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from thalweg.arrays import Vector
from thalweg.model.formulation import Formulation
from thalweg.model.graph import DATA, NUMBER, VARIABLE
from thalweg.model.operators import ABSORBING, ON_ARRAYS, absorbing_product
from thalweg.model.pattern import Pattern, SymmetricPattern
from thalweg.model.program import Evaluator, Program, Section
from thalweg.model.scalar.derivation import Gradients, Values, hessian_terms
from thalweg.model.scalar.tape import UNIT, Scaled, Tape, run, translated


class ScalarProgram(Program):
    """For a graph of single values. The registers begin with 1, the variables, and the data."""

    def __init__(self, formulation: Formulation, order: list[int]) -> None:
        self.formulation = formulation
        graph, tape = formulation.graph, Tape()
        first_variable, first_datum = tape.reserve(formulation.n), tape.reserve(len(graph.data.arrays))
        leaves: dict[int, Scaled] = {}
        self.columns: dict[int, int] = {}
        for node in order:
            kind, a, _ = graph.nodes[node]
            if kind == VARIABLE:
                leaves[node], self.columns[node] = (1.0, first_variable + a), a
            elif kind == NUMBER:
                leaves[node] = a, UNIT
            elif kind == DATA:
                leaves[node] = 1.0, first_datum + a
        self.values = Values(graph, [node for node in order if node not in leaves], leaves, tape)
        self.outputs = [tape.register(self.values.of[node]) for node in formulation.outputs]

    @cached_property
    def first(self) -> "_FirstOrder":
        return _FirstOrder(self)

    @cached_property
    def second(self) -> "_SecondOrder":
        return _SecondOrder(self)

    def evaluator(self, data: list[Any]) -> Evaluator:
        return _ScalarEvaluator(self, data)

    def jacobian_pattern(self, section: Section) -> Pattern:
        return self.first.patterns[section]

    def hessian_pattern(self) -> SymmetricPattern:
        return self.second.pattern


class _FirstOrder:
    """The whole gradient and then the Jacobians' entries, each a scale times a register."""

    def __init__(self, program: ScalarProgram) -> None:
        formulation, n = program.formulation, program.formulation.n
        self.gradients = Gradients(program.values, program.columns)
        of_objective = self.gradients.of[formulation.outputs[0]]
        entries = [of_objective.get(column, (0.0, UNIT)) for column in range(n)]
        self.patterns: dict[str, Pattern] = {}
        self.spans = {"objective": slice(n)}
        for section, nodes in (("rows", formulation.rows), ("residuals", formulation.residuals)):
            rows, columns, start = [], [], len(entries)
            for row, node in enumerate(nodes):
                gradient = self.gradients.of[node]
                held = sorted(gradient)
                rows += [row] * len(held)
                columns += held
                entries += map(gradient.__getitem__, held)
            self.patterns[section] = Pattern(
                np.array(rows, np.intp), np.array(columns, np.intp), (len(nodes), n)
            )
            self.spans[section] = slice(start, len(entries))
        scales, self.registers = zip(*entries, strict=True)
        self.scales = np.array(scales)
        self.varying = np.flatnonzero(self.registers)
        self.varying_registers = [register for register in self.registers if register != UNIT]


class _SecondOrder:
    """The Hessian's entries, each a sum of products of a scale and two registers."""

    def __init__(self, program: ScalarProgram) -> None:
        formulation, n = program.formulation, program.formulation.n
        self.tape = program.first.gradients.tape.continued()
        weighted = formulation.outputs[: 1 + len(formulation.rows)]
        first = self.tape.reserve(len(weighted))
        self.weights = slice(first, first + len(weighted))
        seeds: dict[int, Scaled] = {}
        for register, node in enumerate(weighted, first):
            seeds[node] = self.tape.add(seeds[node], (1.0, register)) if node in seeds else (1.0, register)
        terms = hessian_terms(program.first.gradients, formulation.graph.degrees, seeds, self.tape)
        rows, columns, scales, left, right = zip(*terms, strict=True) if terms else [()] * 5
        keys = np.array(rows, np.intp) * n + np.array(columns, np.intp)
        distinct = np.array(sorted(set(keys.tolist())), np.intp)
        self.pattern = SymmetricPattern(*np.divmod(distinct, n), (n, n))
        self.places = distinct.searchsorted(keys)
        self.scales, self.left, self.right = (
            np.array(scales),
            np.array(left, np.intp),
            np.array(right, np.intp),
        )


class _ScalarEvaluator(Evaluator):
    def __init__(self, program: ScalarProgram, data: list[float]) -> None:
        self.program, self.n = program, program.formulation.n
        self.registers = program.values.tape.registers.copy()
        self.registers[1 + self.n : 1 + self.n + len(data)] = data
        self.entries: Vector | None = None

    def _run(self, tape: Tape) -> None:
        registers = self.registers
        if len(registers) < len(tape.registers):
            registers += tape.registers[len(registers) :]
        try:
            run(tape.steps, registers)
        except (ArithmeticError, ValueError):
            self._rerun(tape, ON_ARRAYS)

    def _rerun(self, tape: Tape, functions: dict[Any, Any]) -> None:
        """With NumPy's functions, which give NaN or an infinity where those of `math` raise."""
        with np.errstate(all="ignore"):
            run(translated(tape.steps, functions), self.registers)
        self.registers[:] = map(float, self.registers)

    def move(self, x: Vector) -> Vector:
        registers = self.registers
        registers[1 : 1 + self.n] = x.tolist()
        self.entries = None
        self._run(self.program.values.tape)
        return np.array([registers[output] for output in self.program.outputs], float)

    def _first_derivatives(self) -> Vector:
        if self.entries is None:
            first, registers = self.program.first, self.registers
            self._run(first.gradients.tape)
            self.entries = first.scales.copy()
            self.entries[first.varying] *= [registers[register] for register in first.varying_registers]
        return self.entries

    def gradient(self) -> Vector:
        return self._first_derivatives()[: self.n]

    def jacobian(self, section: Section) -> Vector:
        return self._first_derivatives()[self.program.first.spans[section]]

    def hessian(self, weights: Vector) -> Vector:
        second, registers = self.program.second, self.registers
        if not second.pattern.size:
            return np.zeros(0)
        self._first_derivatives()
        registers += second.tape.registers[len(registers) :]
        registers[second.weights] = weights.tolist()
        self._run(second.tape)
        held = np.array(registers, float)
        hessian = np.bincount(second.places, second.scales * held[second.left] * held[second.right])
        if math.isnan(hessian.dot(hessian)):
            self._rerun(second.tape, ABSORBING)
            held = np.array(registers, float)
            products = absorbing_product(held[second.left], held[second.right])
            hessian = np.bincount(second.places, absorbing_product(second.scales, products))
        return hessian
