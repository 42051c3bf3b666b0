"""Writes a graph's values and sparse derivatives onto tapes.

Gradients go forward through the nodes. The Hessian is the sum, over the nonlinear nodes f(u, v), of the
node's adjoint times ∂²f/∂u∂v times ∇u ∇vᵀ.
"""

from collections.abc import Iterator, Mapping
from typing import TypeAlias

from thalweg.model.graph import LINEAR, Graph
from thalweg.model.operators import GATE, OPERATORS, Rule
from thalweg.model.scalar.tape import UNIT, Scaled, Tape, Term, scaled

Gradient: TypeAlias = dict[int, Scaled]
HessianTerm: TypeAlias = tuple[int, int, float, int, int]
"""A row, a column not above it, and a number and two registers whose product is added there."""

_ONE = 1.0, UNIT


class Values:
    def __init__(self, graph: Graph, order: list[int], leaves: Mapping[int, Scaled], tape: Tape) -> None:
        """`order` lists the nodes to compute from `leaves`, operands first."""
        self.nodes, self.order, self.tape = graph.nodes, order, tape
        self.of = values = dict(leaves)
        for node in order:
            kind, a, b = self.nodes[node]
            if kind == LINEAR:
                values[node] = self._combination(a, b)
            elif kind == "*":
                values[node] = 1.0, tape.register(tape.multiply(values[a], values[b]))
            elif kind == "square":
                values[node] = 1.0, tape.register(tape.multiply(values[a], values[a]))
            elif kind == "^":
                values[node] = tape.power(values[a], values[b])
            else:
                values[node] = tape.apply(OPERATORS[kind], values[a], None if b is None else values[b])

    def _combination(self, terms: tuple[int, ...], coefficients: tuple[float, ...]) -> Scaled:
        values, add = self.of, self.tape.add
        total = None
        for term, coefficient in zip(terms, coefficients, strict=True):
            scale, register = values[term]
            value = coefficient * scale, register
            total = value if total is None else add(total, value)
        assert total is not None
        return total if abs(total[0]) == 1 else (1.0, self.tape.register(total))

    def evaluate(self, rule: Rule, node: int, tape: Tape) -> Scaled:
        _, a, b = self.nodes[node]
        v = None if b is None else Term(tape, self.of[b])
        return scaled(rule(Term(tape, self.of[a]), v, Term(tape, self.of[node])))


class Gradients:
    def __init__(self, values: Values, columns: Mapping[int, int]) -> None:
        """`columns` numbers the leaves to differentiate by."""
        self.values, self.tape = values, values.tape.continued()
        self.of: dict[int, Gradient] = {leaf: {} for leaf in values.of}
        self.of.update({leaf: {column: _ONE} for leaf, column in columns.items()})
        self.partials: dict[int, list[tuple[int, Scaled]]] = {}
        """For each operator's node, its operands that hold a variable, and the derivative by each."""
        for node in values.order:
            kind, a, b = values.nodes[node]
            if kind == LINEAR:
                self._combine(self.of[node], a, b)
            else:
                self._chain(node, kind, a, b)

    def _combine(self, total: Gradient, terms: tuple[int, ...], coefficients: tuple[float, ...]) -> None:
        gradients, add = self.of, self.tape.add
        for term, coefficient in zip(terms, coefficients, strict=True):
            for column, (scale, register) in gradients[term].items():
                entry = coefficient * scale, register
                total[column] = add(total[column], entry) if column in total else entry

    def _chain(self, node: int, kind: str, a: int, b: int | None) -> None:
        gradients, tape, values = self.of, self.tape, self.values.of
        operator = OPERATORS[kind]
        if kind == "square":
            partials = [(a, (2 * values[a][0], values[a][1]))]
        elif kind == "*" and b is not None:
            partials = [(a, values[b]), (b, values[a])]
        else:
            partials = [
                (operand, self.values.evaluate(rule, node, tape))
                for operand, rule in zip((a, b), operator.first, strict=False)
                if operand is not None and gradients[operand]
            ]
        self.partials[node] = partials
        total = gradients[node]
        times = self._selected if operator.selects else tape.multiply
        for operand, partial in partials:
            for column, entry in gradients[operand].items():
                entry = times(partial, entry)
                total[column] = tape.add(total[column], entry) if column in total else entry

    def _selected(self, switch: Scaled, entry: Scaled) -> Scaled:
        if switch[1] == UNIT and not switch[0]:
            return switch
        return self.tape.multiply(switch, entry) if entry[1] == UNIT else self.tape.apply(GATE, switch, entry)


def hessian_terms(
    gradients: Gradients, degrees: list[int], seeds: Mapping[int, Scaled], tape: Tape
) -> list[HessianTerm]:
    """The Hessian of the sum of the nodes in `seeds`, each times its seed."""
    terms: list[HessianTerm] = []
    values = gradients.values
    for node, adjoint in _adjoints(gradients, degrees, seeds, tape):
        kind, *operands = values.nodes[node]
        for p, q, rule in OPERATORS[kind].second:
            left, right = gradients.of[operands[p]], gradients.of[operands[q]]
            if left and right:
                weight = tape.multiply(adjoint, values.evaluate(rule, node, tape))
                for i, entry in left.items():
                    scale, register = tape.multiply(weight, entry)
                    for j, (factor, other) in right.items():
                        if i > j:
                            terms.append((i, j, scale * factor, register, other))
                        elif i == j:
                            terms.append((i, j, scale * factor * (1 + (p != q)), register, other))
                        elif p != q:
                            terms.append((j, i, scale * factor, register, other))
    return terms


def _adjoints(
    gradients: Gradients, degrees: list[int], seeds: Mapping[int, Scaled], tape: Tape
) -> Iterator[tuple[int, Scaled]]:
    """Each operator's node that may have curvature, with the derivative of the seeded sum by it."""
    adjoints, nodes = dict(seeds), gradients.values.nodes
    for node in reversed(gradients.values.order):
        if node not in adjoints or degrees[node] < 2:
            continue
        adjoint = adjoints[node]
        kind, a, b = nodes[node]
        if kind == LINEAR:
            partials = [(term, (coefficient, UNIT)) for term, coefficient in zip(a, b, strict=True)]
        else:
            partials = gradients.partials[node]
            yield node, adjoint
        for operand, partial in partials:
            if degrees[operand] > 1 and partial != (0.0, UNIT):
                share = tape.multiply(adjoint, partial)
                adjoints[operand] = tape.add(adjoints[operand], share) if operand in adjoints else share
