"""The plant as the dynamic program sees it: it can do all that the real one can, for no more."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Ints
from solver.devices.store import Store
from solver.dynamic.busbar import Busbar
from solver.dynamic.layers import layers_of
from solver.dynamic.pricing import STEP_SIZE, price_at_worth, price_steps
from solver.dynamic.screen import least_through
from solver.dynamic.stock import stock_of
from solver.dynamic.units import units_of
from solver.model.build import Builder, Part

CHUNK = 20_000
"""Nodes times scenarios that are priced at once."""
MOST_CURVES = 15_000
"""Steps times scenarios times layers."""


@dataclass(frozen=True, eq=False)
class Prices:
    """Any prices give a true bound, and good ones a tight one. Each has the scenarios last."""

    weight: Floats
    worth: Floats
    """Of a stored kWh, by step."""
    quotas: Floats
    """Of a kWh, by quota."""
    store_worths: Floats
    """Of a kWh in each priced store, by step."""

    def is_like(self, other: "Prices") -> bool:
        keys = ("weight", "quotas", "store_worths")
        return all(np.allclose(getattr(self, key), getattr(other, key)) for key in keys)


class Relaxed:
    def __init__(
        self, builder: Builder, parts: Sequence[Part], priced: Sequence[Store] = ()
    ) -> None:
        """The stores that are not `priced` are pooled."""
        self.case = case = builder.case
        self.priced = priced
        self.units = units_of(builder, parts[0].grid)
        pooled = [each for each in case.plant.stores if each not in priced]
        self.stock = stock_of(case, parts, pooled)
        self.layers = layers_of(parts, pooled, self.stock, MOST_CURVES // (case.steps * len(parts)))
        self.depth = len(self.layers.may_end)
        self._apart = [stock_of(case, parts, [each]) for each in priced]
        self.busbar = Busbar(case, parts, self.units, self.stock, priced)
        corners = self.busbar.block_count + len(self.stock.wear) + self.stock.end_kwh.shape[1]
        self.work = np.zeros((4 + 2 * self.depth, 50 * (corners + STEP_SIZE)))
        """Rows to work in. The last are for two sets of layers."""

    def first_prices(self, weight: Floats) -> Prices:
        """Everything at what a kWh of diesel costs."""
        busbar, rows = self.busbar, len(weight)
        quotas = np.array([min(busbar.diesel_price, each.most_price) for each in busbar.quotas])
        worth = np.full((len(self.units.is_allowed), rows), busbar.diesel_price)
        return Prices(
            weight, worth, np.tile(quotas[:, None], rows), np.tile(worth, (len(self.priced), 1, 1))
        )

    def steps(self, step_of: Ints, commitment: Ints, prices: Prices) -> Floats:
        """By node and scenario."""
        on, steps = (
            self.units.sets[commitment],
            np.empty((len(commitment), len(prices.weight), STEP_SIZE)),
        )
        blocks = self.busbar.blocks(step_of, on, prices.quotas, prices.store_worths)
        for stock, worth in zip(self._apart, prices.store_worths, strict=True):
            blocks.base_cost[:, step_of == 0] += stock.carrying_cost(worth)
        price_steps(blocks, step_of, on, steps, self.work)
        return steps

    def screened(self, prices: Prices) -> Floats:
        """By step and commitment: a bound on any plan that goes through it."""
        cost = np.full(self.units.is_allowed.shape, np.inf)
        nodes = np.flatnonzero(self.units.is_allowed)
        for some in np.array_split(nodes, 1 + len(nodes) * len(prices.weight) // CHUNK):
            step_of, commitment = np.divmod(some, cost.shape[1])
            least = at_worth(self.steps(step_of, commitment, prices), step_of, prices.worth)[0]
            cost.flat[some] = weighted(least, prices.weight)
        carrying = prices.weight @ self.stock.carrying_cost(prices.worth)
        return np.asarray(least_through(self.units, cost) + carrying)


def at_worth(steps: Floats, step_of: Ints, worth: Floats, blur: float = 0.0) -> Floats:
    found = np.empty((3, *steps.shape[:2]))
    price_at_worth(steps, step_of, np.ascontiguousarray(worth, float), blur, found)
    return found


def weighted(costs: Floats, weight: Floats) -> Floats:
    """A scenario that has no way through bars the way, even if it has no weight."""
    is_open = np.isfinite(costs).all(axis=-1)
    return np.where(is_open, np.where(is_open[..., None], costs, 0) @ weight, np.inf)
