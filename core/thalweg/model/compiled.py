"""A compiled problem: its model, and the way back to the user's names."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from thalweg.arrays import Vector
from thalweg.model.base import Model


@dataclass(frozen=True, slots=True)
class Block:
    """A named run of variables or rows. `shape` is () for a single one."""

    name: str
    offset: int
    size: int
    shape: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class DomainFault:
    """The first operation that gives a value or a derivative that is not finite."""

    pointer: str
    column: int | None
    detail: str
    """Names the expression, the operation and its argument's value, as a clause without a full stop."""


class Compiled(ABC):
    model: Model
    """The problem as written: every variable and every row, in the user's order, its start in bounds."""
    sign: float
    """-1 for `maximize`, otherwise 1: the user's objective is sign·f."""
    variables: list[Block]
    constraints: list[Block]
    row_offsets: Vector
    """A constraint's reported `value` is c(x) minus this: the constant that moved into its bounds."""
    warnings: list[str]
    kinks: list[str]
    """A warning for each expression whose `abs`, `min` or `max` of variables `model` keeps."""

    @abstractmethod
    def domain_fault(self, x: Vector) -> DomainFault | None: ...

    def smoothed(self) -> "Compiled | None":
        """The problem with its exactly removable kinks removed, or None if it has none.

        Auxiliary variables and rows follow the user's in its model, and appear in no block. Its `kinks`
        are those that remain.
        """
        return None

    def completed(self, x: Vector) -> Vector:
        """The point of `model` for the user's variables `x`: auxiliary ones get their tightest values."""
        return x

    def domain(self) -> Model | None:
        """A system whose rows keep the arguments of roots, logarithms and the like in their closed domains.

        It has the variables and bounds of `model`. None if every function is defined everywhere.
        """
        return None

    def as_least_squares(self) -> Model | None:
        """`model` with residuals, if its objective is written as a sum of squares."""
        return None
