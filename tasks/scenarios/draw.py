"""Seeded futures around a forecast."""

import numpy as np

from solver import Scenarios
from solver.arrays import Floats
from tasks.forecast.predict import Forecast
from tasks.forecast.quantity import quantities
from tasks.scenarios.error_model import SCORES, Errors
from tasks.site.model import Site


def draw(site: Site, forecast: Forecast, errors: Errors) -> Scenarios:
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
