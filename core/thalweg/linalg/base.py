"""What every factorization offers."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from thalweg.arrays import Vector


class Inertia(NamedTuple):
    """How many eigenvalues have each sign. Rounding can give one that is truly zero either sign."""

    positive: int
    negative: int
    zero: int


class Factorization(ABC):
    """LDLᵀ of the symmetric matrices that share one pattern. It holds the latest."""

    inertia: Inertia
    """That of the latest matrix. A `solve` that finds the factors inaccurate redoes them, and this too."""

    @abstractmethod
    def factor(self, values: Vector) -> Inertia:
        """Factor the matrix with these values. It never raises: values that are not finite count as zero."""

    @abstractmethod
    def solve(self, rhs: Vector) -> Vector:
        """The solution for one right side. It means nothing, and may be NaN, when `inertia.zero` is not 0."""

    def estimate(self, rhs: Vector) -> Vector:
        """A cheaper `solve`, whose accuracy is neither checked nor improved."""
        return self.solve(rhs)
