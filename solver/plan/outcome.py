"""A plan, and the outcome of looking for one."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from solver.arrays import Floats
from solver.case import Case
from solver.devices.store import Store
from solver.findings import Finding
from solver.inputs.rules import Firmness
from solver.inputs.state import AssetState

Status = Literal["optimal", "feasible", "infeasible", "timed_out"]


@dataclass(frozen=True, eq=False)
class Plan:
    """Every array has a row a scenario and a column a step, whatever the mode."""

    values: dict[str, dict[str, Floats]]
    """By asset and quantity. Each asset's `power_kw` is positive for supply."""
    costs: dict[tuple[str, str], Floats]
    """Money, by asset and term, with the exact quadratics."""
    steering: Floats
    """By scenario: what the objective adds for missed end targets. It is not money."""
    objective: float
    gave_way: Mapping[int, Firmness] = field(default_factory=dict)
    """The scenarios whose firm end targets had to be priced, and how."""
    most_unserved_kw: Mapping[int, Floats] = field(default_factory=dict)
    """The scenarios that had to be stopped from cutting load to keep a reserve."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """How a solve ended. The figures are expected values for the day, and None without a plan."""

    case: Case
    status: Status
    plan: Plan | None = None
    bound: float | None = None
    warnings: tuple[Finding, ...] = ()
    reason: str = ""
    """Why there is no plan."""
    seconds: float = 0

    @property
    def objective(self) -> float | None:
        return self.plan.objective if self.plan else None

    @property
    def gap(self) -> float | None:
        if self.plan is None or self.bound is None:
            return None
        spread = self.plan.objective - self.bound
        return max(spread - 1e-6, 0) / max(abs(self.plan.objective), 1e-9)

    def expected(self, values: Floats) -> float:
        """The day's sum."""
        return float(self.case.scenarios.probability @ values[:, : self.case.day_steps].sum(axis=1))

    @property
    def expected_cost(self) -> float | None:
        return float(sum(map(self.expected, self.plan.costs.values()))) if self.plan else None

    def energy_kwh(self, asset: str) -> float:
        """The size of an asset's net energy; 0 for one that the plan does not have."""
        if self.plan is None or asset not in self.plan.values:
            return 0.0
        return abs(self.case.hours * self.expected(self.plan.values[asset]["power_kw"]))

    @property
    def diesel_kwh(self) -> float | None:
        gensets = self.case.plant.diesel
        return float(sum(self.energy_kwh(each.name) for each in gensets)) if self.plan else None

    @property
    def surplus_kwh(self) -> float | None:
        """What the surplus loads get. None where there are none."""
        loads = self.case.plant.demand_response.surplus
        return sum(self.energy_kwh(each.name) for each in loads) if loads and self.plan else None

    def burnt(self, quantity: Literal["fuel_l", "co2_kg"]) -> float | None:
        """None where a genset has no fuel curve, since a part would pass for the whole."""
        gensets = self.case.plant.diesel
        if self.plan is None or not all(each.has_litres for each in gensets):
            return None
        return float(sum(self.expected(self.plan.values[each.name][quantity]) for each in gensets))

    @property
    def stored_kwh_change(self) -> float:
        """What the stores could deliver at midnight, less at the start."""
        assert self.plan
        case, change = self.case, 0.0
        for store in case.plant.stores:
            end = self.plan.values[store.name][store.level_key][:, case.day_steps - 1]
            gain = case.scenarios.probability @ end - store.start_level(case)
            change += float(gain * store.tank.kwh_from_unit)
        return change

    def net_cost(self, value_per_kwh: float) -> float:
        """Less the worth of the energy put by."""
        return (self.expected_cost or 0) - value_per_kwh * self.stored_kwh_change

    @property
    def orders(self) -> dict[str, Floats]:
        """On (1) or off (0) by asset and step. Empty where scenarios each have their own."""
        case = self.case
        if not self.plan or (case.options.mode != "two_stage" and len(case.scenarios.ids) > 1):
            return {}
        return {
            name: each["is_on"][0] for name, each in self.plan.values.items() if "is_on" in each
        }

    def end_state(self) -> dict[str, AssetState]:
        """Expected levels at midnight, with each machine in its most likely mode."""
        assert self.plan
        case, last = self.case, self.case.day_steps - 1
        state = {}
        for store in case.plant.stores:
            values = self.plan.values[store.name]
            level = case.scenarios.probability @ values[store.level_key][:, last]
            power = values["power_kw"][:, last]
            state[store.name] = AssetState(
                fraction=float(np.clip(level / store.tank.capacity, 0, 1)),
                power_kw=self._likely(np.sign(power.round(6)), power.round(6))[1],
                days_since_full=self._days_since_full(store),
            )
        for genset in case.plant.diesel:
            values, was = self.plan.values[genset.name], case.start[genset.name]
            scenario, power_kw = self._likely(values["is_on"][:, last], values["power_kw"][:, last])
            history = values["is_on"][scenario, last::-1]
            unchanged = int(np.cumprod(history == history[0]).sum())
            hours = unchanged * case.hours
            if unchanged == len(history) and was.is_on == bool(history[0]):
                hours += was.hours_in_state or 0
            state[genset.name] = AssetState(None, bool(history[0]), hours, power_kw)
            if case.plant.coordination.duty_order:
                meter = genset.hour_meter(was) + case.hours * self.expected(values["is_on"])
                state[genset.name] = replace(state[genset.name], running_h=meter)
        return state

    def _days_since_full(self, store: Store) -> float | None:
        """In the scenario in which that is longest, so that no full charge is skipped."""
        assert self.plan
        if not store.full_charge:
            return None
        case, found = self.case, []
        for levels in self.plan.values[store.name][store.level_key][:, : case.day_steps]:
            was = case.start[store.name]
            for level in levels:
                was = store.counted(AssetState(level / store.tank.capacity), was, case.hours)
            found.append(math.inf if was.days_since_full is None else was.days_since_full)
        return max(found) if max(found) < math.inf else None

    def _likely(self, mode: Floats, power: Floats) -> tuple[int, float]:
        """The likeliest scenario of the likeliest mode, and the mean power in that mode."""
        probability = self.case.scenarios.probability
        weights = max((probability * (mode == each) for each in np.unique(mode)), key=np.sum)
        return int(weights.argmax()), float(weights @ power / weights.sum())
