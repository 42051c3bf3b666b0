"""Names for the array types used throughout."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

# NumPy's stubs lose the element type through most arithmetic, so these document more than they check.
Vector: TypeAlias = NDArray[Any]
Matrix: TypeAlias = NDArray[Any]
Indices: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[Any]
