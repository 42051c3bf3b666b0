"""Sparse factorization that tries a fixed pivot order first, and pivots only when it has to.

qdldl does not pivot, so it factors a slightly regularized matrix, and each solve is refined against the
true one. When refinement does not converge, neither the solution nor the signs of the pivots can be
trusted, and the matrix goes to `PivotedFactorization`.
"""

from functools import cached_property

import numpy as np
import qdldl
from scipy.sparse import csc_matrix, csr_array

from thalweg.arrays import Vector
from thalweg.linalg.base import Factorization, Inertia
from thalweg.linalg.pivoted import PivotedFactorization
from thalweg.model.pattern import SymmetricPattern

_REGULARIZATION = 1e-9
_ACCURATE = 1e-11
_USABLE = 1e-8
_MAX_REFINEMENTS = 8


class SparseFactorization(Factorization):
    def __init__(self, pattern: SymmetricPattern, dual_count: int) -> None:
        self._pattern, self._order = pattern, pattern.shape[0]
        self._primal_count = self._order - dual_count
        self._diagonal_places = pattern.row_starts[1:] - 1
        arrays = (np.zeros(pattern.size), pattern.cols, pattern.row_starts)
        self._lower = csr_array(arrays, shape=pattern.shape)
        self._upper = self._lower.T
        self._regularized = csc_matrix(arrays, shape=pattern.shape)
        self._solver: qdldl.Solver | None = None
        self._pivoting = False

    @cached_property
    def _pivoted(self) -> PivotedFactorization:
        return PivotedFactorization(self._pattern)

    def factor(self, values: Vector) -> Inertia:
        self._lower.data = self._upper.data = values
        self._diagonal = values[self._diagonal_places]
        self._pivoting = False
        pivots = self._static_pivots(values)
        if pivots is None:
            return self._factor_with_pivoting()
        positive = int(np.count_nonzero(pivots > 0))
        self.inertia = Inertia(positive, self._order - positive, 0)
        return self.inertia

    def solve(self, rhs: Vector) -> Vector:
        if not self._pivoting:
            if (solution := self._refined(rhs)) is not None:
                return solution
            self._factor_with_pivoting()
        return self._pivoted.solve(rhs)

    def _factor_with_pivoting(self) -> Inertia:
        self._pivoting = True
        self.inertia = self._pivoted.factor(self._lower.data)
        return self.inertia

    def _static_pivots(self, values: Vector) -> Vector | None:
        """D of the regularized matrix, or None if the factorization broke down."""
        self._regularized.data = values.copy()
        if self._primal_count < self._order:
            self._regularized.data[self._diagonal_places] += self._regularization(values)
        try:
            if self._solver is None:
                self._solver = qdldl.Solver(self._regularized, upper=True)
            else:
                self._solver.update(self._regularized, upper=True)
        except RuntimeError:
            return None
        # `update` does not report a zero pivot: it stops there, and leaves the zero in D.
        pivots = self._solver.factors()[1]
        return pivots if pivots.all() and np.isfinite(pivots).all() else None

    def _regularization(self, values: Vector) -> Vector:
        """Small against a primal row's entries, and against a dual row's Schur complement."""
        pattern, split = self._pattern, self._primal_count
        sizes = pattern.row_norms(values)
        sizes[sizes == 0] = 1.0
        schur = np.add.reduceat(values * values / sizes[pattern.cols], pattern.row_starts[split:-1])
        sizes[split:] = -schur
        return _REGULARIZATION * sizes

    def _refined(self, rhs: Vector) -> Vector | None:
        assert self._solver is not None
        size = previous = np.abs(rhs).max()
        solution = self._solver.solve(rhs)
        for _ in range(_MAX_REFINEMENTS):
            residual = rhs - self._lower @ solution - self._upper @ solution + self._diagonal * solution
            error = np.abs(residual).max()
            if error <= _ACCURATE * size or not error < 0.5 * previous:
                break
            solution += self._solver.solve(residual)
            previous = error
        return solution if error <= _USABLE * size else None
