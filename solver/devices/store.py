"""What every store shares: a level, a machine that fills it, one that drains it, and an end target.

Levels are modelled in the kWh that the store can deliver, so that the MILP is scaled alike for
every technology. They are reported in the store's own unit.
"""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import ValidationError, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from solver.arrays import Floats
from solver.books import Books
from solver.devices.base import Device
from solver.devices.tank import Tank
from solver.fields import Fraction, Price
from solver.grid import Cost, Grid, StoreVariables
from solver.inputs.horizon import Horizon
from solver.inputs.state import AssetState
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
    hours: Floats
    """For how long each step's power moves the level."""


def _share_or_auto(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    try:
        return handler(value)
    except ValidationError:
        raise ValueError("should be auto, or a share from 0 to 1") from None


class Store(Device):
    level_key: ClassVar[str]
    """The level's name, with its unit."""

    initial_fraction: Fraction = 1
    """The starting level, as a share of the full one, where no state is known."""
    final_fraction: Annotated[Fraction | Literal["auto"] | None, WrapValidator(_share_or_auto)] = (
        None
    )
    """How full it must be at the end of the day. `auto` suits daily use: skerry works out what the
    energy left is worth on the days ahead. By default `initial_fraction`; 0 sets no target."""
    shortfall_cost_per_kwh: Price | None = None
    """Lets the day end below `final_fraction`, at this price for each kWh short. Without it that
    level is missed only to avoid cutting load."""

    @model_validator(mode="after")
    def _one_valuation(self) -> Self:
        if self.final_fraction == "auto" and self.shortfall_cost_per_kwh is not None:
            raise ValueError(
                "final_fraction: auto sets its own price; remove shortfall_cost_per_kwh"
            )
        return self

    @property
    def has_firm_target(self) -> bool:
        return self.final_fraction != "auto" and self.shortfall_cost_per_kwh is None

    @property
    @abstractmethod
    def tank(self) -> Tank: ...

    def extend(self, grid: Grid, store: StoreVariables) -> None:
        """Add the costs and reported quantities that only this technology has."""

    @property
    def target(self) -> float:
        fraction = self.initial_fraction if self.final_fraction is None else self.final_fraction
        return max(0 if fraction == "auto" else fraction * self.tank.capacity, self.tank.floor)

    def initial_state(self) -> AssetState:
        return AssetState(fraction=self.initial_fraction)

    def start_level(self, case: Horizon) -> float:
        fraction = case.start[self.name].fraction
        return (self.initial_fraction if fraction is None else fraction) * self.tank.capacity

    def running_state(self, was: AssetState) -> AssetState:
        return replace(was, fraction=self.initial_fraction) if was.fraction is None else was

    def advance(self, was: AssetState, power_kw: float, is_on: bool, hours: float) -> AssetState:
        own = self.tank.in_kwh
        level = float(own.level_after((was.fraction or 0) * own.full_kwh, power_kw, hours))
        return AssetState(min(max(level / own.full_kwh, 0), 1), power_kw=power_kw)

    def account(self, books: Books) -> None:
        case, tank, own = books.case, self.tank, books.values[self.name]
        power, fraction = own["power_kw"], books.history(self.name, "fraction")
        own |= {"charge_kw": (-power).clip(0), "discharge_kw": power.clip(0)}
        own[self.level_key] = tank.capacity * fraction[:, 1:]
        costs = {term: case.hours * e for term, e in tank.in_kwh.hourly_costs(power).items()}
        switches, was_kw = np.zeros_like(power), case.start[self.name].power_kw
        sides = ("is_charging", tank.charger, -1), ("is_discharging", tank.discharger, 1)
        for key, _, sign in (side for side in sides if side[1].has_state):
            # What is there already has the steps in which it stayed on at no load.
            is_on = own[key] = np.maximum(own.get(key, 0.0), sign * power > 0)
            before = is_on[:, :1] if was_kw is None else float(sign * was_kw > 0)
            switches += abs(np.diff(is_on, prepend=before))
        books.charge(self.name, costs | {"switching": tank.charger.switch_cost * switches})
        if reserve := case.plant.reserve:
            kwh = tank.capacity_kwh * fraction
            held = tank.in_kwh.reserve_kw(kwh[:, :-1], kwh[:, 1:], power, reserve.duration_h)
            books.headroom.append(held)

    def build(self, grid: Grid) -> None:
        reach = self._reach(grid)
        level = grid.variable(reach.least_kwh, reach.most_kwh, name="level_kwh")
        charge = grid.variable(high=reach.charge_kw, name="charge_kw")
        discharge = grid.variable(high=self.tank.discharger.max_kw, name="discharge_kw")
        is_charging = grid.binary(reach.charge_kw > 0, name="is_charging")
        store = StoreVariables(
            charge, discharge, is_charging, level, reach.least_kwh, self.tank.capacity_kwh
        )
        may_discharge = self._keep_one_direction(grid, store, reach)
        self._run_machines(grid, store, reach, may_discharge)
        self._track_level(grid, store, reach, may_discharge)
        self._steer(grid, level, reach)
        self._offer_reserve(grid, store, reach.start_kwh)
        self._report(grid, store, may_discharge)
        self.extend(grid, store)

    def _is_firm(self, grid: Grid) -> bool:
        return grid.firmness == "firm" and self.has_firm_target

    def _reach(self, grid: Grid) -> Reach:
        tank, case = self.tank, grid.case
        start = self.start_level(case) * tank.kwh_from_unit
        charge_kw = np.full(grid.steps, tank.charger.max_kw)
        if case.plant.coordination.renewable_charging_only:
            charge_kw = np.clip(grid.surplus_kw, 0, charge_kw)
        charge_kw[charge_kw < tank.charger.min_kw] = 0
        # The published rules leave the first step out of (17) and (25).
        hours = grid.hours * ((np.arange(grid.steps) > 0) | (case.options.rules == "physical"))
        gain = np.cumsum(tank.round_trip * hours * charge_kw)
        least = np.full(grid.steps, min(start, tank.floor_kwh))
        if self._is_firm(grid):
            least = np.maximum(least, self.target * tank.kwh_from_unit - (gain[-1] - gain))
        return Reach(start, least, np.minimum(start + gain, tank.capacity_kwh), charge_kw, hours)

    def _keep_one_direction(self, grid: Grid, store: StoreVariables, reach: Reach) -> Expr:
        """(15), (16) and (23). Returns whether it may discharge."""
        tank, may_discharge = self.tank, 1 - store.is_charging
        if tank.discharger.has_state or reach.start_kwh < tank.floor_kwh:
            is_discharging = grid.binary(name="is_discharging")
            grid.model.require(is_discharging <= may_discharge, name="one_direction")
            may_discharge = is_discharging
        most_in, most_out = reach.charge_kw, tank.discharger.max_kw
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
        stock_kwh = (most_before - np.maximum(reach.least_kwh, tank.floor_kwh)).clip(0)
        for side, machine, power, is_on, sign, run_kwh in (
            ("charge", tank.charger, store.charge_kw, store.is_charging, -1, room_kwh),
            ("discharge", tank.discharger, store.discharge_kw, may_discharge, 1, stock_kwh),
        ):
            own_kw = None if was_kw is None else max(sign * was_kw, 0)
            machine.run(grid, self.name, side, power, is_on, own_kw, reach.hours * power, run_kwh)

    def _track_level(
        self, grid: Grid, store: StoreVariables, reach: Reach, may_discharge: Expr
    ) -> None:
        """(17) and (25). Below its floor a store only rises."""
        tank, level, start = self.tank, store.level_kwh, reach.start_kwh
        gain = reach.hours * (tank.round_trip * store.charge_kw - store.discharge_kw)
        grid.model.equate(level, level.previous(start) + gain, name="level")
        if start < tank.floor_kwh:
            least = start + (tank.floor_kwh - start) * may_discharge
            grid.model.require(level >= least, name="recover_first")

    def _steer(self, grid: Grid, level: Expr, reach: Reach) -> None:
        """Price a missed target, and time below the floor, as far as a plan could avoid them."""
        tank, plant, own = self.tank, grid.case.plant, self.shortfall_cost_per_kwh
        price = plant.default_shortfall_price if own is None else own
        nothing = Expr.of(0.0, grid.steps)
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

    def _offer_reserve(self, grid: Grid, store: StoreVariables, start: float) -> None:
        """Spare discharge power, as far as the energy for it is there all through the step."""
        reserve, tank, most_kw = grid.case.plant.reserve, self.tank, self.tank.discharger.max_kw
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

    def _report(self, grid: Grid, store: StoreVariables, may_discharge: Expr) -> None:
        tank, charge, discharge = self.tank, store.charge_kw, store.discharge_kw
        grid.stores[self.name] = store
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

    def warnings(self, case: Horizon, values: Mapping[str, Floats]) -> Iterator[str]:
        start, unit, short = self.start_level(case), self.unit, self.shortfall(values)
        if start < self.tank.floor * (1 - 1e-6):
            yield (
                f"{self.name} starts at {start:,.1f} {unit}, below its floor of "
                f"{self.tank.floor:,.1f} {unit}. It does not discharge until it has recovered."
            )
        is_far = case.scenarios.probability @ short > FAR_MISS * self.tank.capacity
        if is_far or (short.any() and self.has_firm_target):
            advice = " Raise its shortfall_cost_per_kwh, or set final_fraction to auto."
            yield (
                f"{self.name} misses its end target of {self.target:,.1f} {unit} in "
                f"{np.count_nonzero(short)} of {len(short)} scenarios: the shortfall is "
                f"{case.scenarios.probability @ short:,.1f} {unit} expected, "
                f"{short.max():,.1f} at worst."
            ) + ("" if self.shortfall_cost_per_kwh is None else advice)

    def limit_at(self, case: Horizon, values: Mapping[str, Floats], step: int) -> str:
        power, level = values["discharge_kw"][step], values[self.level_key][step]
        if power >= self.tank.discharger.max_kw - 1e-4:
            return f"discharges at its limit, {power:,.0f} kW"
        if level <= self.tank.floor + 1e-4 * self.tank.capacity:
            return f"is down to its floor, {level:,.0f} {self.unit}"
        return f"gives {values['power_kw'][step]:,.0f} kW and is left with {level:,.0f} {self.unit}"
