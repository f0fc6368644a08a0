"""A day's forecast and draws, brought up to date by the readings that the day has given so far."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from solver import Scenarios
from solver.arrays import Floats, Ints
from tasks.forecast.hindcast import LEAST_DAYS_TO_FIT, PastForecasts
from tasks.forecast.predict import Forecast
from tasks.forecast.quantity import Quantity, quantities
from tasks.site.model import Site

READINGS_USED = 6
"""The newest ones. Older readings add more noise than news."""
LEAST_DRAWS = 30
EXAMPLES = 2000
"""About so many pairs of steps teach each lead, or all of those in 100 days."""
CHANGE_H = 2
"""A load that is beyond all doubt for this long has changed, and is taken to stay so."""
BEYOND_DOUBT = 3.5
"""In standard deviations of the draws."""


class Updater:
    """It learns how errors carry over from past forecasts, or with too few from the draws."""

    def __init__(self, site: Site, draws: Scenarios, forecast: Forecast | None = None) -> None:
        self._draws, self._columns = draws, {}
        for column, table in draws.values.items():
            mean = draws.probability @ table
            record = forecast.records.get(column) if forecast else None
            if site.scenarios.errors != "fitted" or (record and record.days < LEAST_DAYS_TO_FIT):
                record = None
            point = forecast.values[column] if forecast and record else mean
            some = table[-EXAMPLES // 2 :]
            examples = record or PastForecasts(np.broadcast_to(mean, some.shape), some)
            quantity = quantities(site)[column]
            self._columns[column] = _Column(quantity, site.step_minutes, point, table, examples)

    def moved(
        self, readings: Mapping[str, Floats], step: int
    ) -> tuple[dict[str, Floats], Scenarios]:
        """From `step` on: how far each forecast moves, and the draws.

        `readings` begin with the draws, and are NaN where missing.
        """
        shifts, values = {}, {}
        for name, column in self._columns.items():
            point, values[name] = column.after(np.asarray(readings.get(name, ()), float), step)
            shifts[name] = point - column.point[step:]
        return shifts, replace(self._draws, times=self._draws.times[step:], values=values)

    def likely_course(
        self, readings: Mapping[str, Floats], steps: slice = slice(None)
    ) -> Scenarios:
        """One future: the readings as far as they go, and after them the mean that they lead to."""
        values, chance = {}, self._draws.probability
        for name, column in self._columns.items():
            seen = np.asarray(readings.get(name, ()), float)[: len(column.point)]
            step = int(np.flatnonzero(~np.isnan(seen)).max(initial=-1)) + 1
            past = np.where(np.isnan(seen[:step]), chance @ column.draws[:, :step], seen[:step])
            values[name] = np.append(past, chance @ column.after(seen, step, steps.stop)[1])[
                None, steps
            ]
        return replace(self._draws.mean().during(steps), values=values)


@dataclass(frozen=True, eq=False)
class _Column:
    quantity: Quantity
    step_minutes: int
    point: Floats
    draws: Floats
    examples: PastForecasts
    _learnt: list[Floats] = field(default_factory=list)

    def after(self, seen: Floats, step: int, end: int | None = None) -> tuple[Floats, Floats]:
        """Each draw moves by as much as its own past would have foretold another future."""
        seen, varies = seen[:step], np.ptp(self.draws, axis=0) > 1e-9
        used = np.flatnonzero(~np.isnan(seen) & varies[: len(seen)])
        ahead = np.arange(len(self.point))[step:end]
        if not len(used) or len(self.draws) < LEAST_DRAWS or not len(ahead):
            return self.point[step:end], self.draws[:, step:end]
        # A step with no reading has the error of the last one that has.
        last, level = used[-1], self._new_level(seen, used)
        rows = used[np.maximum(np.searchsorted(used, np.arange(last + 1), "right") - 1, 0)]
        rows = rows[-READINGS_USED:]
        point, pasts = level * self.point, np.vstack([seen[rows], level * self.draws[:, rows]])
        signs = self._signs(np.broadcast_to(point[rows], pasts.shape), pasts)[:, -1]
        terms = self._terms(signs[:, None], point[ahead])
        told = (terms * self._gains(ahead[-1] - last)[ahead - last - 1]).sum(axis=-1) * varies[
            ahead
        ]
        moved = level * self.draws[:, step:end] + told[0] - told[1:]
        low, high = self.quantity.low, self.quantity.high
        return (point[step:end] + told[0]).clip(low, high), moved.round(4).clip(low, high) + 0.0

    def _new_level(self, seen: Floats, used: Ints) -> float:
        """Past errors cannot say how long a change lasts that is larger than any of them."""
        if self.quantity.family != "demand":
            return 1
        newest = used[::-1][:READINGS_USED]
        usual, spread = self.draws[:, newest].mean(axis=0), self.draws[:, newest].std(axis=0)
        scores = (seen[newest] - usual) / spread
        run = int((scores * np.sign(scores[0]) > BEYOND_DOUBT / 2).cumprod().sum())
        if run < 2 or run * self.step_minutes < 60 * CHANGE_H or not usual.all():
            return 1
        sureness = np.clip(2 * abs(np.median(scores[:run])) / BEYOND_DOUBT - 1.5, 0, 1)
        return float(1 + sureness * (np.median((seen[newest] / usual)[:run]) - 1))

    def _size(self, forecast: Floats) -> Floats:
        """A load or the sun misses by a share of its forecast."""
        if self.quantity.family in ("wind", "temp"):
            return np.ones_like(forecast)
        return np.asarray(forecast + 0.1 * self.point.max() + 1e-9)

    def _signs(self, forecast: Floats, actual: Floats) -> Floats:
        """By row and step: the error, the one before, their recent mean, and the reading."""
        errors = ((actual - forecast) / self._size(forecast)).T
        before, is_known = np.vstack([errors[:1], errors[:-1]]), ~np.isnan(errors)
        recent = np.tri(len(errors)) - np.tri(len(errors), k=-READINGS_USED)
        count = recent @ is_known
        mean = recent @ np.where(is_known, errors, 0) / np.where(count, count, np.nan)
        return np.array([errors, np.where(np.isnan(before), errors, before), mean, actual.T]).T

    def _terms(self, signs: Floats, forecast: Floats) -> Floats:
        """What each sign alone would add to a later forecast. The last holds the reading."""
        held = (signs[..., -1] - forecast) * (self.quantity.family != "ghi")
        return np.dstack([signs[..., :-1] * self._size(forecast)[..., None], held])

    def _gains(self, leads: int) -> Floats:
        """By steps ahead, up to `leads`: the terms' weights that gave the least absolute error."""
        if len(self._learnt) < leads:
            forecast, actual = self.examples.forecast, self.examples.actual
            signs = self._signs(forecast, actual)
            for lead in range(len(self._learnt) + 1, leads + 1):
                days = slice(-max(EXAMPLES // (len(self.point) - lead), 100), None)
                later = forecast[days, lead:]
                terms = (
                    self._terms(signs[days, :-lead], later).reshape(-1, signs.shape[-1]).T.copy()
                )
                errors = (actual[days, lead:] - later).ravel()
                known = ~np.isnan(terms.sum(axis=0) + errors)
                self._learnt.append(_least_absolute(terms.compress(known, 1), errors[known]))
        return np.array(self._learnt)


def _least_absolute(terms: Floats, wanted: Floats) -> Floats:
    """By reweighted least squares, with a slight pull toward zero for terms that say the same."""
    weights, gains = np.ones(len(wanted)), np.zeros(len(terms))
    if not wanted.any():
        return gains
    least, pull = 0.01 * abs(wanted).mean(), np.eye(len(terms))
    for _ in range(8):
        weighted = terms * weights
        square = weighted @ terms.T
        gains = np.linalg.solve(square + (1e-4 * square.trace() + 1e-12) * pull, weighted @ wanted)
        weights = 1 / np.maximum(abs(wanted - gains @ terms), least)
    return gains
