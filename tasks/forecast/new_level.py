"""A load that has stepped to a new level, as when a plant opens or the visitors leave."""

import numpy as np

from solver.arrays import Floats

LEAST_DAYS = 3
"""A long weekend's first two days are no new level."""
LEAST_STEP = 0.15
DAYS_BEFORE = 7


def at_newest_level(days: Floats, profile: Floats) -> Floats:
    """`days`, with those before a step scaled to the level since. A row a day, the newest last.

    A median of two weeks would take over a week to follow, and a mean longer.
    """
    known = ~np.isnan(days + profile)
    made, usual = (np.where(known, each, 0).sum(axis=1) for each in (days, profile))
    rows = np.flatnonzero((known.mean(axis=1) > 0.3) & (made > 0) & (usual > 0))
    levels = np.log(made[rows] / usual[rows])
    if len(levels) < DAYS_BEFORE + LEAST_DAYS:
        return days
    # A step falls within a day, so that day is left out of both sides.
    jumps = abs(levels[2:] - levels[:-2])
    for middle in np.flatnonzero(jumps > LEAST_STEP)[::-1] + 1:
        before, since = levels[max(middle - 2 * DAYS_BEFORE, 0) : middle], levels[middle + 1 :]
        if len(before) < DAYS_BEFORE or len(since) < LEAST_DAYS:
            continue
        old, new = np.median(before), np.median(since)
        scatter = np.median(abs(before - old)) + np.median(abs(since - new))
        step = abs(new - old)
        if step > max(LEAST_STEP, 6 * scatter) and abs(since - new).max() < step / 2:
            scaled = days.copy()
            scaled[: rows[middle]] *= np.exp(new - old)
            scaled[rows[middle]] *= np.exp(new - levels[middle])
            return scaled
    return days
