"""A PV or wind meter's forecast from the weather, or why its history has to do alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from solver.arrays import Floats
from tasks.forecast import forest
from tasks.forecast.feeds import FETCH_DELAY
from tasks.forecast.gathered import Piece
from tasks.forecast.hindcast import LEAST_DAYS_TO_FIT, PastForecasts
from tasks.forecast.quantity import quantities
from tasks.forecast.validated import Validated
from tasks.ingest.cleaning.irradiance import clear_sky
from tasks.site.day import Day, place_of
from tasks.site.model import Site

LEAST_DAYS = forest.LEAST_DAYS_TO_LEARN + LEAST_DAYS_TO_FIT + 2
"""The two more are the days of the first and the last planning time, which are known in part."""


@dataclass(frozen=True, eq=False)
class Learned:
    values: Floats
    record: PastForecasts
    method: str
    blind_steps: int
    """The first steps, which a revision's weather does not reach back to. They hold stand-ins."""
    remark: str | None


@dataclass(frozen=True, eq=False)
class Learner:
    """Its tables have a row a day, the day to plan last, and a column for each of its steps."""

    site: Site
    day: Day
    weather: Validated

    def learn(self, column: str, meter: Validated) -> Learned | str:
        """The forecast, or why there is none."""
        site, driver = self.site, self.site.weather_drivers[column]
        if self.weather.ahead is None or np.isnan(self.weather.ahead[driver].iloc[-1]):
            return f"there is no usable forecast of {driver}."
        ahead, actual = self.weather.ahead[driver].to_numpy(float), self._table(meter.past[column])
        step = timedelta(minutes=site.step_minutes)
        lead = (self.day.start - meter.past.index[-1]) // step - 1
        for method, past, remark in self._past_weather(driver):
            found = forest.forecasts(
                self._features(driver, np.vstack([past[:-1], ahead])),
                actual,
                slots=timedelta(days=1) // step,
                lead=lead,
                seed=site.scenarios.seed,
            ).clip(0, quantities(site)[column].high)
            record, values = PastForecasts(found[:-1], actual[:-1]), found[-1]
            blind = int(np.flatnonzero(np.isnan(ahead)).max(initial=-1)) + 1
            if record.days >= LEAST_DAYS_TO_FIT and not np.isnan(values[blind:]).any():
                values[:blind] = values[blind]
                return Learned(values, record, method, blind, remark)
        return (
            f"learning needs about {LEAST_DAYS} days of both its readings and {driver} within "
            "`forecast.history_days`, from archived forecasts or the weather's `history`."
        )

    def _features(self, driver: str, weather: Floats) -> forest.Features:
        if driver == "wind_m_s":
            return forest.wind_features(weather, self.site.step_minutes)
        clear = clear_sky(place_of(self.site), self._times).reshape(weather.shape)
        return forest.solar_features(weather, clear, self.site.step_minutes)

    def _past_weather(self, driver: str) -> Iterator[tuple[str, Floats, str | None]]:
        """The best first. Each has its name in the store, and what a user should know of it."""
        gathered = self.weather.gathered
        if len(gathered.issued) >= LEAST_DAYS_TO_FIT:
            yield "learned", self._archived[driver], None
        if gathered.past is None or gathered.past.series.is_timeless:
            return
        remark = (
            "observed weather, because too few forecasts are archived. "
            "Its uncertainty band is too narrow"
        )
        if gathered.feed.source.history is None:
            remark = (
                "the earlier rows of the weather's file, which have no issue time. "
                "If they were revised or observed, its uncertainty band is too narrow"
            )
        yield (
            "learned_from_past_weather",
            self._table(self.weather.past[driver]),
            f"is learnt from {remark}: it leaves out the weather forecast's own error.",
        )

    @cached_property
    def _times(self) -> pd.DatetimeIndex:
        """Whole days of 24 hours apart, as the sun ignores clock changes."""
        steps = pd.DatetimeIndex(self.day.times)
        backs = pd.to_timedelta(np.arange(self.site.forecast.history_days, -1, -1), "D")
        return steps[np.tile(np.arange(len(steps)), len(backs))] - backs.repeat(len(steps))

    def _table(self, values: "pd.Series[float]") -> Floats:
        return values.reindex(self._times).to_numpy(float).reshape(-1, len(self.day.times))

    @cached_property
    def _archived(self) -> dict[str, Floats]:
        """For each earlier day, the forecast that its own plan would have had."""
        gathered = self.weather.gathered
        feed, count = gathered.feed, len(self.day.times)
        table = np.full((len(self._times), len(feed.columns)), np.nan)
        notice = self.day.start - self.day.planning_time - FETCH_DELAY
        for first in range(0, len(table) - count, count):
            steps = self._times[first : first + count]
            start, due = steps[0], steps[0] - notice
            fresh = [each for each in gathered.issued if due - timedelta(days=1) < each[0] < start]
            # One fetched later in the evening is better than a plan's, so it is the last resort.
            if usable := [each for each in fresh if each[0] <= due] or fresh[:1]:
                stepped = Piece(feed.source, usable[-1][1]).on_steps(feed, self.site, steps)
                table[first : first + count] = stepped.frame.reindex(columns=list(feed.columns))
        return {name: table[:, n].reshape(-1, count) for n, name in enumerate(feed.columns)}


def is_worse(learned: PastForecasts, plain: PastForecasts) -> bool:
    """Whether history alone did better on the same past steps."""
    days = min(len(learned.actual), len(plain.actual))
    ours, theirs = (abs(each.forecast - each.actual)[::-1][:days] for each in (learned, plain))
    return bool(np.nansum(ours - theirs) > 0)
