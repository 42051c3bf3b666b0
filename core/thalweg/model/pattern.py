"""Sparsity patterns: fixed once, and paired with a new vector of values at every point."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from thalweg.arrays import Indices, Matrix, Vector


class Pattern:
    """The places of a matrix's entries, sorted by row and then column, none repeated."""

    def __init__(self, rows: Indices, cols: Indices, shape: tuple[int, int]) -> None:
        self.rows, self.cols, self.shape = rows, cols, shape
        self.size = len(rows)

    @cached_property
    def row_starts(self) -> Indices:
        return np.searchsorted(self.rows, np.arange(self.shape[0] + 1))

    def sparse(self, values: Vector) -> csr_array:
        return csr_array((values, self.cols, self.row_starts), shape=self.shape)

    def dense(self, values: Vector) -> Matrix:
        matrix = np.zeros(self.shape)
        matrix[self.rows, self.cols] = values
        return matrix

    def dot(self, values: Vector, vector: Vector) -> Vector:
        """The matrix times `vector`."""
        return _scatter(self.rows, values * vector[self.cols], self.shape[0])

    def transposed_dot(self, values: Vector, vector: Vector) -> Vector:
        return _scatter(self.cols, values * vector[self.rows], self.shape[1])

    def row_norms(self, values: Vector) -> Vector:
        """The largest magnitude in each row."""
        norms = np.zeros(self.shape[0])
        np.maximum.at(norms, self.rows, np.abs(values))
        return norms


class SymmetricPattern(Pattern):
    """The lower triangle (row ≥ column) of a symmetric matrix. Its methods stand for the whole matrix."""

    @cached_property
    def _off_diagonal(self) -> Vector:
        return (self.rows != self.cols).astype(float)

    @cached_property
    def _mirrored(self) -> tuple[Pattern, Indices]:
        below = np.flatnonzero(self._off_diagonal)
        rows = np.concatenate([self.rows, self.cols[below]])
        cols = np.concatenate([self.cols, self.rows[below]])
        order = np.argsort(rows.astype(np.int64) * self.shape[1] + cols, kind="stable")
        return Pattern(rows[order], cols[order], self.shape), np.concatenate([np.arange(self.size), below])[
            order
        ]

    def sparse(self, values: Vector) -> csr_array:
        whole, source = self._mirrored
        return whole.sparse(values[source])

    def dense(self, values: Vector) -> Matrix:
        matrix = super().dense(values)
        matrix[self.cols, self.rows] = values
        return matrix

    def dot(self, values: Vector, vector: Vector) -> Vector:
        return super().dot(values, vector) + super().transposed_dot(values * self._off_diagonal, vector)

    def transposed_dot(self, values: Vector, vector: Vector) -> Vector:
        return self.dot(values, vector)

    def row_norms(self, values: Vector) -> Vector:
        norms = super().row_norms(values)
        np.maximum.at(norms, self.cols, np.abs(values))
        return norms

    def diagonal(self, values: Vector) -> Vector:
        return _scatter(self.rows, values * (1 - self._off_diagonal), self.shape[0])


def _scatter(places: Indices, values: Vector, size: int) -> Vector:
    # With no weights at all, bincount returns integers.
    return np.bincount(places, values, size) if len(places) else np.zeros(size)
