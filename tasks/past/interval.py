"""How sure a sum over days is."""

import numpy as np

from solver.arrays import Floats

BLOCK_DAYS = 7
RESAMPLES = 2000


def weekly_interval(daily: Floats, block: int = BLOCK_DAYS) -> list[float] | None:
    """95 % of the total, resampled by whole weeks, because weather and stores link the days."""
    if len(daily) < 2 * block:
        return None
    blocks = -(-len(daily) // block)
    starts = np.random.default_rng(0).integers(len(daily), size=(RESAMPLES, blocks, 1))
    picks = (starts + np.arange(block)).reshape(RESAMPLES, -1)[:, : len(daily)] % len(daily)
    return [float(end) for end in np.quantile(daily[picks].sum(axis=1), [0.025, 0.975])]
