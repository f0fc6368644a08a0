"""A diesel genset: equations (2), (9) and (10), with starts, minimum times and outages."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from solver.arrays import Floats, Mask
from solver.devices.base import Device, ramp_rows
from solver.fields import Amount, Count, Hours, Price, Size, added, at_least
from solver.grid import Grid
from solver.inputs.horizon import Horizon
from solver.inputs.state import AssetState
from solver.inputs.time_windows import Outage
from solver.milp.expressions import Expr, Model


class Diesel(Device):
    kind: ClassVar[str] = "diesel"

    min_kw: Amount = 0
    """The least load while on."""
    max_kw: Annotated[Size, at_least("min_kw")]
    """The most load."""
    ramp_kw_per_h: Size | None = None
    """The fastest change, up or down."""
    reserve_kw: Amount | None = added(None)
    """The most of its spare power that counts as reserve: what it can pick up in time.
    By default all of it."""
    cost_per_h: Price = 0
    """For each hour on: a in (2)."""
    cost_per_kwh: Price
    """b in (2)."""
    cost_per_kw2_h: Price = 0
    """c in (2)."""
    fuel_segments: Annotated[Count, Field(ge=1, le=100)] = 10
    """Equal chords from `min_kw` to `max_kw` that stand for the quadratic."""
    start_cost: Price = 0
    """For each start."""
    min_up_h: Hours = 0
    """Once started, it runs this long."""
    min_down_h: Hours = 0
    """Once stopped, it rests this long."""
    notice_h: Hours = added(0)
    """How long before a start it must be ordered. With any notice, its on/off orders bind.
    Without, it is started and stopped as the day requires."""
    outages: tuple[Outage, ...] = ()
    """It is off in every step that an outage touches."""
    fuel_l_per_h: Amount = 0
    """Fuel burnt for each hour on, whatever the load."""
    fuel_l_per_kwh: Amount | None = None
    """Fuel burnt for each kWh. Without it, litres and CO2 are reported as unknown."""
    co2_kg_per_l: Amount = 2.68
    """CO2 from a litre of fuel."""
    initial_on: bool | None = None
    """Whether it is on before the first step."""
    initial_hours: Hours | None = None
    """How long it has been on, or off, by then."""
    initial_kw: Amount | None = None
    """Its load by then."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.fuel_l_per_h and self.fuel_l_per_kwh is None:
            raise ValueError("fuel_l_per_h needs fuel_l_per_kwh")
        if self.initial_on is None and (self.initial_hours, self.initial_kw) != (None, None):
            raise ValueError("initial_hours and initial_kw need initial_on")
        if (self.initial_kw or 0) > self.max_kw:
            raise ValueError("initial_kw should not exceed max_kw")
        if self.initial_kw and not self.initial_on:
            raise ValueError("initial_kw should be 0 while initial_on is false")
        return self

    @property
    def dearest_kwh(self) -> float:
        idling = self.cost_per_h / (self.min_kw or self.max_kw)
        return idling + self.cost_per_kwh + 2 * self.cost_per_kw2_h * self.max_kw

    def initial_state(self) -> AssetState:
        return AssetState(None, self.initial_on, self.initial_hours, self.initial_kw)

    def is_out(self, case: Horizon, *, sudden: bool = False) -> Mask:
        step, zone = timedelta(hours=case.hours), case.plant.timezone
        outages = [each for each in self.outages if each.sudden or not sudden]
        return np.array(
            [
                any(outage.touches(time, step, zone) for outage in outages)
                for time in case.scenarios.times
            ]
        )

    def _held(self, case: Horizon) -> Mask:
        """The steps in which a minimum time from before the day keeps it as it was."""
        was = case.start[self.name]
        if was.is_on is None or was.hours_in_state is None:
            return np.zeros(case.steps, bool)
        least = self.min_up_h if was.is_on else self.min_down_h
        return np.arange(case.steps) < case.steps_in(least - was.hours_in_state)

    def commit(self, model: Model, case: Horizon) -> dict[str, Expr]:
        was_on, out, held = case.start[self.name].is_on, self.is_out(case), self._held(case)
        # An outage cuts short a minimum up time that began before the day.
        must_run = held & bool(was_on) & (np.cumsum(out) == 0)
        must_rest = out | (held & (not was_on))
        is_on = model.variable(case.steps, must_run, ~must_rest, integer=True, name="is_on")
        up, down = max(1, case.steps_in(self.min_up_h)), max(1, case.steps_in(self.min_down_h))
        if not self.start_cost and up == down == 1:
            return {"is_on": is_on}
        starts = model.variable(case.steps, 0.0, 1.0, name="starts")
        stops = starts - is_on + is_on.previous(None if was_on is None else float(was_on))
        model.require(stops >= 0.0, name="start")
        model.require(starts.trailing_sum(up) <= is_on, name="min_up_time")
        model.require(stops.trailing_sum(down) <= 1 - is_on, name="min_down_time")
        return {"is_on": is_on, "starts": starts}

    def build(self, grid: Grid) -> None:
        shared = grid.shared[self.name]
        is_on, power = shared["is_on"], grid.variable(high=self.max_kw, name="power_kw")
        grid.model.require(power >= self.min_kw * is_on, name="least_load")
        grid.model.require(power <= self.max_kw * is_on, name="most_load")
        self._limit_ramp(grid, power, is_on)

        running = self.cost_per_h * is_on + self.cost_per_kwh * power
        grid.charge(self.name, "diesel", grid.hours * running)
        knots = np.linspace(self.min_kw, self.max_kw, self.fuel_segments + 1)
        grid.charge_square(self.name, "diesel", self.cost_per_kw2_h, power, knots, is_on)
        if self.start_cost:
            grid.charge(self.name, "starts", self.start_cost * shared["starts"])

        grid.blocks[self.name] = np.full(grid.steps, self.min_kw)
        grid.supply[self.name] = power - self.min_kw * is_on
        self._offer_reserve(grid, power, is_on)
        grid.report(self.name, power_kw=power, is_on=is_on)
        if self.fuel_l_per_kwh is not None:
            fuel = grid.hours * (self.fuel_l_per_h * is_on + self.fuel_l_per_kwh * power)
            grid.report(self.name, fuel_l=fuel, co2_kg=self.co2_kg_per_l * fuel)

    def _offer_reserve(self, grid: Grid, power: Expr, is_on: Expr) -> None:
        offer = self.max_kw * is_on - power
        if self.reserve_kw is not None and grid.case.plant.reserve:
            spare, offer = offer, grid.variable(high=self.reserve_kw, name="reserve_kw")
            grid.model.require(offer <= spare, name="spare_power")
            grid.model.require(offer <= self.reserve_kw * is_on, name="most_reserve")
        grid.headroom.append(offer)

    def _limit_ramp(self, grid: Grid, power: Expr, is_on: Expr) -> None:
        if self.ramp_kw_per_h is None or (ramp := self.ramp_kw_per_h * grid.hours) >= self.max_kw:
            return
        was = grid.case.start[self.name]
        was_kw = 0.0 if was.is_on is False else was.power_kw
        was_on = None if was_kw is None else was.is_on or was_kw > 0
        up, down = ramp_rows(power, is_on, was_kw, was_on, ramp, self.min_kw)
        # A load from before the day that cannot be ramped off in time is tripped by the outage.
        steps = np.arange(grid.steps)
        too_soon = (was_kw or 0) - ramp * steps > max(ramp, self.min_kw)
        trips = (self.is_out(grid.case) & too_soon) | self.is_out(grid.case, sudden=True)
        down = down.where(~trips)
        grid.model.require(up, name="ramp_up", rarely_binds=True)
        grid.model.require(down, name="ramp_down", rarely_binds=True)

    def warnings(self, case: Horizon, values: Mapping[str, Floats]) -> Iterator[str]:
        if case.start[self.name].is_on and (self._held(case) & self.is_out(case)).any():
            yield f"{self.name} stops for an outage before its minimum up time is over."

    def limit_at(self, case: Horizon, values: Mapping[str, Floats], step: int) -> str:
        power = values["power_kw"][step]
        if self.is_out(case)[step]:
            return "is in an outage"
        if not values["is_on"][step]:
            return "is off (by its orders, by min_down_h, or because a load is below min_kw)"
        if power >= self.max_kw - 1e-4:
            return f"is at max_kw, {self.max_kw:,.0f} kW"
        if power <= self.min_kw + 1e-4:
            return f"is held on at min_kw, {self.min_kw:,.0f} kW"
        return f"is held at {power:,.0f} kW" + (" by ramp_kw_per_h" if self.ramp_kw_per_h else "")
