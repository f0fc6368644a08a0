"""How sure a sum over days is."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from solver.arrays import Floats

BLOCK_DAYS = 7
_LEAST_BLOCKS = 4
_CORRELATION = 0.7
"""Between one day and the next. A few weeks cannot measure it, so a high one is assumed."""


def weekly_interval(
    daily: Floats, block: int = BLOCK_DAYS, dates: Sequence[date] = ()
) -> list[float] | None:
    """95 % for the total: a t-interval on the sums of weeks, as weather and stores link the days.

    Under four weeks the days are cut into four shorter blocks, and under two there is no interval.
    Without `dates` the days are consecutive.
    """
    from scipy.special import stdtrit

    if len(daily) < 2 * block:
        return None
    count = min(max(len(daily) // block, _LEAST_BLOCKS), len(daily))
    numbers = np.arange(len(daily))
    is_in_block = numbers * count // len(daily) == np.arange(count)[:, None]
    # Each row gives a block's sum, less its share of the total.
    contrasts = is_in_block - is_in_block.mean(axis=1, keepdims=True)
    days = np.array([each.toordinal() for each in dates]) if dates else numbers
    links = _CORRELATION ** abs(days - days[:, None])
    between = contrasts @ links @ contrasts.T
    # Linked blocks differ less than their total varies, and count for fewer (Satterthwaite).
    variance = ((contrasts @ daily) ** 2).sum() * links.sum() / between.trace()
    freedom = between.trace() ** 2 / (between**2).sum()
    half = stdtrit(freedom, 0.975) * np.sqrt(variance)
    # A short record tends to lack its share of the long tail, so that end reaches further.
    stretch = _skewness(daily) / np.sqrt(count)
    low, high = -half * (1 + max(-stretch, 0)), half * (1 + max(stretch, 0))
    return [float(daily.sum() + low), float(daily.sum() + high)]


def _skewness(values: Floats) -> float:
    spread = values.std()
    return float((((values - values.mean()) / spread) ** 3).mean()) if spread else 0
