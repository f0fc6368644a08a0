"""A store in the MILP: a level, a machine that fills it, one that drains it, and an end target.

Levels are modelled in the kWh that the store can deliver, so that the MILP is scaled alike for
every technology. They are reported in the store's own unit.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.devices.store_keys import StoreKeys
from solver.findings import Finding
from solver.grid import Cost, Grid, StoreVariables
from solver.inputs.horizon import Horizon
from solver.milp.expressions import Expr

FAR_MISS = 0.2
"""A priced target that is missed by this share of the store gets a warning."""


@dataclass(frozen=True)
class Reach:
    """What a store can do in one scenario. Bounds this tight keep the solve quick."""

    start_kwh: float
    least_kwh: Floats
    most_kwh: Floats
    charge_kw: Floats
    discharge_kw: Floats
    hours: Floats
    """For how long each step's power moves the level."""


class Store(StoreKeys):
    def extend(self, grid: Grid, store: StoreVariables) -> None:
        """Add the costs and reported quantities that only this technology has."""

    def build(self, grid: Grid) -> None:
        reach = self._reach(grid)
        level = grid.variable(reach.least_kwh, reach.most_kwh, name="level_kwh")
        charge = grid.variable(high=reach.charge_kw, name="charge_kw")
        discharge = grid.variable(high=reach.discharge_kw, name="discharge_kw")
        is_charging = grid.binary(reach.charge_kw > 0, name="is_charging")
        store = StoreVariables(
            charge,
            discharge,
            is_charging,
            level,
            reach.least_kwh,
            reach.most_kwh,
            self.tank.capacity_kwh,
        )
        grid.stores[self.name] = store
        may_discharge = self._keep_one_direction(grid, store, reach)
        self._run_machines(grid, store, reach, may_discharge)
        self._track_level(grid, store, reach, may_discharge)
        self._steer(grid, store, reach)
        self._offer_reserve(grid, store, reach)
        self._report(grid, store, may_discharge)
        self.extend(grid, store)

    def _is_firm(self, grid: Grid) -> bool:
        return grid.firmness == "firm" and self.has_firm_target

    def _reach(self, grid: Grid) -> Reach:
        tank, case = self.tank, grid.case
        start = self.start_level(case) * tank.kwh_from_unit
        limits, pv_kw = self.outage_limits(case), grid.dc_side_kw(self.name)
        charge_kw = np.minimum(limits, np.minimum(tank.charger.max_kw, tank.intake_kw + pv_kw))
        if case.plant.coordination.renewable_charging_only:
            spare_kw = grid.surplus_kw.clip(0) + grid.trapped_kw.get(self.name, 0)
            charge_kw = np.minimum(spare_kw, charge_kw)
        charge_kw[charge_kw < tank.charger.min_kw] = 0
        # The published rules leave the first step out of (17) and (25).
        hours = grid.hours * ((np.arange(grid.steps) > 0) | (case.options.rules == "physical"))
        gain = np.cumsum(tank.round_trip * hours * charge_kw)
        least = np.full(grid.steps, min(start, tank.floor_kwh))
        if self._is_firm(grid):
            least = np.maximum(least, self.target * tank.kwh_from_unit - (gain[-1] - gain))
        most = np.minimum(start + gain, tank.capacity_kwh)
        for step in range(grid.steps) if tank.taper or tank.leak_per_h else ():
            before = most[step - 1] if step else start
            filled = (
                tank.kept_kwh(before, hours[step]) + tank.round_trip * (hours * charge_kw)[step]
            )
            most[step] = min(filled, tank.highest_kwh(before, grid.hours))
        discharge_kw = np.minimum(tank.discharger.max_kw, limits)
        return Reach(start, least, most, charge_kw, discharge_kw, hours)

    def _keep_one_direction(self, grid: Grid, store: StoreVariables, reach: Reach) -> Expr:
        """(15), (16) and (23). Returns whether it may discharge."""
        tank, may_discharge = self.tank, 1 - store.is_charging
        if tank.discharger.has_state or reach.start_kwh < tank.floor_kwh:
            is_discharging = grid.binary(name="is_discharging")
            grid.model.require(is_discharging <= may_discharge, name="one_direction")
            may_discharge = is_discharging
        most_in, most_out = reach.charge_kw, reach.discharge_kw
        grid.model.require(store.charge_kw <= most_in * store.is_charging, name="most_charge")
        grid.model.require(store.discharge_kw <= most_out * may_discharge, name="most_discharge")
        return may_discharge

    def _run_machines(
        self, grid: Grid, store: StoreVariables, reach: Reach, may_discharge: Expr
    ) -> None:
        tank, was_kw = self.tank, grid.case.start[self.name].power_kw
        least_before = np.append(reach.start_kwh, reach.least_kwh[:-1])
        most_before = np.append(reach.start_kwh, reach.most_kwh[:-1])
        room_kwh = (tank.capacity_kwh - least_before) / tank.round_trip
        if tank.leak_per_h:
            room_kwh += tank.leak_per_h * reach.hours.sum() * tank.capacity_kwh / tank.round_trip
        stock_kwh = (most_before - np.maximum(reach.least_kwh, tank.floor_kwh)).clip(0)
        for side, machine, power, is_on, sign, run_kwh in (
            ("charge", tank.charger, store.charge_kw, store.is_charging, -1, room_kwh),
            ("discharge", tank.discharger, store.discharge_kw, may_discharge, 1, stock_kwh),
        ):
            own_kw = None if was_kw is None else max(sign * was_kw, 0)
            moved, limits = reach.hours * power, self.outage_limits(grid.case)
            machine.run(grid, self.name, side, power, is_on, own_kw, moved, run_kwh, limits)

    def _track_level(
        self, grid: Grid, store: StoreVariables, reach: Reach, may_discharge: Expr
    ) -> None:
        """(17) and (25). Below its floor a store only rises."""
        tank, level, start = self.tank, store.level_kwh, reach.start_kwh
        gain = reach.hours * (tank.round_trip * store.charge_kw - store.discharge_kw)
        if tank.leak_per_h:
            above = self._above_floor(grid, level, start).previous(max(start - tank.floor_kwh, 0))
            gain -= reach.hours * tank.leak_per_h * above
        grid.model.equate(level, level.previous(start) + gain, name="level")
        if start < tank.floor_kwh:
            least = start + (tank.floor_kwh - start) * may_discharge
            grid.model.require(level >= least, name="recover_first")

    def _above_floor(self, grid: Grid, level: Expr, start: float) -> Expr:
        floor, full = self.tank.floor_kwh, self.tank.capacity_kwh
        if start >= floor:
            return level - floor
        above, is_above = grid.variable(name="above_floor_kwh"), grid.binary(name="is_above")
        most = level - start - (floor - start) * is_above
        rows = above >= level - floor, above <= most, above <= (full - floor) * is_above
        grid.model.require(*rows, name="above_floor")
        return above

    def _steer(self, grid: Grid, store: StoreVariables, reach: Reach) -> None:
        """Price a missed target, and time below the floor, as far as a plan could avoid them."""
        tank, plant, own = self.tank, grid.case.plant, self.shortfall_cost_per_kwh
        price = plant.default_shortfall_price if own is None else own
        level, nothing = store.level_kwh, Expr.of(0.0, grid.steps)
        if rule := self.full_charge:
            rule.steer(grid, self.name)
        at_end = np.arange(grid.steps) == grid.steps - 1
        if self.final_fraction == "auto":
            pieces = [nothing]
            for fraction, worth in sorted(grid.case.end_values[self.name], reverse=True):
                short = min(fraction * tank.capacity_kwh, reach.most_kwh[-1]) - level
                pieces.append(pieces[-1] + worth * at_end * short)
            grid.add_cost(Cost(self.name, "end_value", tuple(pieces), is_money=False))
        elif not self._is_firm(grid):
            is_stiff = own is None and grid.firmness == "stiff"
            short = min(self.target * tank.kwh_from_unit, reach.most_kwh[-1]) - level
            missed = (plant.stiff_shortfall_price if is_stiff else price) * at_end * short
            grid.add_cost(Cost(self.name, "end_target", (missed, nothing), is_money=False))
        if reach.start_kwh < tank.floor_kwh:
            below = (np.minimum(tank.floor_kwh, reach.most_kwh) - level) * (price * grid.hours / 24)
            grid.add_cost(Cost(self.name, "below_floor", (below, nothing), is_money=False))

    def _offer_reserve(self, grid: Grid, store: StoreVariables, reach: Reach) -> None:
        """Spare discharge power, as far as the energy for it is there all through the step."""
        reserve, tank = grid.case.plant.reserve, self.tank
        start, most_kw = reach.start_kwh, reach.discharge_kw
        if reserve is None:
            return
        offer = grid.variable(high=most_kw, name="reserve_kw")
        grid.model.require(offer + store.discharge_kw <= most_kw, name="spare_power")
        floor = Expr.of(tank.floor_kwh, grid.steps)
        if start < tank.floor_kwh:
            has_recovered = grid.binary(name="has_recovered")
            grid.model.require(offer <= most_kw * has_recovered, name="no_reserve_below_floor")
            floor = start + (tank.floor_kwh - start) * has_recovered
        for edge, level in (
            ("after", store.level_kwh),
            ("before", store.level_kwh.previous(start)),
        ):
            backed = reserve.duration_h * offer <= level - floor
            grid.model.require(backed, name=f"reserve_energy_{edge}")
        grid.headroom.append(offer)
        grid.store_reserve[self.name] = offer

    def _report(self, grid: Grid, store: StoreVariables, may_discharge: Expr) -> None:
        tank, charge, discharge = self.tank, store.charge_kw, store.discharge_kw
        grid.supply[self.name] = discharge
        grid.report(
            self.name,
            power_kw=discharge - charge,
            charge_kw=charge,
            discharge_kw=discharge,
            **{self.level_key: store.level_kwh / tank.kwh_from_unit},
        )
        if tank.charger.has_state:
            grid.report(self.name, is_charging=store.is_charging)
        if tank.discharger.has_state:
            grid.report(self.name, is_discharging=may_discharge)

    def shortfall(self, values: Mapping[str, Floats]) -> Floats:
        """How far each scenario ends below the target, in the store's unit."""
        short = self.target - values[self.level_key][:, -1]
        return np.where(short > 1e-4 + 1e-6 * self.tank.capacity, short, 0)

    @property
    def unit(self) -> str:
        return self.level_key.split("_", 1)[1].replace("kwh", "kWh")

    def warnings(self, case: Horizon, values: Mapping[str, Floats]) -> Iterator[Finding]:
        start, unit, short = self.start_level(case), self.unit, self.shortfall(values)
        if start < self.tank.floor * (1 - 1e-6):
            yield (
                Finding(
                    "below_floor",
                    f"{self.name} starts at {start:,.1f} {unit}, below its minimum of "
                    f"{self.tank.floor:,.1f} {unit}. It does not discharge until it has recovered.",
                )
            )
        is_far = case.scenarios.probability @ short > FAR_MISS * self.tank.capacity
        if is_far or (short.any() and self.has_firm_target):
            advice = " Raise its shortfall_cost_per_kwh, or set final_fraction to auto."
            yield Finding(
                "end_target_missed",
                (
                    f"{self.name} misses its end target of {self.target:,.1f} {unit} in "
                    f"{np.count_nonzero(short)} of {len(short)} scenarios: the shortfall is "
                    f"{case.scenarios.probability @ short:,.1f} {unit} expected, "
                    f"{short.max():,.1f} at worst."
                )
                + ("" if self.shortfall_cost_per_kwh is None else advice),
            )

    def limit_at(self, case: Horizon, values: Mapping[str, Floats], step: int) -> str:
        power, level = values["discharge_kw"][step], values[self.level_key][step]
        if (limit := self.outage_limits(case)[step]) <= power + 1e-4:
            return f"is derated to {limit:,.0f} kW" if limit else "is out of service"
        if power >= self.tank.discharger.max_kw - 1e-4:
            return f"discharges at its limit, {power:,.0f} kW"
        if level <= self.tank.floor + 1e-4 * self.tank.capacity:
            return f"is down to its minimum, {level:,.0f} {self.unit}"
        return f"gives {values['power_kw'][step]:,.0f} kW and is left with {level:,.0f} {self.unit}"
