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


def rising(values: Floats, weights: Floats) -> Floats:
    """The nearest series that never falls, by pooling neighbours that do."""
    pools: list[tuple[float, float, int]] = []
    for value, weight in zip(values, weights + 1e-12, strict=True):
        count = 1
        while pools and pools[-1][0] > value:
            other, more, many = pools.pop()
            value, weight, count = (
                (value * weight + other * more) / (weight + more),
                weight + more,
                count + many,
            )
        pools.append((value, weight, count))
    return np.repeat([each[0] for each in pools], np.array([each[2] for each in pools], int))
