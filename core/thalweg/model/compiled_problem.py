"""What `compile_problem` returns."""

from thalweg.arrays import Vector
from thalweg.model.compiled import Block, Compiled, DomainFault
from thalweg.model.graph_model import GraphModel
from thalweg.model.lowering.lower import Lowered


class CompiledProblem(Compiled):
    model: GraphModel

    def __init__(self, lowered: Lowered, variables: list[Block], model: GraphModel) -> None:
        self._lowered, self.model = lowered, model
        self.sign, self.row_offsets = lowered.sign, lowered.row_offsets.copy()
        self.variables, self.constraints = list(variables), list(lowered.constraints)
        self.warnings = list(lowered.warnings)
        self.kinks = []

    def domain_fault(self, x: Vector) -> DomainFault | None:
        return None
