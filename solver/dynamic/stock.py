"""All the stores as one stock, which can do whatever they can at no more cost."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from solver.arrays import Floats
from solver.case import Case
from solver.devices.battery import Battery
from solver.devices.store import Store
from solver.dynamic.curves import row_of
from solver.inputs.horizon import Horizon
from solver.model.build import Part


@dataclass(frozen=True, eq=False)
class Stock:
    first_kwh: float
    room_kwh: float
    round_trip: float
    most_lost_kwh: float
    """Several stores, or one that leaks, can waste energy, and so take up more power."""
    wear: Floats
    """A curve of a step's cost by charging power."""
    end_kwh: Floats
    end_cost: Floats
    """By scenario: the corners of the last stock's cost. Those to spare cost infinitely much."""

    @property
    def end(self) -> Floats:
        """The same, as curves."""
        pairs, corners = zip(self.end_kwh, self.end_cost, strict=True), self.end_kwh.shape[1]
        return np.array([row_of(x[y < np.inf], y[y < np.inf], corners) for x, y in pairs])

    @property
    def most_discharge_kw(self) -> float:
        return float(-self.wear[1])

    @property
    def most_charge_kw(self) -> float:
        return float(self.wear[-2])

    def carrying_cost(self, worth: Floats) -> Floats:
        """By scenario: the least cost of the stock, if each step buys and sells it at its worth."""
        last = (self.end_cost + worth[-1, :, None] * self.end_kwh).min(axis=1)
        between = -self.room_kwh * np.diff(worth, axis=0).clip(0).sum(axis=0)
        return np.asarray(between + last - worth[0] * self.first_kwh)


def least_kwh(case: Horizon, store: Store) -> float:
    """What it holds when it adds nothing to the stock."""
    return min(store.start_level(case) * store.tank.kwh_from_unit, store.tank.floor_kwh)


def stock_of(case: Case, parts: Sequence[Part], stores: Sequence[Store]) -> Stock:
    starts = [each.start_level(case) * each.tank.kwh_from_unit for each in stores]
    empty = sum(least_kwh(case, each) for each in stores)
    kw, wear = _summed([_wear(each) for each in stores])
    ends = [_summed([_end_cost(part, each) for each in stores]) for part in parts]
    end_kwh = np.zeros((len(ends), max(len(kwh) for kwh, _ in ends)))
    end_cost = end_kwh + np.inf
    for row, (kwh, cost) in enumerate(ends):
        end_kwh[row, : len(kwh)], end_cost[row, : len(kwh)] = kwh - empty, cost
    room = float(sum(each.tank.capacity_kwh for each in stores) - empty)
    return Stock(
        first_kwh=float(sum(starts) - empty),
        room_kwh=room,
        round_trip=float(max((each.tank.round_trip for each in stores), default=1)),
        most_lost_kwh=room if len(stores) > 1 or any(e.tank.leak_per_h for e in stores) else 0.0,
        wear=_with_zero(kw, case.hours * wear),
        end_kwh=end_kwh,
        end_cost=end_cost,
    )


def _with_zero(kw: Floats, cost: Floats) -> Floats:
    knots = np.union1d(np.where(abs(kw) < 1e-6, 0, kw), [0])
    return row_of(knots, np.interp(knots, kw, cost), len(knots))


def _wear(store: Store) -> tuple[Floats, Floats]:
    """As the MILP has it: straight between the ends of its chords."""
    own, knots = store.tank.in_kwh, np.zeros(1)
    if isinstance(store, Battery) and store.cost_per_kw2_h:
        knots = np.linspace(0, store.most_kw, store.chords + 1)
    kw = np.unique(np.clip([-np.inf, *-knots, *knots, np.inf], -own.discharge_kw, own.charge_kw))
    squares = np.interp(abs(kw), knots, own.hourly_costs(knots)["degradation"])
    return kw, own.hourly_costs(kw)["storage"] + squares


def _end_cost(part: Part, store: Store) -> tuple[Floats, Floats]:
    """As the MILP has it, since that depends on what the scenario can reach."""
    column, problem = part.grid.stores[store.name].level_kwh.index[0, -1], part.problem
    none, one, lines = (
        np.zeros(len(problem.low)),
        np.arange(len(problem.low)) == column,
        [(0.0, 0.0)],
    )
    for cost in part.grid.costs:
        if cost.asset == store.name and cost.term in ("end_value", "end_target"):
            values = [(e.value(none)[-1], e.value(1.0 * one)[-1]) for e in cost.pieces]
            lines = sorted((at_one - at_none, at_none) for at_none, at_one in values)
    meets = [(a - b) / (v - u) for (u, a), (v, b) in combinations(lines, 2) if v - u > 1e-9]
    low, high = problem.low[column], problem.high[column]
    kwh = np.unique(np.clip([low, high, *meets], low, max(low, high)))
    return kwh, np.max([slope * kwh + rest for slope, rest in lines], axis=0)


def _summed(curves: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """The least cost of each total: all their pieces, in order of slope."""
    runs, rises = (np.concatenate([[], *(np.diff(each[n]) for each in curves)]) for n in (0, 1))
    order = [n for n in np.argsort(rises / runs) if runs[n] > 1e-6]
    x, y = (sum(each[n][0] for each in curves) for n in (0, 1))
    return np.cumsum([x, *runs[order]], dtype=float), np.cumsum([y, *rises[order]], dtype=float)
