"""Readings that leap out of a series for a few hours at most."""

import numpy as np

from solver.arrays import Floats, Mask
from tasks.ingest.cleaning.hours import DAY_S, HOUR_S, LEAST_DAYS, Hours, quantile, runs

LONGEST_S = 6 * HOUR_S
LEAPS = {"temp_c": 15.0, "wind_m_s": 15.0}
"""From one reading to the next. A front or a squall is slower, or stays."""


def in_load(hours: Hours, supply_kw: float) -> Mask:
    """Far above the usual daily peak. The more the peaks vary, the further that has to be."""
    t, v = hours.times, hours.values
    found = np.zeros(len(v), bool)
    peaks = np.maximum.reduceat(v, np.flatnonzero(np.diff(hours.of_row // 24, prepend=-1)))
    if len(hours.whole_days) < LEAST_DAYS or not peaks.any():
        return found
    low, peak, high = np.quantile(peaks[peaks > 0], [0.25, 0.5, 0.75])
    limit = peak * np.clip(1 + 12 * (high - low) / peak, 1.5, 4.5)
    # A logger that writes a code every day has made that the usual peak.
    busy = np.median(quantile(hours.whole_days, 0.75, axis=1))
    if busy > 0:
        limit = min(limit, max(supply_kw, 4.5 * busy))
    is_high = v > limit
    for first, last in runs(is_high):
        burst = v[first : last + 1]
        beside = max([*v[max(first - 1, 0) : first], *v[last + 1 : last + 2]], default=np.inf)
        # An afternoon of unusual work can be as high as a brief spike.
        longest = LONGEST_S if burst.max() > 3.5 * peak else LONGEST_S / 2
        if t[last] - t[first] >= longest or burst.max() < 1.7 * beside:
            continue
        if burst.max() > supply_kw or not _is_a_habit(hours, first + int(burst.argmax())):
            found[first : last + 1] = True
    return found


def _is_a_habit(hours: Hours, row: int) -> bool:
    """A ferry that charges twice a week does so at about the same time, and the same power."""
    t, v = hours.times, hours.values
    since = t[(v > v[row] / 1.3) & (v < v[row] * 1.3)] - t[row]
    days = np.round(since / DAY_S)
    return len(np.unique(days[abs(since - days * DAY_S) <= 1.5 * HOUR_S])) >= 3


def in_weather(times: Floats, values: Floats, column: str) -> Mask:
    """A leap that is undone within hours, or that the newest rows have yet to confirm."""
    found, leap, steps = np.zeros(len(values), bool), LEAPS[column], np.diff(values)
    # The wind does drop at once, in the eye of a storm.
    leaps = (steps if column == "wind_m_s" else abs(steps)) > leap
    for row in np.flatnonzero(leaps & (np.diff(times) <= 3 * HOUR_S)) + 1:
        usual = np.median(values[np.searchsorted(times, times[row] - 3 * DAY_S) : row])
        # A leap towards the usual ends a fault, or interrupts one.
        if found[row - 1] or abs(values[row] - usual) < abs(values[row - 1] - usual):
            continue
        end = int(np.searchsorted(times, times[row] + LONGEST_S, "right"))
        is_back = (values[row:end] - values[row - 1]) * np.sign(steps[row - 1]) < leap / 2
        if is_back.any():
            found[row : row + int(is_back.argmax())] = True
        elif end == len(values):
            found[row:] = True
    return found


def in_the_dark(hours: Hours, rated_kw: float) -> Mask:
    """PV output at an hour at which the sunny days around it have none. It needs no position."""
    found, table = np.zeros(len(hours.values), bool), np.nan_to_num(hours.table)
    near = np.max([np.roll(table, shift, axis=1) for shift in range(-2, 3)], axis=0)
    is_sunny = table.max(axis=1) > 0.1 * rated_kw
    is_dark = is_sunny[:, None] & (near < 0.005 * rated_kw) & ~np.isnan(hours.table)
    dark, lit = (_on_days_around(each) for each in (is_dark, near >= 0.005 * rated_kw))
    is_night = ((dark >= LEAST_DAYS) & (lit == 0)).ravel()[hours.of_row]
    found[is_night & (hours.values > 0.1 * rated_kw)] = True
    return found


def _on_days_around(marked: Mask) -> Floats:
    """How many of the five days on either side have each hour marked."""
    sums = np.pad(marked, ((6, 5), (0, 0))).cumsum(axis=0)
    return np.asarray(sums[11:] - sums[:-11] - marked, float)
