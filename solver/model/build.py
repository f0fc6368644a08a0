"""From a case to MILPs: the shared decisions first, then one problem for each scenario."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from solver.arrays import Floats, Ints
from solver.case import Case
from solver.devices.base import Device
from solver.grid import Grid
from solver.inputs.rules import Firmness
from solver.milp.expressions import Model
from solver.milp.problem import Problem
from solver.model.balance import balance, share_inverters
from solver.model.coordination import coordinate
from solver.model.genset_rules import commit_fleet, share_load
from solver.model.tighten import combine, cover_deficits, keep_least_loads_out

Orders = Mapping[str, Floats]
"""On (1) or off (0) in each step, by asset. NaN, and any step after the last, is left free."""


@dataclass(frozen=True)
class Part:
    """One scenario: its MILP, and the grid that reads a solution."""

    grid: Grid
    problem: Problem
    most_unserved_kw: Floats | None = None

    @property
    def unserved(self) -> Ints:
        columns: Ints = self.grid.reported["unserved"]["power_kw"].index[0]
        return columns

    def cutting_at_most(self, unserved_kw: Floats) -> "Part":
        high = self.problem.high.copy()
        high[self.unserved] = unserved_kw
        return Part(self.grid, replace(self.problem, high=high), unserved_kw)

    def cost(self, solution: Floats) -> float:
        """The objective, without any slack that the solver left in its cost variables."""
        return float(sum(cost.modelled(solution).sum() for cost in self.grid.costs))


class Builder:
    def __init__(self, case: Case, orders: Orders | None = None) -> None:
        self.case, self.orders = case, orders
        self._model = Model()
        self._decisions = {}
        for device in case.plant.devices:
            self._model.owner = device.name
            self._decisions[device.name] = device.commit(self._model, case)
        for asset, is_on in (orders or {}).items():
            self._hold(asset, np.asarray(is_on, float))
        self._model.owner = "plant"
        commit_fleet(self._model, case, self._decisions, orders or ())
        self._combinations = combine(self._model, case, self._decisions)
        self.shared = self._model.problem()

        renewables = case.plant.renewables
        self._available = {each.name: each.usable_kw(case) for each in renewables}
        counted = [each.counted_kw(case, self._available[each.name]) for each in renewables]
        self._trapped = case.trapped_kw(self._available)
        self._surplus = np.sum(counted, axis=0) - case.scenarios.values["demand_kw"]
        self._surplus -= sum(self._trapped.values())

    def _hold(self, asset: str, is_on: Floats) -> None:
        switched = [name for name, each in self._decisions.items() if "is_on" in each]
        if asset not in switched:
            raise ValueError(
                f"the orders name {asset!r}, but only these have an on/off schedule: {switched}"
            )
        given = ~np.isnan(is_on)
        if is_on.ndim != 1 or len(is_on) > self.case.steps or {*is_on[given]} - {0, 1}:
            raise ValueError(
                f"the orders for {asset} should be 0 or 1 for each of at most "
                f"{self.case.steps} steps"
            )
        self._model.owner = asset
        held = self._decisions[asset]["is_on"][np.flatnonzero(given)]
        self._model.equate(held, is_on[given], name="order")

    def part(self, scenario: int, firmness: Firmness) -> Part:
        grid = Grid(
            self.case,
            scenario,
            self._model.fork(),
            firmness,
            self._decisions,
            {name: available[scenario] for name, available in self._available.items()},
            self._surplus[scenario],
            {name: kw[scenario] for name, kw in self._trapped.items()},
        )
        for device in self.case.plant.devices:
            grid.model.owner = device.name
            device.build(grid)
            _as_any_device(grid, device)
        grid.model.owner = "plant"
        share_inverters(grid, self.case)
        share_load(grid, self.case.plant)
        coordinate(grid, self.case.plant)
        balance(grid, self.case.plant)
        # In `two_stage` these rows measure slower, most of all on the hardest days.
        if self.case.options.mode == "per_scenario":
            keep_least_loads_out(grid, self.case.plant)
        if self._combinations:
            cover_deficits(grid, self.case.plant, self._combinations)
        problem = grid.model.problem()
        if problem.least == -np.inf:
            earners = {cost.asset for cost in grid.costs if (cost.pieces[0].weight < 0).any()}
            raise ValueError(f"an income has no limit: bound the variables of {sorted(earners)}")
        return Part(grid, problem)


def _as_any_device(grid: Grid, device: Device) -> None:
    """What no device has to state for itself: its outages, and that a load is reserve."""
    if device.outages:
        power, limits = grid.reported[device.name]["power_kw"], device.outage_limits(grid.case)
        rows = power <= limits, -power <= limits
        grid.model.require(*(each.where(limits < np.inf) for each in rows), name="outage")
    if device.is_reserve:
        grid.headroom.append(-grid.reported[device.name]["power_kw"])
