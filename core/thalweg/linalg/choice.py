"""Which factorization suits a pattern."""

from thalweg.linalg.base import Factorization
from thalweg.linalg.dense import DenseFactorization
from thalweg.linalg.sparse import SparseFactorization
from thalweg.model.pattern import SymmetricPattern

_ALWAYS_DENSE = 200
_DENSE_SHARE = 0.15


def factorization(pattern: SymmetricPattern, dual_count: int = 0) -> Factorization:
    """A factorization for `pattern`, which must hold the whole diagonal (`KktSystem` adds it).

    The last `dual_count` rows are those of a saddle-point matrix whose diagonal may be zero.
    """
    order = pattern.shape[0]
    if order <= _ALWAYS_DENSE or pattern.size >= _DENSE_SHARE * order * order / 2:
        return DenseFactorization(pattern)
    return SparseFactorization(pattern, dual_count)
