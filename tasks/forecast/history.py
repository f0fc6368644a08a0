"""Forecasts from a series' own past, as it stood at each of many planning times.

A past is by local day, planning time and time of day. Its last day is that of the planning time,
and what was not known then is NaN. Forecasts are by rival, later day, planning time and time of
day. The method's own comes first, and then plain ones.
"""

import statistics

import numpy as np

from solver.arrays import Floats, Ints, Mask

PATTERN_DAYS = 56
RECENT_DAYS = 28
DEMAND_MEMORY_DAYS = 10.0
LEVEL_PERSISTENCE = 0.3
ANOMALY_MEMORY_H = 4.0
ANOMALY_DECAY_H = 48.0
CLIMATE_DAYS = 30
PROFILE_DAYS = 14
FADED_DAYS = 21
HOLIDAY = 7
"""The kind of day that follows the weekdays, which are 0 to 6."""
NO_DAY = -1
"""The kind of a day before the table began."""
DAYS_AT_NEW_LEVEL = 3
"""A long weekend's first two days are no new level."""
LEAST_STEP = 0.15
DAYS_AT_OLD_LEVEL = 7


def pasts_of(table: Floats, cut: int, backs: Ints) -> tuple[Floats, Ints]:
    """A table of days as it stood `backs` days before its step `cut`, and the days' numbers."""
    today, slot = divmod(cut - 1, table.shape[1])
    days = np.arange(backs.min(), today + 1)[:, None] - backs
    past = table[days.clip(0)]
    past[days < 0] = past[-1, :, slot + 1 :] = np.nan
    return past, days


def weighted_mean(table: Floats, weights: Floats | float) -> Floats:
    """Down each column. NaN is skipped, and is the result where nothing is left."""
    if (is_missing := np.isnan(table)).any():
        table = table.copy()
        table[is_missing] = 0
    weights = np.broadcast_to(weights, table.shape)
    sums, total = (np.einsum("i...,i...->...", each, weights) for each in (table, ~is_missing))
    return np.asarray(sums / np.where(total, total, np.nan))


