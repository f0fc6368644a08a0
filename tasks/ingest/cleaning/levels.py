"""Stretches in which a meter reads on another scale, or next to nothing."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Mask
from tasks.ingest.cleaning.hours import DAY_S, HOUR_S, LEAST_DAYS, Hours, quantile, runs

OTHER_SCALE = 4.0
"""A season doubles a load, or trebles it. A wrong unit or transformer does more."""
LEAST_SHARE_OF_SUPPLY = 0.002
OVERLOAD = 1.2
"""Cold panels under a bright cloud, and turbines in a gust, do pass their nameplates."""


class Stretch(NamedTuple):
    rows: slice
    factor: float
    """Its level, as a multiple of the usual one."""
    may_be_right: bool
    """It comes first and suits the plant, so it may be all the later rows that are wrong."""


def of_demand(hours: Hours, supply_kw: float) -> Iterator[Stretch]:
    """Each hour is set against the same hour of the usual days, so a weekend is no fault."""
    if len(hours.whole_days) < LEAST_DAYS:
        return
    usual = _usual_days(hours.whole_days, supply_kw)
    low, middle, high = (
        np.tile(quantile(usual, share, axis=0), len(hours.table)) for share in (0.1, 0.5, 0.9)
    )
    means = hours.means
    for is_outside, least_h in ((means > 2 * high, 6), (means < low / 2, 12)):
        for first, last in _stretches(is_outside, ~np.isnan(means)):
            span = slice(first, last + 1)
            marked = is_outside[span] & (middle[span] > 0)
            if last + 1 - first < least_h or not marked.any():
                continue
            factor = float(np.median(means[span][marked] / middle[span][marked]))
            if 1 / OTHER_SCALE < factor < OTHER_SCALE:
                continue
            is_first = first <= hours.of_row[0] + 24 and last - first >= 48
            suits = _suits(np.nanmedian(means[span]), supply_kw)
            yield Stretch(_with_edges(hours, first, last), factor, bool(is_first and suits))


def _stretches(is_outside: Mask, is_known: Mask) -> Iterator[tuple[int, int]]:
    """A quiet day on a wrong scale may look usual, so a long stretch reaches across one."""
    pieces = list(runs(is_outside, 1, np.cumsum(is_known, dtype=float)))
    lasting = np.zeros(len(is_outside), bool)
    for first, last in pieces:
        lasting[first : last + 1] = last - first >= 3
    return runs(lasting, 18)


def _with_edges(hours: Hours, first: int, last: int) -> slice:
    """A fault begins within an hour, whose mean may hide it."""
    reach = int(len(hours.values) > 1.5 * np.count_nonzero(~np.isnan(hours.means)))
    return hours.rows(first - reach, last + reach)


def _suits(level: Floats, supply_kw: float) -> Mask:
    if np.isinf(supply_kw):
        return np.asarray(level > 0)
    return np.asarray((level > LEAST_SHARE_OF_SUPPLY * supply_kw) & (level <= supply_kw))


def _usual_days(days: Floats, supply_kw: float) -> Floats:
    """Of the days that suit the plant, those on the scale that most of them share."""
    if (suits := _suits(quantile(days, 0.5, axis=1), supply_kw)).sum() >= 2:
        days = days[suits]
    low, high = quantile(days, 0.1, axis=1), quantile(days, 0.9, axis=1)
    # A closed day lowers only the peak, and rooftop PV only the trough. A scale moves both.
    base = np.quantile(low, 0.5, method="higher")
    peak = np.median(high[(low >= base / 2.5) & (low <= base * 2.5)])
    is_above = (low > 2.5 * base) & (high > 2.5 * peak)
    is_below = (low < base / 2.5) & (high < peak / 2.5)
    return np.asarray(days[~is_above & ~is_below])


def over_rating(times: Floats, values: Floats, rated_kw: float) -> Mask:
    """More than a renewable can give. A series that always passes its rating is only cut to it."""
    is_over = values > OVERLOAD * rated_kw
    thirds = np.array_split(is_over, 3)
    if all(each.sum() > 0.05 * len(each) for each in thirds):
        is_over = values > 20 * rated_kw
    return with_rows_between(times, is_over)


def with_rows_between(times: Floats, is_wrong: Mask) -> Mask:
    """On a wrong scale, a night or a lull is still within limits, and is still wrong."""
    found = is_wrong.copy()
    for first, last in runs(is_wrong, DAY_S, times):
        if times[last] - times[first] > 12 * HOUR_S and is_wrong[first : last + 1].mean() > 0.2:
            found[first : last + 1] = True
    return found
