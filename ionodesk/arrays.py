"""Names for the NumPy array types in signatures."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Values = TypeVar("Values", float, Floats)
"""For an equation that gives a number from numbers, and an array from arrays."""