def median(table: Floats) -> Floats:
    """Down each column, skipping NaN without a warning."""
    ordered, count = np.sort(table, axis=0), (~np.isnan(table)).sum(axis=0)
    if not len(table):
        return np.full(table.shape[1:], np.nan)
    middle = np.array([np.maximum(count - 1, 0) // 2, count // 2])
    return np.asarray(np.take_along_axis(ordered, middle, axis=0).mean(axis=0))


def smoothed(profiles: Floats, hours: float) -> Floats:
    """A triangular mean around the clock, `hours` each way."""
    slots = profiles.shape[1]
    reach = round(hours * slots / 24)
    shifts = np.arange(-reach, reach + 1)
    table = profiles[:, (np.arange(slots) + shifts[:, None]) % slots].swapaxes(0, 1)
    return weighted_mean(table, (reach + 1.0 - abs(shifts))[:, None, None])


def _from_the_end(is_marked: Mask) -> Ints:
    """Down each column: the marks from each row on."""
    return is_marked[::-1].cumsum(axis=0, dtype=np.int32)[::-1]


def _newest(table: Floats, count: int) -> Floats:
    """Only the last `count` values of each column, without the first rows if that empties them."""
    is_known = ~np.isnan(table)
    is_kept = is_known & (_from_the_end(is_known) <= count)
    first = is_kept.reshape(len(table), -1).any(axis=1).argmax()
    return np.where(is_kept[first:], table[first:], np.nan)


def _only(past: Floats, is_kept: Mask) -> Floats:
    """The days that are kept, closed up toward the newest."""
    rows = is_kept.argsort(axis=0, kind="stable")[len(past) - is_kept.sum(axis=0).max() :]
    at = rows, np.arange(past.shape[1])
    kept: Floats = past[at]
    kept[~is_kept[at]] = np.nan
    return kept


def _in_line(past: Floats) -> Floats:
    """By step and planning time."""
    return past.swapaxes(1, 2).reshape(-1, past.shape[1])


def plain_profiles(past: Floats) -> list[Floats]:
    """The newest value at each time of day, and the mean and the median of two weeks."""
    recent = _newest(past, PROFILE_DAYS)
    return [weighted_mean(_newest(recent, 1), 1), weighted_mean(recent, 1), median(recent)]


def demand_forecast(past: Floats, days: Ints, kinds: Ints, ahead: int) -> Floats:
    """A recent profile, times the pattern of each kind of day, times the last day's level.

    `kinds` are by the days' numbers. Medians and clipping keep an outage that slipped through the
    checks from dragging the forecast down.
    """
    each, slots = np.arange(past.shape[1]), past.shape[2]
    own_kinds = kinds[np.vstack([days, days[-1] + np.arange(1, ahead + 1)[:, None]]).clip(0)]
    # Holidays say little of the days after them, however many there have been.
    is_usual = own_kinds[:-ahead] != HOLIDAY
    has_kinds = (~np.isnan(past) & is_usual[..., None]).sum(axis=0).min(axis=1) >= 2
    own_kinds, later_kinds = np.split(own_kinds * has_kinds, [-ahead])
    is_usual = (days >= 0) & (own_kinds != HOLIDAY)
    is_usual &= _from_the_end(is_usual) <= PATTERN_DAYS
    is_used = is_usual.cumsum(axis=0) > 0
    rows = slice(is_used.any(axis=1).argmax(), None)
    past, is_usual = np.where(is_used[rows, :, None], past[rows], np.nan), is_usual[rows]
    own_kinds = np.where(is_used, own_kinds, NO_DAY)[rows]

    # Where holidays count as usual, the same days make other weeks.
    around = _weeks_around(past, is_usual, 2 * days[rows] + has_kinds)
    pattern = _patterns(past / np.where(around > 0, around, np.nan), own_kinds, is_usual)
    plain = _only(past / pattern[own_kinds, each], is_usual)
    is_enough = ~np.isnan(plain[-RECENT_DAYS:]).all(axis=0).any(axis=1)
    plain[:-RECENT_DAYS, is_enough] = np.nan
    plain = plain[-RECENT_DAYS:] if is_enough.all() else plain
    plain = at_newest_level(plain, median(plain))
    newest, mean, centre = plain_profiles(plain)
    plain = np.clip(plain, 0.8 * centre, 1.25 * centre)
    weights = np.exp(np.arange(-len(plain), 0) / DEMAND_MEMORY_DAYS)[:, None, None]
    profile = weighted_mean(plain, weights)

    ratios = _in_line(plain[-2:] / np.where(profile > 0, profile, np.nan))
    level = np.nan_to_num(weighted_mean(_newest(ratios, slots), 1), nan=1)[:, None]
    own = (1 + LEVEL_PERSISTENCE * (level - 1)) * profile
    rivals = np.array([own, level * profile, newest, mean, centre])
    return np.asarray(rivals[:, None] * pattern[later_kinds, each])


def _weeks_around(past: Floats, is_usual: Mask, names: Ints) -> Floats:
    """For each day, the profile of the seven usual days around it.

    Most pasts share most weeks, so each is worked out once. Days of the same name are the same,
    but for a past's last, which is cut short.
    """
    each, count = np.arange(past.shape[1]), is_usual.sum(axis=0)
    starts = (is_usual.cumsum(axis=0) - is_usual - 3).clip(0, count - 7)
    places = starts + np.arange(7)[:, None, None]
    rows = (~is_usual).argsort(axis=0, kind="stable")[places.clip(0), each]
    keys = 2 * names[rows[-1], each] + (rows[-1] == len(past) - 1)
    _, some, shared = np.unique(keys, return_index=True, return_inverse=True)
    day, own = np.unravel_index(some, keys.shape)
    weeks = np.where(places[:, day, own, None] < 0, np.nan, past[rows[:, day, own], own])
    # The median is a working day's, and their mean is steadier.
    middle = median(weeks)
    means = weighted_mean(weeks.clip(0.85 * middle, 1.15 * middle), 1)
    return np.asarray(means[shared.reshape(keys.shape)])


def _patterns(ratios: Floats, kinds: Ints, is_usual: Mask) -> Floats:
    """By kind of day: the ratio to the week around it, as far as that is not chance."""
    common = np.nan_to_num(median(_only(ratios, is_usual)), nan=1)
    ratios = ratios / np.where(common > 0, common, 1) - 1
    levels = weighted_mean(np.moveaxis(ratios, -1, 0), 1)[..., None]
    shapes = ratios - levels
    spreads = weighted_mean(np.moveaxis(shapes, -1, 0) ** 2, 1)[..., None]
    # The variance of a median of days, times their number.
    level_noise = np.nan_to_num(3.5 * median(_only(levels**2, is_usual)))
    shape_noise = np.nan_to_num(median(_only(spreads, is_usual)))
    patterns = np.ones((HOLIDAY + 1, *ratios.shape[1:]))
    for kind in range(HOLIDAY + 1):
        own = (kinds == kind) & ~np.isnan(levels[..., 0])
        count = own.sum(axis=0).clip(1)[:, None]
        level = np.nan_to_num(median(_only(levels, own)))
        shape = np.nan_to_num(smoothed(median(_only(shapes, own)), 1))
        patterns[kind] += _beyond(level, level_noise / count)
        patterns[kind] += _beyond(shape, shape_noise / count)
    # Until one has been seen, a holiday is like the quietest day of the week.
    unseen = np.flatnonzero(~own.any(axis=0))
    patterns[HOLIDAY, unseen] = patterns[patterns[:HOLIDAY, unseen].mean(axis=2).argmin(0), unseen]
    return patterns.clip(0.01)


def _beyond(departures: Floats, noise: Floats) -> Floats:
    """Shrunk toward nothing by the share of each that chance explains, as James and Stein do."""
    size = (departures**2).mean(axis=1, keepdims=True)
    return np.asarray(departures * (1 - noise / np.where(size, size, np.inf)).clip(0))


def weather_forecast(past: Floats, ahead: int, *, is_solar: bool) -> Floats:
    """The recent climate by time of day, plus the latest departure from it, which fades."""
    days, count, slots = past.shape
    age = np.arange(days - 1, -1, -1.0)[:, None, None]
    # The sun's path moves quickly, and smoothing would carry light into the night.
    memory = 10 if is_solar else CLIMATE_DAYS
    climate = weighted_mean(past, np.exp(-age / memory))
    if not is_solar:
        climate = np.where(np.isnan(climate), np.nan, smoothed(climate, 3))
    # Older values than these have faded to less than rounding.
    values, each = _newest(_in_line(past), FADED_DAYS * slots), np.arange(count)
    steps = np.arange(-len(values), 0)[:, None]
    last = -1 - (~np.isnan(values))[::-1].argmax(axis=0)
    later = np.arange(ahead * slots).reshape(ahead, 1, slots)
    fade = np.exp((last[:, None] - later) * 24 / slots / ANOMALY_DECAY_H)
    hours_old = (last - steps).clip(0) * 24 / slots
    recency = ~np.isnan(values) * np.exp(-hours_old / (12 if is_solar else ANOMALY_MEMORY_H))
    seen, usual = (
        np.nansum(recency * table, axis=0)[:, None]
        for table in (values, climate.T[steps[:, 0] % slots])
    )
    plain = plain_profiles(past)
    if is_solar:
        own = climate * (1 + (seen / usual.clip(1e-9) - 1) * fade)
    else:
        own = climate + (seen - usual) / recency.sum(axis=0).clip(1)[:, None] * fade
        # Gales lift a mean far above what a usual day gives.
        typical = median(_newest(values, PROFILE_DAYS * slots))[:, None]
        newest, by_hour = values[last, each, None], smoothed(plain[-1], 3)
        plain += [
            newest,
            by_hour,
            by_hour + (newest - by_hour[each, last % slots, None]) * fade**8,
            typical + (newest - typical) * fade**4,
        ]
    return np.array(np.broadcast_arrays(own, *plain))


def at_newest_level(past: Floats, profiles: Floats) -> Floats:
    """With the days before a step in the load, as when a plant opens, scaled to the level since.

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
    if len(levels) < DAYS_AT_OLD_LEVEL + DAYS_AT_NEW_LEVEL:
        return None
    # A step falls within a day, so that day is left out of both sides.
    jumps = abs(levels[2:] - levels[:-2])
    for middle in np.flatnonzero(jumps > LEAST_STEP)[::-1] + 1:
        before, since = (
            levels[max(middle - 2 * DAYS_AT_OLD_LEVEL, 0) : middle],
            levels[middle + 1 :],
        )
        if len(before) < DAYS_AT_OLD_LEVEL or len(since) < DAYS_AT_NEW_LEVEL:
            continue
        old, new = statistics.median(before.tolist()), statistics.median(since.tolist())
        scatter = statistics.median(abs(before - old).tolist()) + statistics.median(
            abs(since - new).tolist()
        )
        step = abs(new - old)
        if step > max(LEAST_STEP, 6 * scatter) and abs(since - new).max() < step / 2:
            return middle, np.exp(new - old), np.exp(new - levels[middle])
    return None
