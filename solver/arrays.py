"""The array types that every package shares."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# NumPy 1 and 2 type their arithmetic differently, and both must pass the type check.
Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
