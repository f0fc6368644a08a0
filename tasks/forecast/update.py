"""A day's draws, brought up to date by the readings that the day has given so far."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from solver import Scenarios
from solver.arrays import Floats

READINGS_USED = 6
"""The newest ones. Older readings add more noise than news."""
READING_NOISE = 0.01
"""As a share of a step's variance. It keeps two like steps from being set against each other."""
LEAST_DRAWS = 30


def with_readings(draws: Scenarios, readings: Mapping[str, Floats], step: int) -> Scenarios:
    """The draws from `step` on. `readings` begin with the draws, and are NaN where missing.

    Each draw moves by as much as its own past differed from the readings, times how closely the
    draws' futures follow their pasts. That is done in ranks, so no value leaves its step's range.
    """
    values = {}
    for column, table in draws.values.items():
        seen = np.asarray(readings.get(column, ()), float)[:step]
        values[column] = _updated(table, seen, step)
    return replace(draws, times=draws.times[step:], values=values)


def likely_course(draws: Scenarios, readings: Mapping[str, Floats]) -> Scenarios:
    """One future: the readings as far as they go, and after them the mean that they lead to."""
    values = {}
    for column, table in draws.values.items():
        seen = np.asarray(readings.get(column, ()), float)[: len(draws.times)]
        step = int(np.flatnonzero(~np.isnan(seen)).max(initial=-1)) + 1
        past = np.where(np.isnan(seen[:step]), draws.probability @ table[:, :step], seen[:step])
        ahead = draws.probability @ _updated(table, seen[:step], step)
        values[column] = np.append(past, ahead)[None]
    return replace(draws.mean(), values=values)


def _updated(table: Floats, seen: Floats, step: int) -> Floats:
    count, varies = len(table), np.ptp(table, axis=0) > 1e-9
    used = np.flatnonzero(~np.isnan(seen) & varies[: len(seen)])[-READINGS_USED:]
    if not len(used) or count < LEAST_DRAWS or step == table.shape[1]:
        return table[:, step:]
    table = np.hstack([table[:, used], table[:, step:]])
    ordered = np.sort(table, axis=0)
    scores = np.column_stack([_scores(*pair) for pair in zip(ordered.T, table.T, strict=True)])
    past, future = np.hsplit(scores, [len(used)])
    news = np.array([_scores(ordered[:, n], seen[at]) for n, at in enumerate(used)]) - past
    past = past - past.mean(axis=0)
    spread = past.T @ past / count + READING_NOISE * np.eye(len(used))
    moved = future + news @ np.linalg.solve(spread, past.T @ future / count)
    ranks = (count * ndtr(moved)).astype(int).clip(0, count - 1)
    return np.take_along_axis(ordered[:, len(used) :], ranks, axis=0)


def _scores(ordered: Floats, values: Floats) -> Floats:
    """Where values stand among the draws, as Gaussian scores. Equal values share a rank."""
    rank = np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")
    return np.asarray(ndtri(np.clip(rank, 1, 2 * len(ordered) - 1) / (2 * len(ordered))))
