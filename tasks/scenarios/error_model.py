"""How wrong a forecast may be: the size of its errors, and how they move together.

Errors are drawn as correlated Gaussians. A fitted column then maps each Gaussian to the same
quantile of its past errors, which keeps the skew of wind power near zero and near its rating.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import ndtr, ndtri

from solver.arrays import Floats
from tasks.forecast.hindcast import LEAST_DAYS_TO_FIT, PastForecasts
from tasks.forecast.predict import Forecast
from tasks.forecast.quantity import Quantity, quantities
from tasks.site.model import Site

SCORES = np.linspace(-3.5, 3.5, 57)
MEMORY_DAYS = 30.0
GROWTH = {"demand": 1.0, "ghi": 0.5, "wind": 0.5, "temp": 0.0}
"""An error grows as the forecast does, to this power. So last season's errors fit this one."""


@dataclass(frozen=True, eq=False)
class ColumnErrors:
    by_score: Floats
    """A row a step: the error at each of `SCORES`."""
    correlation: Floats
    """Between steps."""
    past_scores: Floats | None = None

    @property
    def is_fitted(self) -> bool:
        return self.past_scores is not None


@dataclass(frozen=True, eq=False)
class Errors:
    columns: dict[str, ColumnErrors]
    correlation: Floats
    """Between columns, in their order."""


def error_model(site: Site, forecast: Forecast) -> Errors:
    columns = {}
    for column, quantity in quantities(site).items():
        record, values = forecast.records.get(column), forecast.values[column]
        if column in forecast.members:
            record = None  # Its draws are the members, so nothing is fitted.
        if site.scenarios.errors == "fitted" and record and record.days >= LEAST_DAYS_TO_FIT:
            is_learned = forecast.methods.get(column, "").startswith("learned")
            columns[column] = _fitted(values, record, quantity, site.step_minutes, is_learned)
        else:
            sigma = getattr(site.scenarios.relative_sigma, quantity.family)
            lags = np.arange(len(values)) * site.step_minutes / 30
            columns[column] = ColumnErrors(
                np.outer(sigma * abs(values), SCORES),
                toeplitz(site.scenarios.autocorrelation**lags),
            )
    scores = [each.past_scores for each in columns.values()]
    between = np.eye(len(scores))
    for first, second in zip(*np.triu_indices(len(scores), 1), strict=True):
        if (one := scores[first]) is not None and (other := scores[second]) is not None:
            days = min(len(one), len(other))
            between[first, second] = between[second, first] = _correlation(
                one[-days:], other[-days:]
            )
    return Errors(columns, between)


def _fitted(
    values: Floats, record: PastForecasts, quantity: Quantity, step_minutes: int, is_learned: bool
) -> ColumnErrors:
    errors, steps = record.actual - record.forecast, np.arange(len(values))
    present = ~np.isnan(errors)
    by_score, scores = np.zeros((len(values), len(SCORES))), np.full(errors.shape, np.nan)
    reach = {"ghi": 0, "wind": 360}.get(quantity.family, 60) // step_minutes
    floor = 0.2 * np.nanmean(abs(record.actual)) + 1e-9
    for step in steps:
        near = present & (abs(steps - step) <= reach)
        sample = np.sort(errors[near])
        if sample[-1] > sample[0]:
            rank = sum(np.searchsorted(sample, errors[:, step], side) for side in ("left", "right"))
            scores[:, step] = np.where(present[:, step], ndtri(rank / 2 / len(sample)), np.nan)
        if is_learned and quantity.family == "ghi":
            near = present & (abs(steps - step) <= 120 // step_minutes)
        days, at = np.nonzero(near)
        levels = record.forecast[days, at]
        # Wind's errors depend more on the level forecast than on the hour. So do those of PV,
        # once the weather tells bright days from dull ones.
        if is_learned or quantity.family == "wind":
            count = max(len(days) // (2 if quantity.family == "wind" else 3), LEAST_DAYS_TO_FIT)
            alike = np.argsort(abs(levels - values[step]), kind="stable")[:count]
            days, at, levels = days[alike], at[alike], levels[alike]
        sizes = ((abs(values[step]) + floor) / (abs(levels) + floor)) ** GROWTH[quantity.family]
        if is_learned and quantity.family == "ghi":
            # An array under snow gives nothing, however bright the forecast.
            sizes = np.where(errors[days, at] < 0, values[step] / np.maximum(levels, 1e-9), sizes)
        # Like errors of one day are hardly more news than one. Wind's own record is varied enough.
        repeats = (
            1
            if quantity.family == "wind" and not is_learned
            else len(days) / np.count_nonzero(np.bincount(days))
        )
        by_score[step] = _quantiles(errors[days, at] * sizes, np.exp(days / MEMORY_DAYS), repeats)
    if quantity.family == "ghi":
        by_score[values == 0] = 0
    by_lag = [1.0, *(_correlation(scores[:, lag:], scores[:, :-lag]) for lag in steps[1:])]
    # Far lags rest on few pairs; a correlation that rose again there would be noise.
    return ColumnErrors(by_score, toeplitz(np.minimum.accumulate(by_lag).clip(0)), scores)


def _quantiles(errors: Floats, weights: Floats, repeats: float) -> Floats:
    """At `SCORES`, with room for the next error to lie beyond all of these."""
    order, room = errors.argsort(), repeats * (weights @ weights) / weights.sum() / 2
    below = weights[order].cumsum() - weights[order] / 2 + room
    return np.asarray(np.interp(ndtr(SCORES), below / (weights.sum() + 2 * room), errors[order]))


def _correlation(first: Floats, second: Floats) -> float:
    """Of scores, whose mean is zero."""
    both = ~np.isnan(first + second)
    first, second = first[both], second[both]
    spread = np.sqrt((first @ first) * (second @ second))
    return float(first @ second / spread) if spread else 0.0
