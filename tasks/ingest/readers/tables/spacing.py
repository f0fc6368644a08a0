"""Tables whose rows are not all one interval apart."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from tasks.errors import BadInput
from tasks.ingest import tidy
from tasks.ingest.series import Series

_LEAST_RUN, _LEAST_ROWS = 5, 12
"""A spacing of its own has so many rows on end, and so many in all. Fewer are lost rows."""
_LONGEST_S = 6 * 3600
_HELD_H = 24


def own_lengths(index: pd.DatetimeIndex, usual: timedelta, side: int) -> pd.TimedeltaIndex | None:
    """By row, the spacing that the log kept after it (1) or before it (-1). None if it has one."""
    times = pd.Series(index.dropna().unique().sort_values())
    gaps = times.diff().dt.total_seconds()
    run = (~(gaps / gaps.shift()).between(0.9, 1.1)).cumsum()
    steady = gaps.groupby(run).transform("median")
    steady = steady.where(steady < 55, (steady / 60).round() * 60).round()
    steady = steady.where((run.map(run.value_counts()) >= _LEAST_RUN) & (steady <= _LONGEST_S))
    steady = steady.where(steady.map(steady.value_counts()) >= _LEAST_ROWS)
    if steady.isna().all():
        return None
    # The usual spacing of uneven rows is only rough.
    is_finer = usual.total_seconds() < steady.max() / 3
    if not is_finer and steady.max() < 1.4 * steady.min():
        return None
    by_time = steady.shift(-1 * (side > 0)).ffill().bfill().set_axis(times)
    return pd.TimedeltaIndex(pd.to_timedelta(by_time.reindex(index), "s")).as_unit("us")


def require_known_lengths(
    where: str, starts: pd.DatetimeIndex, lengths: pd.TimedeltaIndex, are_means: bool
) -> None:
    """A few wider rows on end may be a change of interval, or rows that were lost."""
    own = pd.Series(lengths, starts).groupby(level=0).first()
    gaps = own.index.to_series().diff().shift(-1)
    gaps = gaps.dt.round("min" if own.min() >= timedelta(minutes=2) else "s")
    odd = (gaps != own) & (gaps == gaps.shift()) & (gaps == gaps.shift(2))
    if not are_means or odd.any() or (gaps < own / 1.5).mean() > 0.5:
        raise BadInput(
            f"{where} holds energy, which gives a power only over known intervals. Space the "
            "rows evenly or give each its start and end, and have `time_marks` at start or end. "
            "If it is a meter's running total, set `running_total` to true."
        )


def with_ends(series: Series, starts: pd.DatetimeIndex, lengths: pd.TimedeltaIndex) -> Series:
    """A mean holds for the longest interval or to the next row, so a shorter one needs an end."""
    times, is_short = series.times, lengths < pd.Timedelta(series.interval)
    ends = tidy.index((starts + lengths)[is_short])
    # A logger that stamps a little late has left no gap.
    rows = times.append(times[-1:] + series.interval)
    later = pd.DatetimeIndex(rows[times.searchsorted(starts[is_short], "right")])
    every = times.union(ends[later - ends > lengths[is_short] / 4])
    return replace(series, frame=series.frame.reindex(tidy.index(pd.DatetimeIndex(every))))


def held(series: Series) -> Series:
    """For a log that is written only when the value changes: each holds to the next, or a day."""
    times, rows = series.times, np.arange(len(series.times))
    gaps = np.append((times[1:] - times[:-1]) / series.interval, 1)
    counts = np.ceil(gaps - 0.1).clip(1, _HELD_H * tidy.HOUR / series.interval).astype(int)
    nth = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
    repeated = tidy.index(times.repeat(counts) + nth * pd.Timedelta(series.interval))
    return replace(series, frame=series.frame.iloc[rows.repeat(counts)].set_axis(repeated))
