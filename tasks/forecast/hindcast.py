"""A forecast from history, and the errors that the same method made on earlier days."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from solver.arrays import Floats
from tasks.forecast.history import HOLIDAY, demand_forecast, weather_forecast
from tasks.forecast.quantity import Quantity
from tasks.site.day import Day
from tasks.site.model import Site

LEAST_DAYS_TO_HINDCAST = 7
LEAST_DAYS_TO_FIT = 14
SKILL_MEMORY_DAYS = 20.0
SHARPNESS = 15.0
"""A forecast counts by its error to the minus this power: with 5 % more error, half as much."""


@dataclass(frozen=True, eq=False)
class PastForecasts:
    """Past forecasts beside what happened: a row a day, the newest last; a column a step."""

    forecast: Floats
    actual: Floats

    @property
    def days(self) -> int:
        """The fewest past errors that any step has."""
        return int((~np.isnan(self.actual - self.forecast)).sum(axis=0).min())


class Calendar:
    """Lays steps out by local day and time of day, so that 20:00 is 20:00 across clock changes."""

    def __init__(self, site: Site, past_steps: pd.DatetimeIndex, day: Day) -> None:
        self._site, self.slots = site, 1440 // site.step_minutes
        self._first: date = past_steps[0].tz_convert(site.timezone).date()
        self._past = self._positions(past_steps)
        self.ahead = self._positions(pd.DatetimeIndex(day.times))
        self.cut = int(self._past[-1]) + 1
        self.days = int(self.ahead.max()) // self.slots + 1
        dates = [self._first + timedelta(days=number) for number in range(self.days)]
        self.kinds = np.array(
            [HOLIDAY if site.forecast.is_holiday(d) else d.weekday() for d in dates]
        )

    def _positions(self, steps: pd.DatetimeIndex) -> Floats:
        wall = steps.tz_convert(self._site.timezone).tz_localize(None) - pd.Timestamp(self._first)
        return np.asarray(wall // pd.Timedelta(minutes=self._site.step_minutes))

    def spread(self, values: Floats) -> Floats:
        flat = np.full(self.days * self.slots, np.nan)
        flat[self._past] = values
        return flat

    def days_back(self, flat: Floats, back: int) -> Floats:
        """The day's steps, `back` days earlier."""
        positions = self.ahead - back * self.slots
        return np.where(positions >= 0, flat[np.maximum(positions, 0)], np.nan)


def from_history(
    calendar: Calendar, values: Floats, quantity: Quantity
) -> tuple[Floats, PastForecasts]:
    """Rival forecasts, blended by how each did on the days before."""
    flat, slots = calendar.spread(values), calendar.slots

    def forecast(back: int) -> Floats:
        cut, days = calendar.cut - back * slots, calendar.days - back
        table = np.where(np.arange(days * slots) < cut, flat[: days * slots], np.nan)
        table, today = table.reshape(days, slots), (cut - 1) // slots
        if quantity.family == "demand":
            rows = demand_forecast(table, calendar.kinds[:days], today)
        else:
            rows = weather_forecast(table, today, is_solar=quantity.family == "ghi")
        positions = calendar.ahead - (back + today + 1) * slots
        return np.asarray(
            rows.reshape(len(rows), -1)[:, positions].clip(quantity.low, quantity.high)
        )

    began = int(np.argmax(~np.isnan(flat)))
    backs = range((calendar.cut - began) // slots - LEAST_DAYS_TO_HINDCAST, 0, -1)
    shape = (len(backs), len(calendar.ahead))
    actual = np.reshape([calendar.days_back(flat, back) for back in backs], shape)
    newest = forecast(0)
    # A day that is too recent to have happened needs no forecast.
    rivals = [
        np.nan * newest if np.isnan(row).all() else np.broadcast_to(forecast(b), newest.shape)
        for b, row in zip(backs, actual, strict=True)
    ]
    errors = abs(np.reshape(rivals, (len(backs), *newest.shape)) - actual[:, None])
    is_scored, errors = ~np.isnan(errors).any(axis=1), np.nan_to_num(errors)
    ages, blends = np.array(backs)[:, None], []
    for back, own in zip([*backs, 0], [*rivals, newest], strict=True):
        is_known = is_scored & (calendar.ahead - (ages - back) * slots < calendar.cut)
        recency = is_known * np.exp(-(ages - back).clip(0) / SKILL_MEMORY_DAYS)
        blends.append(
            _shares(np.einsum("ds,drs->r", recency, errors), is_known.sum() / slots) @ own
        )
    return blends[-1], PastForecasts(np.reshape(blends[:-1], shape), actual)


def _shares(errors: Floats, days: float) -> Floats:
    """The first forecast stands alone until there are enough days to judge the others by."""
    if days < LEAST_DAYS_TO_HINDCAST or not errors[0]:
        return np.asarray(np.arange(len(errors)) == 0, float)
    weights = ((errors.min() + 1e-9) / (errors + 1e-9)) ** SHARPNESS
    return np.asarray(weights / weights.sum())
