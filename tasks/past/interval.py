"""How sure a sum over days is."""

import numpy as np

from solver.arrays import Floats

BLOCK_DAYS = 7
RESAMPLES = 2000


def weekly_interval(daily: Floats) -> list[float] | None:
    """95 % of the total, resampled by whole weeks, because weather and stores link the days."""
    if len(daily) < 2 * BLOCK_DAYS:
        return None
    blocks = -(-len(daily) // BLOCK_DAYS)
    starts = np.random.default_rng(0).integers(len(daily), size=(RESAMPLES, blocks, 1))
    picks = (starts + np.arange(BLOCK_DAYS)).reshape(RESAMPLES, -1)[:, : len(daily)] % len(daily)
    return [float(end) for end in np.quantile(daily[picks].sum(axis=1), [0.025, 0.975])]
