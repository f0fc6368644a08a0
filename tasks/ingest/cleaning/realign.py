"""Move a series onto other dates or another clock."""

from dataclasses import replace
from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from tasks.errors import BadInput
from tasks.ingest import tidy
from tasks.ingest.series import MARGIN, Note, Series

_WEEK = timedelta(weeks=1)


def same_clock(moment: datetime, there: str, here: str) -> datetime:
    """The moment at which the clock `here` shows what the clock `there` shows at `moment`."""
    moved = moment.astimezone(ZoneInfo(there)).replace(tzinfo=ZoneInfo(here))
    return moved.astimezone(ZoneInfo("UTC"))


def by_wall_clock(series: Series, there: str, here: str) -> Series:
    if there == here:
        return series
    notes = [
        replace(
            note,
            start=note.start and same_clock(note.start, there, here),
            end=note.end and same_clock(note.end, there, here),
        )
        for note in series.notes
    ]
    notes.append(
        Note(
            None,
            None,
            None,
            "borrowed",
            f"local times in {there} are used as the site's local times",
        )
    )
    return replace(series, frame=_on_clock(_wall(series, there), here), notes=tuple(notes))


def repeated(
    series: Series, where: str, there: str, here: str, start: datetime, end: datetime
) -> Series:
    """Tile whole weeks, so that a date always gets the same weekday of the same week."""
    wall = _wall(series, there)
    first, last = wall.index[0], wall.index[-1] + series.interval
    period = (last - first) // _WEEK * _WEEK
    if not period:
        raise BadInput(
            f"{where} covers {(last - first) / timedelta(days=1):.1f} days, and `repeat` needs at "
            "least one whole week. Add more days, or remove `repeat`."
        )
    wall = wall[wall.index < first + period]
    low, high = (
        time.replace(tzinfo=None) - first for time in (start - 2 * MARGIN, end + 2 * MARGIN)
    )
    shifts = [turn * period for turn in range(low // period, high // period + 1)]
    tiles = pd.concat([wall.set_axis(wall.index + shift) for shift in shifts])
    notes = [note for note in series.notes if note.start is None]
    notes += [
        replace(
            note,
            start=same_clock(same_clock(note.start, there, "UTC") + shift, "UTC", here),
            end=same_clock(same_clock(note.end, there, "UTC") + shift, "UTC", here),
        )
        for note in series.notes
        for shift in shifts
        if note.start and note.end
    ]
    detail = (
        f"the {period.days} days from {first:%Y-%m-%d} repeat, matched by weekday and local time"
    )
    notes.append(Note(None, None, None, "borrowed", detail))
    return replace(series, frame=_on_clock(tiles, here), notes=tuple(notes), is_timeless=True)


def typical_year(series: Series, offset: timedelta, start: datetime, end: datetime) -> Series:
    """Give each hour the values of the same day and hour. 29 February repeats the 28th."""
    zone = timezone(offset)
    first = pd.Timestamp(start - MARGIN).tz_convert(zone).floor("h")
    times = tidy.index(pd.date_range(first, pd.Timestamp(end + MARGIN).tz_convert(zone), freq="h"))

    def hour_of_year(index: pd.DatetimeIndex) -> "pd.Index[int]":
        local = index.tz_convert(zone)
        day = local.month * 100 + local.day
        return day.where(day != 229, 228) * 100 + local.hour

    columns = {}
    for name in series.frame.columns:
        # A reading at 24:00 belongs to the day that it ends, as the next may be of another year.
        back = timedelta(0) if name in series.means else tidy.HOUR
        values = series.frame[name].dropna()
        values = values.set_axis(hour_of_year(pd.DatetimeIndex(values.index) - back))
        columns[name] = (
            values[~values.index.duplicated()].reindex(hour_of_year(times - back)).to_numpy()
        )
    detail = "a typical year is applied to these dates; it is not measured data for them"
    notes = [note for note in series.notes if note.start is None]
    notes.append(Note(None, None, None, "borrowed", detail))
    return replace(series, frame=pd.DataFrame(columns, times), notes=tuple(notes), is_timeless=True)


def _wall(series: Series, zone: str) -> pd.DataFrame:
    """On naive clock times. Of an hour that the clock repeats, the first pass is kept."""
    wall = series.frame.set_axis(series.times.tz_convert(zone).tz_localize(None))
    return wall[~wall.index.duplicated()].sort_index()


def _on_clock(wall: pd.DataFrame, zone: str) -> pd.DataFrame:
    """An hour that the clock repeats gets its values twice, and one that it skips loses them."""
    clock = pd.DatetimeIndex(wall.index)
    passes = (
        clock.tz_localize(zone, ambiguous=np.full(len(clock), is_summer), nonexistent="NaT")
        for is_summer in (True, False)
    )
    both = pd.concat([wall.set_axis(tidy.index(times)) for times in passes])
    return both[both.index.notna() & ~both.index.duplicated()].sort_index()
