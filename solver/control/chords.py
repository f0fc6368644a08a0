"""The gensets' cost curves as straight pieces, grouped into the bands in which they are loaded."""

from itertools import pairwise

import numpy as np

from solver.arrays import Floats, Mask
from solver.plant import Plant


class Chords:
    """A band is one chord, or with `share_load` the same share of every genset."""

    def __init__(self, plant: Plant) -> None:
        gensets, price = plant.diesel, plant.fuel_price_per_l
        self.is_shared = plant.coordination.share_load and len(gensets) > 1
        self._max_kw = np.array([each.max_kw for each in gensets], float)
        knots = [each.knots_kw for each in gensets]
        if self.is_shared:
            shares = np.unique(np.concatenate(knots) / self._max_kw.repeat([len(k) for k in knots]))
            knots = [(shares * each.max_kw).clip(each.min_kw, each.max_kw) for each in gensets]
        rows = [
            (number, low, high, (dear - cheap) / max(high - low, 1e-12), (low + high) / 2 > edge)
            for number, (each, own) in enumerate(zip(gensets, knots, strict=True))
            for edge in [each.reserve_from_kw]
            for (low, cheap), (high, dear) in pairwise(
                zip(own, each.hourly_cost(own, price), strict=True)
            )
        ]
        owner, self._from_kw, self._to_kw, self.price, self.eats_reserve = np.reshape(
            rows, (-1, 5)
        ).T
        self._owner = owner.astype(int)
        self.owners = np.equal.outer(self._owner, np.arange(len(gensets))) * 1.0
        self.least_cost = np.array(
            [each.hourly_cost(np.array(each.min_kw), price) for each in gensets]
        )
        count = len(knots[0]) - 1 if self.is_shared else len(rows)
        self.bands = np.equal.outer(np.arange(len(rows)) % max(count, 1), np.arange(count)) * 1.0
        self.span_kw = self._to_kw - self._from_kw

        band_kw = self.span_kw @ self.bands
        self.band_price = (self.span_kw * self.price) @ self.bands / np.maximum(band_kw, 1e-12)
        self.rank = self.band_price.copy()
        """The price by which a band is chosen: never less than that of the band below."""
        for own in [np.ones(count, bool)] if self.is_shared else self.owners.T > 0:
            self.rank[own] = rising(self.band_price[own], band_kw[own])

    def limits(self, is_on: Mask, low_kw: Floats, high_kw: Floats) -> tuple[Floats, Floats]:
        """By set and genset. A low above the high shows that a set cannot share its load."""
        if self.is_shared:
            low_kw = (is_on * low_kw / self._max_kw).max(axis=1, keepdims=True) * self._max_kw
            high_kw = (
                np.where(is_on, high_kw / self._max_kw, 1).min(axis=1, keepdims=True) * self._max_kw
            )
        return is_on * low_kw, is_on * high_kw

    def can_share(self, is_on: Mask, low_kw: Floats, high_kw: Floats) -> Mask:
        """By set: whether some one share of their ratings is within every genset's limits."""
        low_kw, high_kw = self.limits(is_on, low_kw, high_kw)
        return np.asarray((low_kw <= high_kw + 1e-6).all(axis=1))

    def filled(self, power_kw: Floats) -> Floats:
        """From each genset's power to the part of each chord that lies below it."""
        return np.asarray((power_kw[:, self._owner] - self._from_kw).clip(0, self.span_kw))


def rising(values: Floats, weights: Floats) -> Floats:
    """The nearest series that never falls, by pooling neighbours that do."""
    pools: list[tuple[float, float, int]] = []
    for value, weight in zip(values, weights + 1e-12, strict=True):
        count = 1
        while pools and pools[-1][0] > value:
            other, more, many = pools.pop()
            value, weight, count = (
                (value * weight + other * more) / (weight + more),
                weight + more,
                count + many,
            )
        pools.append((value, weight, count))
    return np.repeat([each[0] for each in pools], np.array([each[2] for each in pools], int))
