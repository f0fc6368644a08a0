"""Rows in file order to a sorted series with one row for each time."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from tasks.errors import BadInput
from tasks.ingest.series import Note, Series

HOUR = timedelta(hours=1)


def index(times: Sequence[datetime | None] | pd.DatetimeIndex) -> pd.DatetimeIndex:
    if isinstance(times, pd.DatetimeIndex) and times.tz:
        return times.tz_convert("UTC").as_unit("us").rename("time")
    moments = times if isinstance(times, pd.DatetimeIndex) else np.array(times, object)
    return pd.DatetimeIndex(pd.to_datetime(moments, utc=True), name="time").as_unit("us")


def usual_interval(times: pd.DatetimeIndex) -> tuple[timedelta, bool]:
    """The commonest spacing, and whether most rows keep to it."""
    gaps = pd.Series(times.dropna().unique().sort_values()).diff().dropna()
    if gaps.empty:
        return HOUR, False
    # Loggers stamp a few seconds late, and not always by as many.
    gaps = gaps.dt.round("min") if gaps.median() >= timedelta(minutes=2) else gaps
    usual = gaps[gaps > timedelta(0)].mode().iloc[0]
    is_even = (gaps == usual).mean() >= 0.5
    interval = usual if is_even else gaps.sort_values().iloc[3 * len(gaps) // 4]
    return interval.to_pytimedelta(), bool(is_even)


def noted(
    times: "pd.Index[Any]", column: str | None, kind: str, detail: str, interval: timedelta
) -> list[Note]:
    """One note for each run of neighbouring times."""
    if times.empty or (times := pd.DatetimeIndex(times.dropna().unique().sort_values())).empty:
        return []
    starts = np.r_[True, (times[1:] - times[:-1]) > pd.Timedelta(interval)]
    return [
        Note(column, first.to_pydatetime(), last.to_pydatetime() + interval, kind, detail)
        for first, last in zip(times[starts], times[np.roll(starts, -1)], strict=True)
    ]


def tidy(
    where: str,
    times: pd.DatetimeIndex,
    values: Mapping[str, Any],
    *,
    interval: timedelta = HOUR,
    means: Iterable[str] = (),
    notes: Iterable[Note] = (),
    are_reports: bool = False,
) -> Series:
    """Station reports that share a time are averaged. Other rows that do must agree."""
    frame = pd.DataFrame({name: np.asarray(v, float) + 0.0 for name, v in values.items()}, times)
    frame = frame[times.notna()]
    found = list(notes)
    if frame.empty:
        raise BadInput(f"{where} holds no rows that can be used. Export or download it again.")
    if frame.index.has_duplicates:
        repeated = frame.index[frame.index.duplicated()]
        groups = frame.groupby(level=0)
        frame, differ = groups.mean(), groups.max() > groups.min()
        clashes = frame.index[differ.any(axis=1)]
        if are_reports:
            detail = "reports that share a time were averaged"
            found += noted(clashes, None, "merged", detail, interval)
        elif len(clashes) > max(2, len(frame) / 2):
            raise BadInput(
                f"{where} has several different rows for most times, first at "
                f"{clashes[0]:%Y-%m-%d %H:%M} UTC. Keep one meter to a column, and give every "
                "row its date and time of day."
            )
        else:
            frame = frame.mask(differ)
            detail = "duplicate rows disagree, so neither is used"
            for name in frame.columns:
                found += noted(frame.index[differ[name]], name, "flagged", detail, interval)
            detail = "a duplicate row was left out"
            found += noted(repeated[~repeated.isin(clashes)], None, "dropped", detail, interval)
    return Series(frame.sort_index(), interval, frozenset(means), tuple(found))
