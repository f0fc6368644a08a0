"""Forecasts from a series' own past.

Both take a table with a row a local day and a column a time of day, NaN from the planning time
on, and give the table's last rows. Their constants were chosen on El Hierro's 2016.
"""

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Floats
from tasks.forecast.new_level import at_newest_level

PATTERN_DAYS = 56
RECENT_DAYS = 28
DEMAND_MEMORY_DAYS = 10.0
LEVEL_PERSISTENCE = 0.3
ANOMALY_MEMORY_H = 4.0
ANOMALY_DECAY_H = 48.0
CLIMATE_DAYS = 30


def weighted_mean(table: Floats, weights: Floats | float) -> Floats:
    """Down each column. NaN is skipped, and is the result where nothing is left."""
    present = np.where(np.isnan(table), 0, weights)
    total = present.sum(axis=0)
    return np.asarray((np.nan_to_num(table) * present).sum(axis=0) / np.where(total, total, np.nan))


def median(table: Floats) -> Floats:
    """Down each column, skipping NaN without a warning."""
    ordered, count = np.sort(table, axis=0), (~np.isnan(table)).sum(axis=0)
    if not len(table):
        return np.full(table.shape[1], np.nan)
    middle = np.array([np.maximum(count - 1, 0) // 2, count // 2])
    return np.asarray(np.take_along_axis(ordered, middle, axis=0).mean(axis=0))


def smoothed(profile: Floats, hours: float) -> Floats:
    """A triangular mean around the clock, `hours` each way."""
    reach = round(hours * len(profile) / 24)
    shifts = np.arange(-reach, reach + 1)
    table = np.array([np.roll(profile, shift) for shift in shifts])
    return weighted_mean(table, (reach + 1.0 - abs(shifts))[:, None])


def demand_forecast(table: Floats, kinds: NDArray[np.int64], today: int) -> Floats:
    """A recent profile, times the pattern of each kind of day, times the last day's level.

    `today` is the row of the planning time. Medians and clipping keep an outage that slipped
    through the checks from dragging the forecast down.
    """
    first = max(0, today + 1 - PATTERN_DAYS)
    past, past_kinds = table[first : today + 1], kinds[first : today + 1]
    pattern = _patterns(past, past_kinds)
    plain = (past / pattern[past_kinds])[-RECENT_DAYS:]
    if np.isnan(plain).all(axis=0).any():
        plain = past / pattern[past_kinds]
    plain = at_newest_level(plain, median(plain))
    centre = median(plain[-14:])
    centre = np.where(np.isnan(centre), median(plain), centre)
    plain = np.clip(plain, 0.8 * centre, 1.25 * centre)
    weights = np.exp(np.arange(-len(plain), 0) / DEMAND_MEMORY_DAYS)[:, None]
    profile = weighted_mean(plain, weights)

    ratios = (plain / np.where(profile > 0, profile, np.nan)).ravel()[-2 * len(profile) :]
    last_day = ratios[~np.isnan(ratios)][-len(profile) :]
    level = 1 + LEVEL_PERSISTENCE * (last_day.mean() - 1) if len(last_day) else 1
    return np.asarray(level * profile * pattern[kinds[today + 1 :]])


def _patterns(past: Floats, kinds: NDArray[np.int64]) -> Floats:
    """For working days, Saturdays and Sundays: the ratio to the week around them."""
    weeks = np.array([weighted_mean(past[max(0, n - 3) : n + 4], 1) for n in range(len(past))])
    ratios = past / np.where(weeks > 0, weeks, np.nan)
    patterns = [smoothed(median(ratios[kinds == kind]), 1) for kind in range(3)]
    return np.clip(np.nan_to_num(patterns, nan=1), 0.01, None)


def weather_forecast(table: Floats, today: int, *, is_solar: bool) -> Floats:
    """The recent climate by time of day, plus the latest departure from it, which fades."""
    slots = table.shape[1]
    past = table[: today + 1]
    age = np.arange(today, -1, -1.0)[:, None]
    # The sun's path moves quickly, and smoothing would carry light into the night.
    memory = 10 if is_solar else CLIMATE_DAYS
    climate = weighted_mean(past, np.exp(-age / memory))
    if not is_solar:
        climate = np.where(np.isnan(climate), np.nan, smoothed(climate, 3))
    known = np.flatnonzero(~np.isnan(past.ravel()))
    ahead = np.arange((today + 1) * slots, table.size).reshape(-1, slots)
    if not len(known):
        return np.full(ahead.shape, np.nan)
    values, usual = past.ravel()[known], climate[known % slots]
    fade = np.exp((known[-1] - ahead) * 24 / slots / ANOMALY_DECAY_H)
    recency = np.exp((known - known[-1]) * 24 / slots / (12 if is_solar else ANOMALY_MEMORY_H))
    if is_solar:
        ratio = recency @ values / max(recency @ usual, 1e-9)
        return np.asarray(climate * (1 + (ratio - 1) * fade))
    return np.asarray(climate + recency @ (values - usual) / recency.sum() * fade)
