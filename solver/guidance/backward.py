"""Dynamic programming: working back from the end to what each state will cost from then on.

A state is the outlook, the set of running gensets and the stock. Ramps, minimum times and the
stores' switching are left to the controller, and are not foreseen here.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from solver.arrays import Floats, Mask
from solver.engine.fleet import Fleet
from solver.engine.loads import Loads
from solver.guidance.outlook import Stage, shares
from solver.guidance.pooled import PooledPlant
from solver.guidance.stock import Stock
from solver.plant import Plant

LEVELS = 17
BARRED = 1e30


@dataclass(frozen=True, eq=False)
class CostAhead:
    """The expected cost of all that follows a step, less a constant, by the state at its end."""

    weights: Floats
    """The outlook is these times the step's measurements."""
    nodes: Floats
    sets: Mask
    stock_kwh: Floats
    cost: Floats
    """By node, set and stock."""

    def given(self, measured_kw: Floats) -> Floats:
        """By set and stock, after any leading axes of the measurements."""
        return _mixed(shares(measured_kw @ self.weights, self.nodes), self.cost)

    def at(self, stock_kwh: Floats) -> Floats:
        """The cost, at other stocks."""
        if np.array_equal(stock_kwh, self.stock_kwh):
            return self.cost
        return np.asarray(self.cost @ shares(stock_kwh, self.stock_kwh).T)


def _mixed(weights: Floats, by_node: Floats) -> Floats:
    """As `np.tensordot`, which takes longer to set up than these tables take to multiply."""
    mixed = weights @ by_node.reshape(len(by_node), -1)
    return np.asarray(mixed.reshape(*weights.shape[:-1], *by_node.shape[1:]))


@dataclass(frozen=True, eq=False)
class Step:
    """What is settled about a step before it comes."""

    number: int
    stage: Stage
    chances: Floats | None
    """From the nodes of the step before to this one's."""
    sets: Mask
    connected: Floats
    """For each sheddable consumer."""
    contracted_kw: float
    dropping_kw: float = 0
    """The part of that which counts as reserve."""


class Backward:
    def __init__(self, plant: Plant, times: Sequence[datetime], levels: int | None = None) -> None:
        self.fleet, self.stock = Fleet(plant), Stock(plant)
        self.knots = self.stock.knots_kwh(levels or LEVELS)
        self._pooled = PooledPlant(plant, times, self.knots)

    def table(self, step: Step, cost: Floats) -> CostAhead:
        cost = cost - cost.min(axis=(1, 2), keepdims=True)
        return CostAhead(step.stage.weights, step.stage.nodes, step.sets, self.knots, cost)

    def joined(self, step: Step, after: CostAhead) -> CostAhead:
        """A table made for other futures and sets, put on this step's own."""
        cost = replace(after, cost=after.at(self.knots)).given(step.stage.samples.kw).mean(axis=1)
        change = self.fleet.change_cost(step.sets, after.sets)
        return self.table(step, (change[..., None] + cost[:, None]).min(axis=2))

    def sweep(self, steps: Sequence[Step], last: CostAhead) -> list[CostAhead]:
        """A table for each step, given the last step's."""
        tables = [last]
        for before, step in zip(steps[-2::-1], steps[:0:-1], strict=True):
            assert step.chances is not None
            nodes, samples, columns = step.stage.samples.kw.shape
            loads = Loads(step.stage.samples.kw.reshape(-1, columns), step.stage.samples.renewables)
            by_set = self.by_set(step, loads, tables[-1].cost.repeat(samples, axis=0), self.knots)
            change = self.fleet.change_cost(before.sets, step.sets)
            best = (change[None, :, :, None] + by_set[:, None]).min(axis=2)
            expected = best.reshape(nodes, samples, *best.shape[1:]).mean(axis=1)
            tables.append(self.table(before, _mixed(step.chances, expected)))
        return tables[::-1]

    def by_set(self, step: Step, loads: Loads, ahead: Floats, stock_kwh: Floats) -> Floats:
        """The least cost of the step and all after it, starts aside: by load, set and stock."""
        lost_kw, cost = self._pooled.dispatched(
            step.number,
            step.sets,
            step.connected,
            step.contracted_kw,
            step.dropping_kw,
            loads,
            ahead,
            stock_kwh,
        )
        # As the controller will, it serves all the load that any set can.
        return np.where(lost_kw > lost_kw.min(axis=1, keepdims=True) + 1e-6, BARRED, cost)
