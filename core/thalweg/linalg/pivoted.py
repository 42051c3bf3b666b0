"""Sparse multifrontal factorization with pivoting, by feral: slower to run, and sure of its inertia."""

import feral
import numpy as np

from thalweg.arrays import Vector
from thalweg.linalg.base import Factorization, Inertia
from thalweg.model.pattern import SymmetricPattern


class PivotedFactorization(Factorization):
    def __init__(self, pattern: SymmetricPattern) -> None:
        self._order = order = pattern.shape[0]
        self._by_column = np.argsort(pattern.cols, kind="stable")
        starts = np.searchsorted(pattern.cols[self._by_column], np.arange(order + 1))
        rows = pattern.rows[self._by_column]
        self._matrix = feral.CscMatrix(
            order, starts.astype(np.int64), rows.astype(np.int64), np.zeros(len(rows))
        )
        self._solver = feral.Solver(parallel=False, ordering="amf")
        self._factored = False

    def factor(self, values: Vector) -> Inertia:
        self._factored = False
        self.inertia = Inertia(0, 0, self._order)
        if not np.isfinite(values).all():
            return self.inertia
        self._matrix.set_values(values[self._by_column])
        try:
            status, inertia = self._solver.factor(self._matrix)
        except feral.FeralError:
            return self.inertia
        if status == feral.FactorStatus.SUCCESS:
            self._factored = True
            self.inertia = Inertia(*inertia.as_tuple())
        return self.inertia

    def solve(self, rhs: Vector) -> Vector:
        if not (self._factored and np.isfinite(rhs).all()):
            return np.full(self._order, np.nan)
        return self._solver.solve(np.ascontiguousarray(rhs))
