"""A meter's output from the weather: the median of past steps whose weather was alike.

A forest of randomised trees decides what is alike, as in Meinshausen's quantile regression forests
(2006). Tables have a row a day, the day to forecast last, and a column a step. The constants were
chosen on the even months of Rye's record.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from solver.arrays import Floats, Ints

TREES = 20
LEAST_DAYS_TO_LEARN = 7
MOST_DAYS_TO_HINDCAST = 56
REGROW_DAYS = 14
MOST_EXAMPLES = 2500
MEMORY_DAYS = 30.0
DIM_W_M2 = 20.0
"""Added to an irradiance that divides, so that dawn gives no wild ratios."""


@dataclass(frozen=True, eq=False)
class Features:
    table: Floats
    """By day, step and feature. NaN where the weather is unknown."""
    scale: Floats
    """What is learnt is the output over this. Where it is zero there is no output."""
    least_leaf: int


def solar_features(ghi: Floats, clear: Floats, step_minutes: int) -> Features:
    """Output is learnt as a share of the irradiance, so a day can be brighter than any before."""
    near, wide, clear_wide = (
        _around(each, hours, step_minutes) for each, hours in ((ghi, 1), (ghi, 2), (clear, 2))
    )
    clearness = [ghi / (clear + DIM_W_M2), wide / (clear_wide + DIM_W_M2)]
    table = np.stack([*clearness, clear, _hours(ghi, step_minutes)], axis=-1)
    return Features(table, np.where(clear > 0, near + DIM_W_M2, 0), least_leaf=10)


def wind_features(speed: Floats, step_minutes: int) -> Features:
    """The hours around a step count too, as a forecast is often early or late."""
    around = [_around(speed, hours, step_minutes) for hours in (1, 3)]
    table = np.stack([speed, *around, _hours(speed, step_minutes)], axis=-1)
    return Features(table, np.ones(speed.shape), least_leaf=20)


def _hours(like: Floats, step_minutes: int) -> Floats:
    return np.broadcast_to(np.arange(like.shape[1]) * step_minutes / 60 % 24, like.shape)


def _around(table: Floats, hours: int, step_minutes: int) -> Floats:
    """The mean of what is known within `hours` of each known step."""
    # It is slow to load, and most sites learn nothing from the weather.
    from scipy.ndimage import uniform_filter1d

    size, is_known = 2 * (60 * hours // step_minutes) + 1, ~np.isnan(table)
    total, count = (
        uniform_filter1d(each, size, axis=1, mode="nearest")
        for each in (np.nan_to_num(table), is_known.astype(float))
    )
    return np.asarray(total / np.where(is_known, count, np.nan))


def forecasts(features: Features, actual: Floats, *, slots: int, lead: int, seed: int) -> Floats:
    """The last day's forecast and the recent days', each from what was known when it was due.

    A day has `slots` steps, and is forecast `lead` steps before it begins. Days that have too
    little before them are NaN.
    """
    # Loading it takes a second, which sites without weather need not wait for.
    from sklearn.ensemble import ExtraTreesRegressor

    table, scale, days = features.table, features.scale, len(actual)
    has_weather = ~np.isnan(table).any(axis=-1)
    # Steps past midnight belong to the next row.
    is_known = (has_weather & ~np.isnan(actual))[:, :slots]
    day, step = _examples(is_known & (scale[:, :slots] > 0), slots)
    ratio = actual[day, step] / scale[day, step]
    order = np.argsort(ratio, kind="stable")
    day, step, ratio = day[order], step[order], ratio[order]
    inputs, when, sizes = table[day, step], day * slots + step, scale[day, step]
    known_at = np.ravel_multi_index(np.nonzero(is_known), (days, slots))

    found, grown = np.full(actual.shape, np.nan), -REGROW_DAYS
    for today in range(max(days - 1 - MOST_DAYS_TO_HINDCAST, 0), days):
        cut, asked = today * slots - lead, has_weather[today] & (scale[today] > 0)
        if (known_at < cut).sum() < LEAST_DAYS_TO_LEARN * slots:
            continue
        found[today, has_weather[today] & ~asked] = 0
        if not asked.any() or not (seen := when < cut).any():
            continue
        weights = seen * sizes * np.exp((day - today) / MEMORY_DAYS)
        # Growing is the slow part. An older forest knows less, so its errors are not too small.
        if today - grown >= REGROW_DAYS or today == days - 1:
            forest = ExtraTreesRegressor(
                TREES, min_samples_leaf=features.least_leaf, random_state=seed % 2**32
            )
            forest.fit(inputs[seen], ratio[seen], weights[seen])
            grown = today
            members = _leaves(forest.estimators_, inputs)
        chosen = _medians(_leaves(forest.estimators_, table[today, asked]), members, weights)
        found[today, asked] = ratio[chosen] * scale[today, asked]
    return found


def _examples(is_usable: NDArray[np.bool_], slots: int) -> tuple[Ints, Ints]:
    """The newest, about one an hour: steps that are closer say the same again."""
    day, step = np.nonzero(is_usable)
    kept = np.flatnonzero((day + step) % max(slots // 24, 1) == 0)[-MOST_EXAMPLES:]
    return day[kept], step[kept]


def _leaves(trees: Sequence[Any], inputs: Floats) -> csr_matrix:
    """A row an input, with a one for the leaf that it reaches in each tree."""
    plain = np.ascontiguousarray(inputs, np.float32)
    starts = np.cumsum([0, *(tree.tree_.node_count for tree in trees)])
    nodes = np.column_stack([tree.apply(plain, check_input=False) for tree in trees]) + starts[:-1]
    rows = np.arange(0, nodes.size + 1, len(trees))
    return csr_matrix((np.ones(nodes.size), nodes.ravel(), rows), (len(inputs), starts[-1]))


def _medians(asked: csr_matrix, members: csr_matrix, weights: Floats) -> Ints:
    """Which of the examples, in rising order, is each weighted median. Trees count equally."""
    shares = 1 / np.maximum(members.T @ weights, 1e-300)
    likeness = members @ (asked.toarray() * shares).T
    below = np.cumsum(likeness * weights[:, None], axis=0)
    return np.asarray((below < below[-1] / 2).sum(axis=0))
