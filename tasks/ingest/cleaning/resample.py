"""Time-weighted means of one column over steps. Times are Unix seconds."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from solver.arrays import Floats

_LONGEST_HOLD_S = 3600


def seconds(times: pd.DatetimeIndex) -> Floats:
    return times.to_numpy("datetime64[us]").astype(np.int64) / 1e6


class Curve(NamedTuple):
    """Straight pieces, in order and not overlapping."""

    start: Floats
    end: Floats
    first: Floats
    last: Floats
    filled: list[tuple[float, float]]
    """The spans that were made up."""


def curve(times: Floats, values: Floats, interval: float, is_mean: bool, max_gap: float) -> Curve:
    """A mean holds through its interval; readings are joined by lines. There must be a value."""
    known = ~np.isnan(values)
    t, v = times[known], values[known]
    if is_mean:
        held = np.minimum(times + interval, np.r_[times[1:], np.inf])[known]
        gap = t[1:] - held[:-1]
        is_whole = gap <= interval / 10
        is_bridged = is_whole | (gap <= max_gap)
    else:
        is_whole = np.diff(t) <= 1.5 * interval
        is_bridged = is_whole | (np.diff(t) - interval <= max_gap)
        # A reading with no near successor stands for one interval.
        held = np.where(np.r_[is_bridged, False], t, t + interval)
    is_filled = is_bridged & ~is_whole
    filled = list(zip(held[:-1][is_filled], t[1:][is_filled], strict=True))
    # Each value gives two pieces, its own and the line to the next, either of which may be empty.
    start = np.c_[t, held].ravel()
    end = np.c_[held, np.where(np.r_[is_bridged, False], np.r_[t[1:], 0], held)].ravel()
    first, last = np.repeat(v, 2), np.c_[v, np.r_[v[1:], 0]].ravel()
    # The nearest value stands in for empty rows at either end, and for the wait to a first reading.
    limit = min(max_gap, _LONGEST_HOLD_S)
    lead = max(t[0] - times[0], 0 if is_mean else min(interval, limit))
    if 0 < lead <= limit:
        start[0] -= lead
        filled.append((start[0], t[0]))
    if 0 < (trail := times[-1] - t[-1]) <= limit:
        end[-1], last[-1] = held[-1] + trail, v[-1]
        filled.append((held[-1], end[-1]))
    used = end > start
    return Curve(start[used], end[used], first[used], last[used], filled)


def means(line: Curve, starts: Floats, length: float) -> tuple[Floats, Floats]:
    """Each step's mean over the part that the curve covers, and that part's share of the step."""
    widths = line.end - line.start
    areas = np.r_[0, np.cumsum(widths * (line.first + line.last) / 2)]
    covers = np.r_[0, np.cumsum(widths)]

    def up_to(moments: Floats) -> tuple[Floats, Floats]:
        piece = np.maximum(np.searchsorted(line.start, moments, side="right") - 1, 0)
        into = np.clip(moments - line.start[piece], 0, widths[piece])
        slope = (line.last[piece] - line.first[piece]) / widths[piece]
        return areas[piece] + into * (line.first[piece] + slope * into / 2), covers[piece] + into

    (area_0, cover_0), (area_1, cover_1) = up_to(starts), up_to(starts + length)
    cover = cover_1 - cover_0
    mean = np.divide(area_1 - area_0, cover, out=np.full(len(starts), np.nan), where=cover > 0)
    return np.round(mean, 6) + 0.0, cover / length
