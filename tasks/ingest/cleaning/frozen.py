"""A meter that holds one value, but for the noise in its last digits."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from solver.arrays import Mask
from tasks.ingest.cleaning.hours import LEAST_DAYS, Hours, quantile, runs
from tasks.ingest.cleaning.limits import Rating

WINDOW_H = 24
"""A whole turn of the sun and of people's habits."""


def held(hours: Hours, column: str, rating: Rating | None) -> Mask:
    found, days = np.zeros(len(hours.values), bool), hours.whole_days
    if len(days) < LEAST_DAYS:
        return found
    windows = np.ascontiguousarray(sliding_window_view(hours.means, WINDOW_H).T)
    top, bottom = np.fmax.reduce(windows), np.fmin.reduce(windows)
    counts = (~np.isnan(windows)).sum(axis=0)
    lows, highs = quantile(days, 0, axis=1), quantile(days, 1, axis=1)
    swing, moves = np.quantile(highs - lows, 0.9), top - bottom
    if column == "demand_kw":
        is_held = moves < 0.1 * np.minimum(swing, top)
        # A works that is shut rests at its night's load, and is as flat by right.
        night = np.median(lows)
        if night < 0.4 * np.quantile(highs, 0.75):
            is_held &= (top > 1.5 * night) | (moves < 0.005 * top)
    elif rating and rating.kind == "pv":
        is_held = (moves < 0.1 * top) & (bottom > 0.02 * rating.kw)
    elif rating and rating.kind == "wind":
        # Calm and full power both last for days.
        is_held = (moves < 0.02 * swing) & (bottom > 0.03 * rating.kw) & (top < 0.9 * highs.max())
    elif column == "temp_c":
        is_held = moves < min(0.03 * swing, 0.3)
    elif column in ("wind_m_s", "ghi_w_m2"):
        is_held = (moves < 0.04 * swing) & (bottom > (20 if column == "ghi_w_m2" else 0.5))
    else:
        return found
    for first, last in runs(is_held & (counts >= 0.8 * counts.max())):
        found[hours.rows(first, last + WINDOW_H - 1)] = True
    return found
