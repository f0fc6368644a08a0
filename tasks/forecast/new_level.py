"""A load that has stepped to a new level, as when a plant opens or the visitors leave."""

from statistics import median

import numpy as np

from solver.arrays import Floats

LEAST_DAYS = 3
"""A long weekend's first two days are no new level."""
LEAST_STEP = 0.15
DAYS_BEFORE = 7


def at_newest_level(past: Floats, profiles: Floats) -> Floats:
    """A past of `history`, with the days before a step scaled to the level since.

    A median of two weeks would take over a week to follow, and a mean longer.
    """
    known = ~np.isnan(past + profiles)
    made, usual = (np.where(known, each, 0).sum(axis=2) for each in (past, profiles))
    is_fit, scales = (known.mean(axis=2) > 0.3) & (made > 0) & (usual > 0), np.ones(made.shape)
    for each, rows in enumerate(map(np.flatnonzero, is_fit.T)):
        if step := _step(np.log(made[rows, each] / usual[rows, each])):
            middle, before, within = step
            scales[: rows[middle], each], scales[rows[middle], each] = before, within
    return np.asarray(past * scales[..., None])


def _step(levels: Floats) -> tuple[int, float, float] | None:
    """The day of the newest step, and the factors for the days before it and for itself."""
    if len(levels) < DAYS_BEFORE + LEAST_DAYS:
        return None
    # A step falls within a day, so that day is left out of both sides.
    jumps = abs(levels[2:] - levels[:-2])
    for middle in np.flatnonzero(jumps > LEAST_STEP)[::-1] + 1:
        before, since = levels[max(middle - 2 * DAYS_BEFORE, 0) : middle], levels[middle + 1 :]
        if len(before) < DAYS_BEFORE or len(since) < LEAST_DAYS:
            continue
        old, new = median(before.tolist()), median(since.tolist())
        scatter = median(abs(before - old).tolist()) + median(abs(since - new).tolist())
        step = abs(new - old)
        if step > max(LEAST_STEP, 6 * scatter) and abs(since - new).max() < step / 2:
            return middle, np.exp(new - old), np.exp(new - levels[middle])
    return None
