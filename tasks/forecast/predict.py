"""The forecast of every column that the plant needs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from solver import Scenarios
from solver.arrays import Floats
from solver.findings import Finding
from tasks.errors import BadInput, Unavailable
from tasks.forecast.feeds import Feed
from tasks.forecast.gathered import Gathered, Piece
from tasks.forecast.hindcast import LEAST_DAYS_TO_FIT, Calendar, PastForecasts, from_history
from tasks.forecast.last_check import of_forecast
from tasks.forecast.learn import Learner, is_worse
from tasks.forecast.quantity import quantities
from tasks.forecast.validated import Validated
from tasks.ingest.cleaning.irradiance import clear_sky
from tasks.ingest.cleaning.limits import physical_range
from tasks.ingest.cleaning.note_summary import local
from tasks.site.day import Day, place_of
from tasks.site.model import Site

LEAST_HISTORY_DAYS = 2
LEAST_MEMBERS = 10
"""Fewer say too little of what may happen."""


@dataclass(frozen=True, eq=False)
class Forecast:
    times: tuple[datetime, ...]
    values: dict[str, Floats] = field(default_factory=dict)
    methods: dict[str, str] = field(default_factory=dict)
    records: dict[str, PastForecasts] = field(default_factory=dict)
    """How forecasts of this kind have fared, where that is known."""
    degraded: list[str] = field(default_factory=list)
    members: dict[str, Floats] = field(default_factory=dict)
    """The columns whose draws are an ensemble's members: a row a member, a column a step."""
    warnings: list[Finding] = field(default_factory=list)
    blind_steps: dict[str, int] = field(default_factory=dict)
    """By learnt column: how many first steps are stand-ins, for want of weather."""

    def as_scenario(self, site: Site) -> Scenarios:
        values = {column: values[None] for column, values in self.values.items()}
        return Scenarios(("0",), np.ones(1), self.times, values, site.wind_height_m)


def predict(site: Site, day: Day, every: Sequence[Validated]) -> Forecast:
    forecast = Forecast(day.times)
    is_day = np.ones(len(day.times), bool)
    if "ghi_w_m2" in site.columns:
        is_day = clear_sky(place_of(site), pd.DatetimeIndex(day.times)) > 0
    for validated in every:
        gathered = validated.gathered
        forecast.degraded.extend(f"{gathered.feed.label}: {cause}" for cause in gathered.degraded)
        if gathered.feed.is_optional:
            continue
        forecast.methods.update(dict.fromkeys(gathered.feed.columns, gathered.method))
        tables, amiss = members(site, day, gathered)
        forecast.members.update(tables)
        forecast.degraded.extend([f"{gathered.feed.label}: {amiss}"] if amiss else [])
        if validated.ahead is None:
            _from_history(forecast, site, day, validated, has_sun=bool(is_day.any()))
            continue
        forecast.values.update(
            {c: validated.ahead[c].to_numpy(float) for c in gathered.feed.columns}
        )
        if gathered.past:
            forecast.records.update(_issued_records(site, day, validated))
            forecast.warnings.extend(_judged_by_itself(forecast, gathered.feed))
    for weather in (each for each in every if each.gathered.feed.is_optional):
        _from_weather(forecast, Learner(site, day, weather), every)
    for column, values in profiles(site, day.times).items():
        forecast.values[column], forecast.methods[column] = values, "profile"
    if "ghi_w_m2" in forecast.values:
        forecast.values["ghi_w_m2"] = forecast.values["ghi_w_m2"] * is_day
    said = of_forecast(site, forecast.values, every)
    forecast.degraded.extend(said.degraded)
    forecast.warnings.extend(said.warnings)
    return forecast


def profiles(site: Site, times: Sequence[datetime]) -> dict[str, Floats]:
    """The loads that the site file itself gives, by column."""
    half, zone = timedelta(minutes=site.step_minutes / 2), ZoneInfo(site.timezone)
    consumers = [each for each in site.demand_response.sheddable if each.profile_kw]
    middles = [(time + half).astimezone(zone) for time in times] if consumers else []
    return {each.columns[0]: each.profile_at(middles) for each in consumers}


def _from_history(
    forecast: Forecast, site: Site, day: Day, validated: Validated, *, has_sun: bool
) -> None:
    gathered, past = validated.gathered, validated.past
    label, by_clock = gathered.feed.label, quantities(site)[past.columns[0]].family == "demand"
    calendar = Calendar(site, pd.DatetimeIndex(past.index), day, by_clock=by_clock)
    for column in gathered.feed.columns:
        if column == "ghi_w_m2" and not has_sun:
            forecast.values[column] = np.zeros(len(day.times))
            continue
        # Irradiance is known to be zero at night, whatever the source holds.
        held = past[column][past[column] > 0] if column == "ghi_w_m2" else past[column].dropna()
        days = len(held) / calendar.slots * (2 if column == "ghi_w_m2" else 1)
        values, record = from_history(
            calendar, past[column].to_numpy(float), quantities(site)[column]
        )
        if days < LEAST_HISTORY_DAYS or np.isnan(values).any():
            kind = Unavailable if gathered.degraded else BadInput
            causes = (*validated.said.degraded, *validated.said.warnings, *gathered.degraded)
            lack = "" if days < LEAST_HISTORY_DAYS else ", but none at some times of day"
            raise kind(
                f"{label}: {column} has {days:.1f} days of usable history in the "
                f"{site.forecast.history_days} days before "
                f"{local(gathered.known_at, site.timezone)}{lack}. A forecast needs "
                f"{LEAST_HISTORY_DAYS}, covering every time of day. Supply them, or choose "
                f"another date. {' '.join(causes)}".rstrip()
            )
        forecast.values[column] = values
        # Errors against stand-in forecasts would look far smaller than they are.
        if gathered.past:
            forecast.records[column] = record
        is_timeless = gathered.past and gathered.past.series.is_timeless
        age = day.planning_time - held.index[-1]
        if age > timedelta(hours=site.forecast.stale_after_h) and not is_timeless:
            newest = local(held.index[-1], site.timezone)
            forecast.degraded.append(f"{label}: {column} is stale; it ends at {newest}.")


