"""Dynamic programming: working back from the end to what each state will cost from then on.

A state is the outlook, the set of running gensets and the stock. Ramps, minimum times and the
stores' switching are left to the controller, and are not foreseen here.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from solver.arrays import Floats, Mask
from solver.control.equipment import Equipment, InService
from solver.control.fleet import Fleet
from solver.control.loads import Loads
from solver.control.merit import interpolate
from solver.control.outlook import Stage, shares
from solver.control.prices import fully_priced
from solver.control.stores import reserve_points
from solver.plant import Plant

LEVELS = 17
BARRED = 1e30
_MOST_MOVES_KEPT = 4_000_000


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


def _mixed(weights: Floats, by_node: Floats) -> Floats:
    """As `np.tensordot`, which takes longer to set up than these tables take to multiply."""
    mixed = weights @ by_node.reshape(len(by_node), -1)
    return np.asarray(mixed.reshape(*weights.shape[:-1], *by_node.shape[1:]))


@dataclass(frozen=True, eq=False)
class Step:
    """What is settled about a step before it comes."""

    time: datetime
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
    def __init__(self, plant: Plant, levels: int | None = None) -> None:
        self.plant, self.hours = fully_priced(plant), plant.step_minutes / 60
        self._in_service = InService(self.plant, pooled=True)
        self.fleet, self.stores = Fleet(plant), self._in_service.usual.stores
        self._is_reserve = np.array([e.is_reserve for e in plant.demand_response.sheddable], float)
        self.knots = self.stores.knots_kwh(levels or LEVELS)

    def table(self, step: Step, cost: Floats) -> CostAhead:
        cost = cost - cost.min(axis=(1, 2), keepdims=True)
        return CostAhead(step.stage.weights, step.stage.nodes, step.sets, self.knots, cost)

    def joined(self, step: Step, after: CostAhead) -> CostAhead:
        """A table made for other futures and sets, put on this step's own."""
        cost = after.given(step.stage.samples.kw).mean(axis=1)
        cost = (self.fleet.change_cost(step.sets, after.sets)[..., None] + cost[:, None]).min(
            axis=2
        )
        rows = cost.reshape(-1, cost.shape[-1])
        at = np.broadcast_to(self.knots, (len(rows), len(self.knots)))
        return self.table(step, interpolate(at, after.stock_kwh, rows).reshape(*cost.shape[:2], -1))

    def sweep(self, steps: Sequence[Step], last: CostAhead) -> list[CostAhead]:
        """A table for each step, given the last step's."""
        tables, turns, kept = [last], Counter(steps[1:]), dict[Step, tuple[Floats, Floats]]()
        for before, step in zip(steps[-2::-1], steps[:0:-1], strict=True):
            assert step.chances is not None
            nodes, samples, columns = step.stage.samples.kw.shape
            loads = Loads(step.stage.samples.kw.reshape(-1, columns), step.stage.samples.renewables)
            moves = kept.get(step) or self._moves(step, loads, self.knots)
            # The days ahead are one day over and over, and its moves do not depend on what follows.
            if turns[step] > 1 and moves[0].size * len(turns) < _MOST_MOVES_KEPT:
                kept[step] = moves
            by_set = self._least(*moves, tables[-1].cost.repeat(samples, axis=0))
            change = self.fleet.change_cost(before.sets, step.sets)
            best = (change[None, :, :, None] + by_set[:, None]).min(axis=2)
            expected = best.reshape(nodes, samples, *best.shape[1:]).mean(axis=1)
            tables.append(self.table(before, _mixed(step.chances, expected)))
        return tables[::-1]

    def by_set(self, step: Step, loads: Loads, ahead: Floats, stock_kwh: Floats) -> Floats:
        """The least cost of the step and all after it, starts aside: by load, set and stock."""
        return self._least(*self._moves(step, loads, stock_kwh), ahead)

    def _least(self, cost: Floats, after: Floats, ahead: Floats) -> Floats:
        later = interpolate(after, self.knots, ahead.reshape(len(cost), -1))
        return np.asarray((cost + later).min(axis=1).reshape(*ahead.shape[:2], -1))

    def _moves(self, step: Step, loads: Loads, stock_kwh: Floats) -> tuple[Floats, Floats]:
        """The cost of each move worth trying in a step, and the stock after it.

        They are by load and set together, then move, then stock.
        """
        now, count = self._in_service.at(step.time), len(step.sets)
        merit, pooled = now.merit, now.stores.pooled
        demand, available = loads.demand.repeat(count), loads.available.repeat(count, axis=0)
        load = demand + (loads.asked @ step.connected).repeat(count)
        is_on = np.tile(step.sets, (len(loads.kw), 1))
        supply = merit.supply(is_on, (self.fleet.min_kw, merit.max_kw), demand, load, available)
        load = (load + step.contracted_kw)[:, None, None]
        corners = supply.edges_kw[:, merit.corners, None] if len(self.knots) > 1 else load
        points = [np.zeros_like(load), load - corners]
        dropping = step.dropping_kw + loads.asked @ (step.connected * self._is_reserve)
        dropping = dropping.repeat(count)[:, None, None]
        if (reserve := self.plant.reserve) and len(self.knots) > 1:
            edges, wanted = (
                each[:, None, None, merit.genset_span]
                for each in (supply.edges_kw, supply.most_wanted_kw)
            )
            wanted = wanted - dropping[..., None]
            points += reserve_points(stock_kwh, load, edges, wanted, self.hours, reserve.duration_h)
        available = available[:, None, None]
        surplus = available.sum(axis=-1) - load - now.stores.standing_kw
        if self.plant.is_on_off:
            points = [-surplus - (is_on @ merit.max_kw)[:, None, None]]
        if inverters := now.inverters:
            passing = (inverters.most_kw - inverters.sun_kw(available))[..., 0]
            points = (
                [np.minimum(points[0], passing)] if self.plant.is_on_off else [*points, passing]
            )
        shaped = [np.broadcast_to(each, (*each.shape[:2], len(stock_kwh))) for each in points]
        power = self._possible(now, np.concatenate(shaped, axis=1), stock_kwh, surplus, available)
        other = pooled.level_after(stock_kwh, power, self.hours).clip(0, self.knots[-1])
        served = now.serve(supply, load - power, available, power[..., None])
        cost = served.cost + pooled.cost_per_kwh * abs(power)
        if reserve:
            most = np.min(served.most_reserve_kw, axis=-1) if inverters else np.inf
            held = pooled.reserve_kw(stock_kwh, other, power, reserve.duration_h, most) + dropping
            cost += (reserve.shortfall_cost_per_kwh or 0) * (served.wanted_kw - held).clip(0)
        # As the controller will, it serves all the load that any set and any move can.
        lost = served.lost_kw.reshape(len(loads.kw), -1, len(stock_kwh))
        cost[(lost > lost.min(axis=1, keepdims=True) + 1e-6).reshape(cost.shape)] = BARRED
        return self.hours * cost, other

    def _possible(
        self,
        now: Equipment,
        power: Floats,
        stock_kwh: Floats,
        surplus_kw: Floats,
        available: Floats,
    ) -> Floats:
        pooled, tanks = now.stores.pooled, now.stores.tanks
        most_in, trapped = now.stores.most_in_kw(stock_kwh, self.hours), np.zeros(1)
        if inverters := now.inverters:
            trapped = inverters.trapped_kw(available)[..., 0]
            most_in = np.minimum(most_in, (inverters.most_kw + inverters.sun_kw(available))[..., 0])
        if self.plant.coordination.renewable_charging_only:
            most_in = np.minimum(most_in, np.maximum(surplus_kw, trapped))
        most_out = np.minimum(pooled.discharge_kw, stock_kwh / self.hours)
        power = np.minimum(np.maximum(power, -most_in), most_out)
        least_in = min((each.charger.min_kw for each in tanks), default=0)
        least_out = min((each.discharger.min_kw for each in tanks), default=0)
        if least_in or least_out:
            power[(-least_in < power) & (power < least_out)] = 0
        return power
