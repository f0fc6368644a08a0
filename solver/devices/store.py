"""What every store shares: a level, a machine that fills it, one that drains it, and an end target.

Levels are modelled in the kWh that the store can deliver, so that the MILP is scaled alike for
every technology. They are reported in the store's own unit.
"""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from solver.arrays import Floats
from solver.devices.base import Device
from solver.devices.machine import Machine
from solver.fields import Fraction, Price
from solver.grid import Cost, Grid, StoreVariables
from solver.inputs.horizon import Horizon
from solver.inputs.state import AssetState
from solver.milp.expressions import Expr


@dataclass(frozen=True)
class Tank:
    """A store in its own unit: kWh, m³ or kg."""

    capacity: float
    floor: float
    kwh_to_fill_unit: float
    kwh_from_unit: float
    charger: Machine
    discharger: Machine

    @property
    def capacity_kwh(self) -> float:
        return self.capacity * self.kwh_from_unit

    @property
    def floor_kwh(self) -> float:
        return self.floor * self.kwh_from_unit

    @property
    def round_trip(self) -> float:
        return self.kwh_from_unit / self.kwh_to_fill_unit


class Store(Device):
    level_key: ClassVar[str]
    """The level's name, with its unit."""

    initial_fraction: Fraction = 1
    """The starting level, as a share of the full one, where no state is known."""
    final_fraction: Fraction | None = None
    """The least level at the end. By default `initial_fraction`; 0 sets no target."""
    shortfall_cost_per_kwh: Price | None = None
    """What a kWh left in store is worth, up to the target. Without it the target is firm."""

    @property
    @abstractmethod
    def tank(self) -> Tank: ...

    def extend(self, grid: Grid, store: StoreVariables) -> None:
        """Add the costs and reported quantities that only this technology has."""

    @property
    def target(self) -> float:
        fraction = self.initial_fraction if self.final_fraction is None else self.final_fraction
        return max(fraction * self.tank.capacity, self.tank.floor)

    def initial_state(self) -> AssetState:
        return AssetState(fraction=self.initial_fraction)

    def start_level(self, case: Horizon) -> float:
        fraction = case.start[self.name].fraction
        return (self.initial_fraction if fraction is None else fraction) * self.tank.capacity

    def build(self, grid: Grid) -> None:
        tank, case = self.tank, grid.case
        start = self.start_level(case) * tank.kwh_from_unit
        most_kw = np.full(grid.steps, tank.charger.max_kw)
        if case.plant.coordination.renewable_charging_only:
            most_kw = np.clip(grid.surplus_kw, 0, most_kw)
        most_kw[most_kw < tank.charger.min_kw] = 0
        # The published rules leave the first step out of (17) and (25).
        hours = grid.hours * ((np.arange(grid.steps) > 0) | (case.options.rules == "physical"))
        gain = np.cumsum(tank.round_trip * hours * most_kw)
        reachable = np.minimum(start + gain, tank.capacity_kwh)

        least = np.full(grid.steps, min(start, tank.floor_kwh))
        is_firm = grid.stance == "firm" and self.shortfall_cost_per_kwh is None
        if is_firm:
            least = np.maximum(least, self.target * tank.kwh_from_unit - (gain[-1] - gain))
        level = grid.variable(least, reachable)

        charge, discharge = grid.variable(high=most_kw), grid.variable(high=tank.discharger.max_kw)
        is_charging = grid.binary(most_kw > 0)
        may_discharge = 1 - is_charging
        if tank.discharger.has_state or start < tank.floor_kwh:
            is_discharging = grid.binary()
            grid.model.require(is_discharging <= may_discharge)
            may_discharge = is_discharging
        was_kw = case.start[self.name].power_kw
        before_least, before_most = np.append(start, least[:-1]), np.append(start, reachable[:-1])
        room_kwh = (tank.capacity_kwh - before_least) / tank.round_trip
        stock_kwh = (before_most - np.maximum(least, tank.floor_kwh)).clip(0)
        grid.model.require(charge <= most_kw * is_charging)
        grid.model.require(discharge <= tank.discharger.max_kw * may_discharge)
        for machine, power, is_on, sign, run_kwh in (
            (tank.charger, charge, is_charging, -1, room_kwh),
            (tank.discharger, discharge, may_discharge, 1, stock_kwh),
        ):
            own_kw = None if was_kw is None else max(sign * was_kw, 0)
            machine.run(grid, self.name, power, is_on, own_kw, hours * power, run_kwh)
        grid.model.equate(
            level, level.previous(start) + hours * (tank.round_trip * charge - discharge)
        )
        if start < tank.floor_kwh:
            grid.model.require(level >= start + (tank.floor_kwh - start) * may_discharge)

        store = StoreVariables(charge, discharge, is_charging, level, least, tank.capacity_kwh)
        grid.stores[self.name] = store
        grid.supply[self.name] = discharge
        self._steer(grid, level, reachable, start, is_firm)
        self._offer_reserve(grid, store, start)
        grid.report(
            self.name,
            power_kw=discharge - charge,
            charge_kw=charge,
            discharge_kw=discharge,
            **{self.level_key: level / tank.kwh_from_unit},
        )
        if tank.charger.has_state:
            grid.report(self.name, is_charging=is_charging)
        if tank.discharger.has_state:
            grid.report(self.name, is_discharging=may_discharge)
        self.extend(grid, store)

    def _steer(
        self, grid: Grid, level: Expr, reachable: Floats, start: float, is_firm: bool
    ) -> None:
        """Price a missed target, and time below the floor, as far as a plan could avoid them."""
        tank, price = self.tank, self.shortfall_cost_per_kwh
        if price is None:
            price = grid.case.plant.default_shortfall_price
        nothing = Expr.of(0.0, grid.steps)
        if not is_firm:
            short = min(self.target * tank.kwh_from_unit, reachable[-1]) - level
            at_end = price * (np.arange(grid.steps) == grid.steps - 1)
            grid.add_cost(Cost(self.name, "end_target", (at_end * short, nothing), is_money=False))
        if start < tank.floor_kwh:
            below = (np.minimum(tank.floor_kwh, reachable) - level) * (price * grid.hours / 24)
            grid.add_cost(Cost(self.name, "below_floor", (below, nothing), is_money=False))

    def _offer_reserve(self, grid: Grid, store: StoreVariables, start: float) -> None:
        """Spare discharge power, as far as the energy for it is there all through the step."""
        reserve, tank = grid.case.plant.reserve, self.tank
        if reserve is None:
            return
        offer = grid.variable(high=tank.discharger.max_kw)
        grid.model.require(offer + store.discharge_kw <= tank.discharger.max_kw)
        floor = Expr.of(tank.floor_kwh, grid.steps)
        if start < tank.floor_kwh:
            has_recovered = grid.binary()
            grid.model.require(offer <= tank.discharger.max_kw * has_recovered)
            floor = start + (tank.floor_kwh - start) * has_recovered
        for level in (store.level_kwh, store.level_kwh.previous(start)):
            grid.model.require(reserve.duration_h * offer <= level - floor)
        grid.headroom.append(offer)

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
        if short.any() and self.shortfall_cost_per_kwh is None:
            yield (
                f"{self.name} misses its end target of {self.target:,.1f} {unit} in "
                f"{np.count_nonzero(short)} of {len(short)} scenarios: the shortfall is "
                f"{case.scenarios.probability @ short:,.1f} {unit} expected, "
                f"{short.max():,.1f} at worst."
            )

    def limit_at(self, case: Horizon, values: Mapping[str, Floats], step: int) -> str:
        power, level = values["discharge_kw"][step], values[self.level_key][step]
        if power >= self.tank.discharger.max_kw - 1e-4:
            return f"discharges at its limit, {power:,.0f} kW"
        return f"gives {values['power_kw'][step]:,.0f} kW and is left with {level:,.0f} {self.unit}"
