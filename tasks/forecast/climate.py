"""The recent past, as examples of the days that may follow a plan."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import pandas as pd

from solver import Scenarios
from tasks.forecast.predict import profiles
from tasks.forecast.validated import Validated
from tasks.site.day import Day
from tasks.site.model import Site

MOST_DAYS = 56
LEAST_DAYS = 7
TUNING_DAYS = 28
RETUNED_DAYS = 14


def recent_climate(site: Site, day: Day, every: Sequence[Validated]) -> Scenarios | None:
    """Each recent stretch of two whole days, from the time of day at which the plan ends.

    None where the sources have too few, as an issued forecast with no history has.
    """
    step = timedelta(minutes=site.step_minutes)
    times = pd.date_range(day.end, periods=2 * (timedelta(days=1) // step), freq=step)
    past = _past(every)
    # The record may end long before the day, as for a plan that is made weeks ahead.
    skipped = max((times[0] - past.index[-1]).days, 0) if len(past) else 0
    backs = pd.to_timedelta(skipped + np.arange(1, site.forecast.history_days + 3), "D")
    earlier = times[np.tile(np.arange(len(times)), len(backs))] - backs.repeat(len(times))
    table = past.reindex(earlier).to_numpy(float).reshape(len(backs), len(times), -1)
    table = table[~np.isnan(table).any(axis=(1, 2))][:MOST_DAYS]
    if (count := len(table)) < LEAST_DAYS:
        return None
    moments = tuple(times.to_pydatetime())
    values = {str(column): table[..., number] for number, column in enumerate(past.columns)}
    values |= {name: np.tile(kw, (count, 1)) for name, kw in profiles(site, moments).items()}
    ids = tuple(map(str, range(count)))
    return Scenarios(ids, np.full(count, 1 / count), moments, values, site.wind_height_m)


def tuning_days(usable: Sequence[date], day: date) -> list[date]:
    """Those of the usable days that the settings for `day` are tuned on.

    They stay the same for a fortnight, and were over when its first day was planned.
    """
    first = date.fromordinal(day.toordinal() // RETUNED_DAYS * RETUNED_DAYS)
    for end in (first, day):
        some = [each for each in usable if 1 < (end - each).days <= TUNING_DAYS + 1]
        if len(some) >= LEAST_DAYS:
            break
    return some


def recent_days(site: Site, day: Day, every: Sequence[Validated], draws: Scenarios) -> Scenarios:
    """The record of the `tuning_days`, end to end. Where those are too few, drawn days."""
    past, count = _past(every), 1440 // site.step_minutes
    dates = pd.Index(pd.DatetimeIndex(past.index).tz_convert(site.timezone).date)
    # The first and the last may be parts of days.
    unfit = {dates[0], dates[-1], *dates[past.isna().any(axis=1)]}
    whole = tuning_days(sorted({*dates} - unfit), day.date)
    if len(whole) < LEAST_DAYS:
        days = [draws.pick([n % len(draws.ids)]).during(slice(count)) for n in range(TUNING_DAYS)]
        return days[0].end_to_end(days[1:])
    table = past[dates.isin(whole)]
    times = tuple(pd.DatetimeIndex(table.index).to_pydatetime())
    values = {str(name): table[name].to_numpy(float) for name in table} | profiles(site, times)
    rows = {name: each[None] for name, each in values.items()}
    return Scenarios(("0",), np.ones(1), times, rows, site.wind_height_m)


def _past(every: Sequence[Validated]) -> pd.DataFrame:
    return pd.concat([each.past for each in every if not each.gathered.feed.is_optional], axis=1)
