"""What a feed knows at the time of a revision: its newest forecast, and the day's readings."""

from dataclasses import dataclass, field, replace
from datetime import timedelta

import numpy as np
import pandas as pd

from solver.arrays import Floats
from solver.findings import Finding
from tasks.errors import SkerryError
from tasks.forecast.feeds import Feed
from tasks.forecast.gather import SourceLoader
from tasks.forecast.gathered import Gathered
from tasks.forecast.meter_faults import faults_in, in_words
from tasks.ingest.cleaning.irradiance import clear_sky
from tasks.ingest.series import RawInput
from tasks.schedule.followed import Readings
from tasks.schedule.run import Run
from tasks.site.day import Day, on_clock, place_of
from tasks.validate.expectations import Judge, unmet
from tasks.validate.suite import Check, validate

OLD = timedelta(hours=2)


@dataclass(frozen=True, eq=False)
class Morning:
    values: dict[str, Floats]
    """By column, for the steps before the revision. NaN where nothing can be trusted."""
    checks: tuple[Check, ...] = ()
    inputs: tuple[RawInput, ...] = ()
    warnings: tuple[Finding, ...] = ()
    measured: Readings = field(default_factory=dict)
    """The same, with the steps that no forecast reaches back to."""


def rest_of_day(run: Run) -> Day:
    return replace(run.day, times=run.day.times[run.first_step :])


def loader_of(run: Run) -> SourceLoader:
    return SourceLoader(run.site, run.file.path.parent, run.home, run.day, run.day)


def newest_forecast(run: Run, feed: Feed, loader: SourceLoader) -> Gathered:
    """It need cover only the rest of the day: one issued this morning does not reach back."""
    assert run.revision
    at, failure, newest = run.revision.at, None, None
    try:
        newest = replace(loader, revised_at=at).gather(feed, rest_of_day(run))
        if newest.ahead or feed.source.use != "forecast":
            return newest
    except SkerryError as error:
        failure = error
    # The forecast that the day began with may be too old by now, and yet the best there is.
    try:
        first = replace(loader, revised_at=min(at, run.day.start)).gather(feed, run.day)
    except SkerryError:
        first = None
    if first and first.ahead:
        cause = "No fresh forecast was found. The one that was known when the day began is used."
        return replace(first, degraded=(cause, *first.degraded))
    if newest is None:
        assert failure
        raise failure
    return newest


def read_morning(run: Run, feed: Feed, judge: Judge = unmet) -> Morning:
    """A source that fails costs the revision its readings, and not its plan."""
    assert run.revision
    site, label = run.site, f"{feed.label} readings"
    steps = pd.DatetimeIndex(run.day.times[: run.first_step])
    if steps.empty or feed.is_optional:
        return Morning({})

    def without(cause: str, columns: tuple[str, ...] = feed.columns) -> Finding:
        return Finding(
            "readings_unused",
            f"The forecast of {', '.join(columns)} does not use today's readings. {cause}",
        )

    moment = min(run.revision.at, run.created_at)
    if moment <= run.day.start:
        return Morning({}, warnings=(without("The day has not begun."),))
    try:
        piece = loader_of(run).so_far(feed, run.day, moment)
    except SkerryError as error:
        return Morning({}, warnings=(without(str(error)),))
    if piece is None:
        return Morning({}, warnings=(without(f"{feed.label} has no `history` source."),))
    stepped, series, place = piece.on_steps(feed, site, steps), piece.series, place_of(site)
    found = validate(
        label, series, stepped, columns=feed.columns, place=place, whole=False, judge=judge
    )
    frame = stepped.frame.reindex(columns=list(feed.columns))
    for check in found:
        # A faulty value is left out as it is cleaned. These faults put all the others in doubt.
        if check.outcome == "failed" or check.name == "night_sun":
            frame[check.column or list(feed.columns)] = np.nan
    values = {column: frame[column].to_numpy(float, copy=True) for column in feed.columns}
    due = dict.fromkeys(feed.columns, True)
    if "ghi_w_m2" in values:
        is_dark = clear_sky(place, steps) == 0
        values["ghi_w_m2"][is_dark], due["ghi_w_m2"] = np.nan, not is_dark.all()
    warnings = list(in_words(label, faults_in(stepped.notes), site.timezone))
    if lacking := tuple(c for c in feed.columns if due[c] and np.isnan(values[c]).all()):
        cause = " ".join([f"{feed.label} has none that can be trusted.", *series.outages])
        warnings.append(without(cause, lacking))
    for column in (each for each in feed.columns if frame[each].notna().any()):
        ends = frame[column].dropna().index[-1] + timedelta(minutes=site.step_minutes)
        if moment - ends > OLD:
            warnings.append(
                Finding(
                    "readings_are_old",
                    f"The newest reading of {column} is "
                    f"{(moment - ends) / timedelta(hours=1):.0f} h old: it ends at "
                    f"{on_clock(site.timezone, ends)}. This revision cannot see what has happened "
                    f"since. Update the data of {feed.label}.",
                )
            )
    if series.is_timeless:
        warnings.append(
            Finding(
                "readings_are_typical",
                f"The {label} are a typical year or a repeated profile, not measurements.",
            )
        )
    checks = tuple(replace(c, outcome="warning") if c.outcome == "failed" else c for c in found)
    measured = {column: frame[column] for column in feed.columns}
    return Morning(values, checks, series.inputs, tuple(warnings), measured)
