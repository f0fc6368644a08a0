"""The array types that every package shares."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# NumPy 1 and 2 type their arithmetic differently, and both must pass the type check.
Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]


def below(cost: float, share: float) -> float:
    """Lower by that share of its size. A cost may be negative, or infinite."""
    return cost * (1 - share if cost > 0 else 1 + share)
