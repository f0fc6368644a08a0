"""How sure a sum over days is."""

import numpy as np

from solver.arrays import Floats

BLOCK_DAYS = 7
_LEAST_BLOCKS = 4
_CORRELATION = 0.8
"""Between one day and the next. A few weeks cannot measure it, so a high one is assumed."""


def weekly_interval(daily: Floats, block: int = BLOCK_DAYS) -> list[float] | None:
    """95 % for the total: a t-interval on the sums of weeks, as weather and stores link the days.

    Under four weeks, the days are cut into four shorter blocks. None under two.
    """
    from scipy.special import stdtrit

    if len(daily) < 2 * block:
        return None
    count = min(max(len(daily) // block, _LEAST_BLOCKS), len(daily))
    numbers = np.arange(len(daily))
    is_in_block = numbers * count // len(daily) == np.arange(count)[:, None]
    # Each row gives a block's sum, less its share of the total.
    contrasts = is_in_block - is_in_block.mean(axis=1, keepdims=True)
    # Linked blocks differ less than the total varies. This ratio of the two makes up for it.
    links = _CORRELATION ** abs(numbers - numbers[:, None])
    ratio = links.sum() / (contrasts @ links * contrasts).sum()
    half = stdtrit(count - 1, 0.975) * np.sqrt(ratio * ((contrasts @ daily) ** 2).sum())
    # A short record tends to lack its share of the long tail, so that end reaches further.
    stretch = _skewness(daily) / np.sqrt(count)
    low, high = -half * (1 + max(-stretch, 0)), half * (1 + max(stretch, 0))
    return [float(daily.sum() + low), float(daily.sum() + high)]


def _skewness(values: Floats) -> float:
    spread = values.std()
    return float((((values - values.mean()) / spread) ** 3).mean()) if spread else 0
