"""Forecasts from a series' own past.

Each takes a table with a row a local day and a column a time of day, NaN from the planning time
on. It gives rival forecasts of the table's last rows: its own first, and then plain ones.
"""

import numpy as np

from solver.arrays import Floats, Ints
from tasks.forecast.new_level import at_newest_level

PATTERN_DAYS = 56
RECENT_DAYS = 28
DEMAND_MEMORY_DAYS = 10.0
LEVEL_PERSISTENCE = 0.3
ANOMALY_MEMORY_H = 4.0
ANOMALY_DECAY_H = 48.0
CLIMATE_DAYS = 30
PROFILE_DAYS = 14
HOLIDAY = 7
"""The kind of day that follows the weekdays, which are 0 to 6."""


def weighted_mean(table: Floats, weights: Floats | float) -> Floats:
    """Down each column. NaN is skipped, and is the result where nothing is left."""
    present = np.where(np.isnan(table), 0, weights)
    total = present.sum(axis=0)
    return np.asarray((np.nan_to_num(table) * present).sum(axis=0) / np.where(total, total, np.nan))


def median(table: Floats) -> Floats:
    """Down each column, skipping NaN without a warning."""
    ordered, count = np.sort(table, axis=0), (~np.isnan(table)).sum(axis=0)
    if not len(table):
        return np.full(table.shape[1:], np.nan)
    middle = np.array([np.maximum(count - 1, 0) // 2, count // 2])
    return np.asarray(np.take_along_axis(ordered, middle, axis=0).mean(axis=0))


def smoothed(profile: Floats, hours: float) -> Floats:
    """A triangular mean around the clock, `hours` each way."""
    reach = round(hours * len(profile) / 24)
    shifts = np.arange(-reach, reach + 1)
    table = profile[(np.arange(len(profile)) + shifts[:, None]) % len(profile)]
    return weighted_mean(table, (reach + 1.0 - abs(shifts))[:, None])


def plain_profiles(past: Floats) -> list[Floats]:
    """The newest value at each time of day, and the mean and the median of two weeks."""
    newer = (~np.isnan(past))[::-1].cumsum(axis=0)[::-1]
    recent = np.where(newer <= PROFILE_DAYS, past, np.nan)
    return [weighted_mean(past, 1.0 * (newer == 1)), weighted_mean(recent, 1), median(recent)]


def demand_forecast(table: Floats, kinds: Ints, today: int) -> Floats:
    """A recent profile, times the pattern of each kind of day, times the last day's level.

    `today` is the row of the planning time. Medians and clipping keep an outage that slipped
    through the checks from dragging the forecast down.
    """
    past, past_kinds = table[: today + 1], kinds[: today + 1]
    # Holidays say little of the days after them, however many there have been.
    is_usual = past_kinds != HOLIDAY
    if (~np.isnan(past[is_usual])).sum(axis=0).min() < 2:
        is_usual, kinds = np.ones_like(is_usual), np.zeros_like(kinds)
    first = np.flatnonzero(is_usual)[-PATTERN_DAYS:][0]
    past, past_kinds, is_usual = past[first:], kinds[first : today + 1], is_usual[first:]
    pattern = _patterns(past, past_kinds)
    whole = (past / pattern[past_kinds])[is_usual]
    plain = whole if np.isnan(whole[-RECENT_DAYS:]).all(axis=0).any() else whole[-RECENT_DAYS:]
    plain = at_newest_level(plain, median(plain))
    newest, mean, centre = plain_profiles(plain)
    plain = np.clip(plain, 0.8 * centre, 1.25 * centre)
    weights = np.exp(np.arange(-len(plain), 0) / DEMAND_MEMORY_DAYS)[:, None]
    profile = weighted_mean(plain, weights)

    ratios = (plain / np.where(profile > 0, profile, np.nan)).ravel()[-2 * len(profile) :]
    last_day = ratios[~np.isnan(ratios)][-len(profile) :]
    level = last_day.mean() if len(last_day) else 1
    own = (1 + LEVEL_PERSISTENCE * (level - 1)) * profile
    rivals = np.array([own, level * profile, newest, mean, centre])
    return np.asarray(rivals[:, None] * pattern[kinds[today + 1 :]])


def _patterns(past: Floats, kinds: Ints) -> Floats:
    """By kind of day and time: the ratio to the week around it, as far as that is not chance."""
    usual = np.flatnonzero(kinds != HOLIDAY)
    length = min(len(usual), 7)
    starts = (np.searchsorted(usual, np.arange(len(past))) - 3).clip(0, len(usual) - length)
    # The median is a working day's, and their mean is steadier.
    weeks = past[usual[starts + np.arange(length)[:, None]]]
    middle = median(weeks)
    around = weighted_mean(weeks.clip(0.85 * middle, 1.15 * middle), 1)
    ratios = past / np.where(around > 0, around, np.nan)
    common = np.nan_to_num(median(ratios[usual]), nan=1)
    ratios = ratios / np.where(common > 0, common, 1) - 1
    levels = weighted_mean(ratios.T, 1)
    shapes = ratios - levels[:, None]
    # The variance of a median of days, times their number.
    level_noise = np.nan_to_num(3.5 * median(levels[usual, None] ** 2)[0])
    shape_noise = np.nan_to_num(median(weighted_mean(shapes[usual].T ** 2, 1)[:, None])[0])
    patterns = np.ones((HOLIDAY + 1, past.shape[1]))
    for kind in range(HOLIDAY + 1):
        own = (kinds == kind) & ~np.isnan(levels)
        if count := own.sum():
            level = median(levels[own, None])
            shape = np.nan_to_num(smoothed(median(shapes[own]), 1))
            patterns[kind] += _beyond(level, level_noise / count)
            patterns[kind] += _beyond(shape, shape_noise / count)
        elif kind == HOLIDAY:
            # Until one has been seen, a holiday is like the quietest day of the week.
            patterns[kind] = patterns[patterns[:kind].mean(axis=1).argmin()]
    return patterns.clip(0.01)


def _beyond(departure: Floats, noise: float) -> Floats:
    """Shrunk toward nothing by the share of it that chance explains, as James and Stein do."""
    size = float((departure**2).mean())
    return departure * max(1 - noise / size, 0) if size else departure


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
        return np.full((1, *ahead.shape), np.nan)
    values, usual = past.ravel()[known], climate[known % slots]
    fade = np.exp((known[-1] - ahead) * 24 / slots / ANOMALY_DECAY_H)
    recency = np.exp((known - known[-1]) * 24 / slots / (12 if is_solar else ANOMALY_MEMORY_H))
    plain = plain_profiles(past)
    if is_solar:
        ratio = recency @ values / max(recency @ usual, 1e-9)
        own = climate * (1 + (ratio - 1) * fade)
    else:
        own = climate + recency @ (values - usual) / recency.sum() * fade
        # Gales lift a mean far above what a usual day gives.
        typical, by_hour = np.median(values[-PROFILE_DAYS * slots :]), smoothed(plain[-1], 3)
        plain += [
            np.full(slots, values[-1]),
            by_hour,
            by_hour + (values[-1] - by_hour[known[-1] % slots]) * fade**8,
            typical + (values[-1] - typical) * fade**4,
        ]
    return np.array([own, *(np.broadcast_to(each, ahead.shape) for each in plain)])
