"""Saddle-point systems assembled from a Hessian and a Jacobian."""

import numpy as np

from thalweg.arrays import Indices, Vector
from thalweg.linalg.base import Inertia
from thalweg.linalg.choice import factorization
from thalweg.model.pattern import Pattern, SymmetricPattern


class KktSystem:
    """[[H + diag(primal), Jᵀ], [J, −diag(dual)]], where either H or J may be absent.

    Build it once and call `factor` with each new set of values. Where the rows of J may be dependent,
    give `dual` a small positive value.
    """

    def __init__(self, hessian: SymmetricPattern | None, jacobian: Pattern | None = None) -> None:
        if jacobian is not None:
            self.m, self.n = jacobian.shape
        else:
            assert hessian is not None
            self.m, self.n = 0, hessian.shape[0]
        order = self.n + self.m
        self._definite = Inertia(self.n, self.m, 0)
        keys = [np.arange(order, dtype=np.int64) * (order + 1), _keys(hessian, 0, order)]
        keys.append(_keys(jacobian, self.n, order))
        merged = _merged(keys)
        diagonal, self._hessian_places, self._jacobian_places = (merged.searchsorted(part) for part in keys)
        self._primal_places, self._dual_places = diagonal[: self.n], diagonal[self.n :]
        self._size = len(merged)
        rows, cols = np.divmod(merged, order)
        self._factors = factorization(SymmetricPattern(rows, cols, (order, order)), self.m)

    def factor(
        self,
        hessian: Vector | None = None,
        jacobian: Vector | None = None,
        primal: Vector | float = 0.0,
        dual: Vector | float = 0.0,
    ) -> bool:
        """Factor the matrix with these values, None standing for zeros, and return `definite`."""
        values = np.zeros(self._size)
        values[self._primal_places] = primal
        if hessian is not None:
            values[self._hessian_places] += hessian
        if self.m:
            values[self._dual_places] = -dual
            if jacobian is not None:
                values[self._jacobian_places] = jacobian
        return self._factors.factor(values) == self._definite

    @property
    def inertia(self) -> Inertia:
        return self._factors.inertia

    @property
    def definite(self) -> bool:
        """Whether the inertia is (n, m, 0): H + diag(primal) is positive definite on J's null space."""
        return self._factors.inertia == self._definite

    def solve(self, rhs: Vector) -> Vector:
        """The n + m unknowns for a right side of that length."""
        return self._factors.solve(rhs)

    def estimate(self, rhs: Vector) -> Vector:
        """A cheaper `solve`, whose accuracy is neither checked nor improved."""
        return self._factors.estimate(rhs)

    def solve_blocks(self, top: Vector, bottom: Vector) -> tuple[Vector, Vector]:
        solution = self._factors.solve(np.concatenate((top, bottom)))
        return solution[: self.n], solution[self.n :]


def _keys(pattern: Pattern | None, first_row: int, order: int) -> Indices:
    """Each entry's place in the whole matrix, counted row by row."""
    if pattern is None:
        return np.zeros(0, np.int64)
    return (pattern.rows + np.int64(first_row)) * order + pattern.cols


def _merged(parts: list[Indices]) -> Indices:
    keys = np.concatenate(parts)
    keys.sort(kind="stable")  # Merges runs that are already sorted in linear time.
    first = np.ones(len(keys), bool)
    np.not_equal(keys[1:], keys[:-1], out=first[1:])
    return keys[first]
