"""The whole step: fit the errors, draw, and reduce."""

from dataclasses import dataclass

import numpy as np

from solver import Scenarios
from solver.arrays import Floats
from tasks.forecast.predict import Forecast
from tasks.forecast.quantity import quantities
from tasks.scenarios.error_model import SCORES, Errors, error_model
from tasks.scenarios.pam import Pam, pam
from tasks.scenarios.reduce import Reduction, reduce
from tasks.site.model import Site


@dataclass(frozen=True, eq=False)
class Sample:
    draws: Scenarios
    reduction: Reduction
    fitted: frozenset[str]
    """The columns whose errors were fitted from past ones."""
    whole_day: Scenarios | None = None
    """In a revision: the draws from midnight, before the day's readings moved them."""


def sample(site: Site, forecast: Forecast, partition: Pam = pam) -> Sample:
    errors = error_model(site, forecast)
    draws = draw(site, forecast, errors)
    fitted = frozenset(name for name, each in errors.columns.items() if each.is_fitted)
    # A study has the time to judge its clusters, which a daily plan would only wait for.
    reduction = reduce(site, draws, partition, silhouettes=site.solve.mode == "per_scenario")
    return Sample(draws, reduction, fitted)


def draw(site: Site, forecast: Forecast, errors: Errors) -> Scenarios:
    """Seeded futures around a forecast."""
    count, steps, limits = site.scenarios.draws, len(forecast.times), quantities(site)
    noise = np.random.default_rng(site.scenarios.seed).standard_normal(
        (len(errors.columns), count, steps)
    )
    noise = np.tensordot(_root(errors.correlation), noise, axes=1)
    values = {}
    for (column, own), shocks in zip(errors.columns.items(), noise, strict=True):
        scores = shocks @ _root(own.correlation).T
        error = [np.interp(scores[:, step], SCORES, own.by_score[step]) for step in range(steps)]
        drawn = forecast.values[column] + np.transpose(error)
        if (members := forecast.members.get(column)) is not None:
            # In turn, so that each has its share, and its sun and wind stay together.
            drawn = members[np.arange(count) % len(members)]
        # Rounding removes the last digits, in which linear algebra libraries differ.
        values[column] = drawn.round(4).clip(limits[column].low, limits[column].high) + 0.0
    ids = tuple(map(str, range(count)))
    return Scenarios(ids, np.full(count, 1 / count), forecast.times, values, site.wind_height_m)


def _root(correlation: Floats) -> Floats:
    """The symmetric square root, mended so that each variable keeps a variance of one."""
    sizes, directions = np.linalg.eigh(correlation)
    root = directions * np.sqrt(np.where(sizes > 1e-10, sizes, 0)) @ directions.T
    return np.asarray(root / np.linalg.norm(root, axis=1, keepdims=True))