def _from_weather(forecast: Forecast, learner: Learner, every: Sequence[Validated]) -> None:
    """Replaces the meters' forecasts from history, where the weather gives better ones."""
    for meter in every:
        label, column = meter.gathered.feed.label, meter.gathered.feed.columns[0]
        if column not in learner.site.weather_drivers or meter.ahead is not None:
            continue
        learned, alone = learner.learn(column, meter), f"{label}: forecast from its history alone"
        if isinstance(learned, str):
            causes = learner.weather.gathered.remarks
            forecast.degraded.append(" ".join([f"{alone}: {learned}", *causes]))
        elif is_worse(learned.record, forecast.records[column]):
            forecast.warnings.append(
                Finding(
                    "weather_not_used",
                    f"{alone}, which did better than the weather on recent days.",
                )
            )
        else:
            forecast.values[column], forecast.records[column] = learned.values, learned.record
            forecast.methods[column] = learned.method
            forecast.blind_steps[column] = learned.blind_steps
            if learned.remark:
                forecast.warnings.append(
                    Finding("learnt_from_stand_in", f"{label} {learned.remark}")
                )


def _judged_by_itself(forecast: Forecast, feed: Feed) -> Iterator[Finding]:
    """Open-Meteo's archive is made of runs of the model that gives most of its forecasts."""
    history = feed.source.history
    if not history or not feed.source.service == history.service == "open_meteo":
        return
    drawn = (column for column in feed.columns if column not in forecast.members)
    if fitted := [each for each in drawn if forecast.records[each].days >= LEAST_DAYS_TO_FIT]:
        yield Finding(
            "band_too_narrow",
            f"{feed.label}: the errors of {', '.join(fitted)} are fitted against Open-Meteo's "
            "archive, which is not a measurement and may come from the forecast's own model, so "
            "the uncertainty band may be too narrow. Give the site's own sensors as `history`, or "
            "its PV and wind meters as `series`.",
        )


def _issued_records(site: Site, day: Day, validated: Validated) -> dict[str, PastForecasts]:
    """For each earlier day, the forecast that stands for the day before it."""
    gathered, feed = validated.gathered, validated.gathered.feed
    forecasts, actuals = [], []
    for back in range(site.forecast.history_days - 1, 0, -1):
        steps = pd.DatetimeIndex(day.times) - timedelta(days=back)
        known = [s for at, s in gathered.issued if steps[0] - timedelta(days=1) <= at < steps[0]]
        frame = Piece(feed.source, known[-1]).on_steps(feed, site, steps).frame if known else None
        forecasts.append(pd.DataFrame(frame, steps).reindex(columns=list(feed.columns)))
        actuals.append(validated.past.reindex(steps))
    return {
        column: PastForecasts(
            *(np.array([f[column] for f in each], float) for each in (forecasts, actuals))
        )
        for column in feed.columns
    }


def members(site: Site, day: Day, gathered: Gathered) -> tuple[dict[str, Floats], str | None]:
    """An ensemble on the day's steps, by column with a row a member; and what is amiss with it."""
    ahead, feed = gathered.ahead, gathered.feed
    if ahead is None or not getattr(feed.source, "ensemble", None):
        return {}, None
    steps, columns = pd.DatetimeIndex(day.times), list(feed.columns)
    low, high = np.transpose([physical_range(column) for column in columns])
    sound = []
    for frame in ahead.series.members:
        piece = Piece(ahead.source, replace(ahead.series, frame=frame, members=()))
        table = piece.on_steps(feed, site, steps).frame.reindex(columns=columns).to_numpy(float)
        if ((low <= table) & (table <= high)).all():
            sound.append(table)
    count = len(ahead.series.members)
    if len(sound) < LEAST_MEMBERS:
        held = f"only {len(sound)} usable members" if count else "no members"
        return (
            {},
            f"The forecast has {held} of an ensemble, so random errors are added to it instead.",
        )
    tables = dict(zip(columns, np.transpose(sound, (2, 0, 1)), strict=True))
    if lost := count - len(sound):
        amiss = (
            f"{lost} of {count} ensemble members have gaps or implausible values, and are not used."
        )
        return tables, amiss
    return tables, None
