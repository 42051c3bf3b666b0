"""Solvers for quadratic programs that may be indefinite or degenerate, dense or sparse."""

from collections.abc import Callable

from thalweg.model.pattern import Pattern, SymmetricPattern
from thalweg.parts.quadratic.active_set import ActiveSetSolver
from thalweg.parts.quadratic.program import Polyhedron, QuadraticProgram, QuadraticSolution, QuadraticSolver
from thalweg.parts.quadratic.sparse import SparseSolver

__all__ = ["Polyhedron", "QuadraticProgram", "QuadraticSolution", "QuadraticSolver", "quadratic_solver"]

_DENSE_VARIABLES = 200
_DENSE_ENTRIES = 400_000


def quadratic_solver(
    hessian: SymmetricPattern, matrix: Pattern, checkpoint: Callable[[], None] = lambda: None
) -> QuadraticSolver:
    """The solver that suits programs of this size."""
    m, n = matrix.shape
    dense = n <= _DENSE_VARIABLES and m * n <= _DENSE_ENTRIES
    return (ActiveSetSolver if dense else SparseSolver)(hessian, matrix, checkpoint)
