"""A forecast from history, and the errors that the same method made on earlier days."""

from dataclasses import dataclass
from datetime import date, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from solver.arrays import Floats, Ints
from tasks.forecast.history import HOLIDAY, demand_forecast, pasts_of, weather_forecast
from tasks.forecast.quantity import Quantity
from tasks.site.day import Day
from tasks.site.model import Site

LEAST_DAYS_TO_HINDCAST = 7
LEAST_DAYS_TO_FIT = 14
SKILL_MEMORY_DAYS = 20.0
SHARPNESS = 15.0
"""A forecast counts by its error to the minus this power: with 5 % more error, half as much."""
_CELLS_AT_ONCE = 200_000
"""Earlier days are forecast together, in batches that stay small at any step and history."""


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
    """Steps by day and time of day. People keep the clock's time, and the weather the sun's."""

    def __init__(
        self, site: Site, past_steps: pd.DatetimeIndex, day: Day, *, by_clock: bool = True
    ) -> None:
        self._site, self.slots = site, 1440 // site.step_minutes
        zone = ZoneInfo(site.timezone)
        offset = day.start.astimezone(zone).utcoffset() or timedelta()
        self._zone = zone if by_clock else timezone(offset)
        self._first: date = past_steps[0].tz_convert(self._zone).date()
        self._past = self._positions(past_steps)
        self.ahead = self._positions(pd.DatetimeIndex(day.times))
        self.cut = int(self._past[-1]) + 1
        self.days = int(self.ahead.max()) // self.slots + 1
        dates = [self._first + timedelta(days=number) for number in range(self.days)]
        self.kinds = np.array(
            [HOLIDAY if site.forecast.is_holiday(d) else d.weekday() for d in dates]
        )

    def _positions(self, steps: pd.DatetimeIndex) -> Floats:
        wall = steps.tz_convert(self._zone).tz_localize(None) - pd.Timestamp(self._first)
        return np.asarray(wall // pd.Timedelta(minutes=self._site.step_minutes))

    def spread(self, values: Floats) -> Floats:
        flat = np.full(self.days * self.slots, np.nan)
        flat[self._past] = values
        return flat

    def days_back(self, flat: Floats, backs: Ints) -> Floats:
        """A row for each of `backs`: the day's steps, so many days earlier."""
        positions = self.ahead - backs[:, None] * self.slots
        return np.where(positions >= 0, flat[np.maximum(positions, 0)], np.nan)


def from_history(
    calendar: Calendar, values: Floats, quantity: Quantity
) -> tuple[Floats, PastForecasts]:
    """Rival forecasts, blended by how each did on the days before."""
    flat, slots = calendar.spread(values), calendar.slots
    today = (calendar.cut - 1) // slots
    ahead, positions = calendar.days - today - 1, calendar.ahead - (today + 1) * slots

    def forecasts(backs: Ints) -> Floats:
        """By day, rival and step."""
        past, days = pasts_of(flat.reshape(-1, slots), calendar.cut, backs)
        if quantity.family == "demand":
            rows = demand_forecast(past, days, calendar.kinds, ahead)
        else:
            rows = weather_forecast(past, ahead, is_solar=quantity.family == "ghi")
        return np.moveaxis(rows, 2, 0).reshape(len(backs), len(rows), -1)[..., positions]

    began = int(np.argmax(~np.isnan(flat)))
    backs = np.arange(max((calendar.cut - began) // slots - LEAST_DAYS_TO_HINDCAST, 0), -1, -1)
    parts = np.array_split(backs, min(len(backs) * len(flat) // _CELLS_AT_ONCE + 1, len(backs)))
    rivals = np.concatenate([*map(forecasts, parts)]).clip(quantity.low, quantity.high)
    actual = calendar.days_back(flat, backs[:-1])
    # A day that is too recent to have happened has no forecast.
    rivals[:-1][np.isnan(actual).all(axis=1)] = np.nan
    errors = abs(rivals[:-1] - actual[:, None])
    is_scored, errors = ~np.isnan(errors).any(axis=1), np.nan_to_num(errors)
    blends = []
    for part in parts:
        ages = (backs[:-1] - part[:, None])[..., None]
        is_known = is_scored & (calendar.ahead - ages * slots < calendar.cut)
        recency = is_known * np.exp(-ages.clip(0) / SKILL_MEMORY_DAYS)
        shares = _shares(
            np.tensordot(recency, errors, ([1, 2], [0, 2])), is_known.sum((1, 2)) / slots
        )
        blends += list(np.einsum("dr,drs->ds", shares, rivals[backs[0] - part]))
    return blends[-1], PastForecasts(np.reshape(blends[:-1], actual.shape), actual)


def _shares(errors: Floats, days: Floats) -> Floats:
    """By day and rival. The first stands alone until there are days enough to judge them by."""
    weights = ((errors.min(axis=1, keepdims=True) + 1e-9) / (errors + 1e-9)) ** SHARPNESS
    weights[(days < LEAST_DAYS_TO_HINDCAST) | (errors[:, 0] == 0)] = np.eye(errors.shape[1])[0]
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
