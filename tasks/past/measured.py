"""The days as they came, with short gaps filled alike for every policy."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from solver import Scenarios
from solver.arrays import Floats
from tasks.errors import BadInput
from tasks.forecast.gathered import Gathered
from tasks.forecast.meter_faults import DOUBTS, in_words
from tasks.forecast.predict import profiles
from tasks.forecast.quantity import idle_ratings
from tasks.ingest.cleaning.bad_values import FAULTS
from tasks.ingest.cleaning.on_steps import Stepped
from tasks.site.day import day_of
from tasks.site.model import Site, as_run

LONGEST_GAP_H = 12


@dataclass(frozen=True, eq=False)
class MeasuredDay:
    date: date
    actual: Scenarios | None
    """None where a gap is too long to fill."""
    remark: str = ""
    fine: Scenarios | None = None
    """The same day on the steps at which policies act."""


def measured_days(
    site: Site, dates: Sequence[date], every: Sequence[Gathered]
) -> list[MeasuredDay]:
    """`dates` are consecutive, and each source's `ahead` holds its record of them."""
    days = fine = _days(site, dates, every)
    if site.acting_minutes < site.step_minutes:
        if site.acting_minutes < (own := record_minutes(every)):
            raise BadInput(
                f"{site.name}: simulate.step_minutes is {site.acting_minutes}, but the demand "
                f"data has a value only every {own:g} minutes. Give that, or more."
            )
        fine = _days(as_run(site), dates, every)
    return [
        replace(day, fine=other.actual)
        if day.actual and other.actual
        else MeasuredDay(day.date, None, other.remark if day.actual else day.remark)
        for day, other in zip(days, fine, strict=True)
    ]


def record_minutes(every: Sequence[Gathered]) -> float:
    """The time between the demand's values."""
    (piece,) = (each.ahead for each in every if each.feed.label == "demand")
    return piece.series.interval.total_seconds() / 60 if piece and len(piece.series.times) else 0


def joined(days: Sequence[MeasuredDay]) -> Scenarios | None:
    """The days that have data, end to end, on the steps at which policies act."""
    found = [day.fine for day in days if day.fine]
    return found[0].end_to_end(found[1:]) if found else None


def _days(site: Site, dates: Sequence[date], every: Sequence[Gathered]) -> list[MeasuredDay]:
    days = [day_of(site, each, lookahead=False) for each in dates]
    steps = pd.DatetimeIndex([time for day in days for time in day.times])
    stepped = [(each.feed, _on_steps(site, each, steps)) for each in every]
    frame = pd.concat([s.frame.reindex(columns=list(f.columns)) for f, s in stepped], axis=1)
    told = FAULTS | DOUBTS | {"misdated"}
    faults = [(feed.label, [n for n in each.notes if n.kind in told]) for feed, each in stepped]
    restored: list[str] = [
        t for e in every if e.ahead for t in e.ahead.said_restored(e.feed, site, steps)
    ]
    restored += [t for each in every for t in _idle_rating(site, each)]
    filled = frame.apply(_filled, most=LONGEST_GAP_H * 60 // site.step_minutes)
    as_read, as_filled = ({str(c): e[c].to_numpy(float) for c in e} for e in (frame, filled))
    found, end = [], 0
    for day in days:
        start, end = end, end + len(day.times)
        own, whole = ({c: e[c][start:end] for c in e} for e in (as_read, as_filled))
        causes = [
            words
            for label, notes in faults
            for words in in_words(
                label, (n for n in notes if n.touches(day.start, day.end)), site.timezone
            )
        ]
        if lacking := _counted(whole):
            remark = f"No usable data for {lacking}. Only gaps up to {LONGEST_GAP_H} h are filled."
            found.append(MeasuredDay(day.date, None, " ".join([remark, *causes])))
            continue
        values = whole | profiles(site, day.times)
        table = {column: each[None] for column, each in values.items()}
        actual = Scenarios(("0",), np.ones(1), day.times, table, site.wind_height_m)
        remark = f"Filled by interpolation: {gaps}." if (gaps := _counted(own)) else ""
        found.append(MeasuredDay(day.date, actual, " ".join([remark, *causes, *restored]).strip()))
    return found


def _idle_rating(site: Site, gathered: Gathered) -> Iterator[str]:
    """Judged on all the weeks that were read, since a dull period alone shows nothing."""
    piece, is_series = gathered.ahead, gathered.feed.label.startswith("series.")
    if piece and is_series and len(times := piece.series.times):
        steps = pd.date_range(times[0].floor("h"), times[-1], freq=f"{site.step_minutes}min")
        yield from idle_ratings(site, piece.on_steps(gathered.feed, site, steps).frame)


def _on_steps(site: Site, gathered: Gathered, steps: pd.DatetimeIndex) -> Stepped:
    assert gathered.ahead
    return gathered.ahead.on_steps(gathered.feed, site, steps)


def _filled(column: "pd.Series[float]", most: int) -> "pd.Series[float]":
    is_missing = column.isna()
    length = is_missing.groupby((~is_missing).cumsum()).transform("sum")
    return column.interpolate(limit_direction="both").where(~is_missing | (length <= most))


def _counted(columns: Mapping[str, Floats]) -> str:
    counts = {name: np.isnan(each).sum() for name, each in columns.items()}
    return ", ".join(f"{count} steps of {name}" for name, count in counts.items() if count)
