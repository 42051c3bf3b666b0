"""Finds the operation to blame when a value or a derivative is not finite."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from thalweg.arrays import Vector
from thalweg.errors import quoted
from thalweg.language.source import Source
from thalweg.model.compiled import DomainFault
from thalweg.model.graph import LEAVES, LINEAR, REDUCTION
from thalweg.model.lowering.lower import Lowered
from thalweg.model.lowering.refusal import shown, spelled
from thalweg.model.node_values import node_values
from thalweg.model.operators import OPERATORS


def _member(values: Any, member: int) -> Any:
    return values[member] if np.ndim(values) else values


class Inquest:
    def __init__(self, lowered: Lowered, x: Vector) -> None:
        self.lowered, self.graph = lowered, lowered.formulation.graph
        self.order = self.graph.reachable(root for root, _ in lowered.roots)
        self.values = node_values(self.graph, self.order, x)

    def value_fault(self) -> DomainFault | None:
        faulty = {node: ~np.isfinite(value) for node, value in self.values.items()}
        return self._blamed(faulty, "has no finite value")

    @np.errstate(all="ignore")
    def derivative_fault(self) -> DomainFault | None:
        faulty: dict[int, Any] = {}
        for node in self.order:
            kind, a, _ = self.graph.nodes[node]
            faulty[node] = np.zeros(np.shape(self.values[node]), bool)
            if kind == REDUCTION:
                faulty[node].ravel()[self.graph.owners(node)[faulty[a]]] = True
            elif kind == LINEAR:
                for term in a:
                    faulty[node] |= faulty[term]
            elif kind not in LEAVES:
                for operand, partial in self._partials(node):
                    hidden = np.equal(partial, 0) & OPERATORS[kind].selects
                    faulty[node] |= ~np.isfinite(partial) | (faulty[operand] & ~hidden)
        return self._blamed(faulty, "has no finite derivative")

    def _partials(self, node: int) -> Iterator[tuple[int, Any]]:
        kind, a, b = self.graph.nodes[node]
        for operand, rule in zip((a, b), OPERATORS[kind].first, strict=False):
            if self.graph.degrees[operand]:
                yield operand, rule(self.values[a], self.values.get(b), self.values[node])

    def _blamed(self, faulty: dict[int, Any], failing: str) -> DomainFault | None:
        """Follow the fault from the first statement that has one down to where it begins."""
        for root, source in self.lowered.roots:
            if faulty[root].any():
                node, member = root, int(np.argmax(faulty[root]))
                while cause := self._cause(node, member, faulty):
                    node, member = cause
                return self._described(node, member, source, failing)
        return None

    def _cause(self, node: int, member: int, faulty: dict[int, Any]) -> tuple[int, int] | None:
        kind, a, b = self.graph.nodes[node]
        if kind == REDUCTION:
            members = np.flatnonzero(faulty[a] & (self.graph.owners(node) == (member if b[2] else 0)))
            return (a, int(members[0])) if len(members) else None
        operands = (b,) if kind in ("gate", "hold") else self.graph.operands(node)
        return next(((operand, member) for operand in operands if _member(faulty[operand], member)), None)

    def _described(self, node: int, member: int, statement: Source, failing: str) -> DomainFault:
        kind = self.graph.nodes[node][0]
        source, at = self.lowered.sites.get(node, (statement, None))
        column = None if at is None else source.column(at)
        if kind in LEAVES:
            operation = f"a variable, at {shown(self.values[node], member)},"
        elif kind in (LINEAR, REDUCTION):
            operation = "a sum or a product overflows, and so"
        else:
            operation = spelled(kind, [shown(self.values[a], member) for a in self.graph.operands(node)])
        where = f" for member {member} of the family" if self.graph.sizes[node] else ""
        return DomainFault(
            source.pointer, column, f"in {surroundings(source, column)}, {operation} {failing}{where}"
        )


def surroundings(source: Source, column: int | None) -> str:
    """An expression, or the part of a long one that is near `column`, quoted."""
    start = 0 if column is None or len(source.text) <= 80 else max(0, column - 21)
    return quoted("…" * bool(start) + source.text[start : start + 81], 80)
