"""A genset in the MILP: equations (2), (9) and (10), with starts, minimum times and outages."""

from collections.abc import Iterator, Mapping

import numpy as np

from solver.arrays import Floats
from solver.devices.base import falls, ramp_rows
from solver.devices.fuel_curve import charge_curve
from solver.devices.genset import Genset
from solver.findings import Finding
from solver.grid import Grid
from solver.inputs.horizon import Horizon
from solver.milp.expressions import Expr, Model


class Diesel(Genset):
    def commit(self, model: Model, case: Horizon) -> dict[str, Expr]:
        was_on, out, held = case.start[self.name].is_on, self.is_out(case), self.held(case)
        # An outage cuts short a minimum up time that began before the day.
        must_run = held & bool(was_on) & (np.cumsum(out) == 0)
        if self.must_run or self.test_runs:
            must_run |= self.longest_running(case) & self.wanted(case.scenarios.times, case.plant)
        must_rest = out | (held & (not was_on))
        is_on = model.variable(case.steps, must_run, ~must_rest, integer=True, name="is_on")
        up, down = max(1, case.steps_in(self.min_up_h)), max(1, case.steps_in(self.min_down_h))
        if not (self.start_cost or self.max_starts_per_day) and up == down == 1:
            return {"is_on": is_on}
        starts = model.variable(case.steps, 0.0, 1.0, name="starts")
        stops = starts - is_on + is_on.previous(None if was_on is None else float(was_on))
        model.require(stops >= 0.0, name="start")
        model.require(starts.trailing_sum(up) <= is_on, name="min_up_time")
        model.require(stops.trailing_sum(down) <= 1 - is_on, name="min_down_time")
        for day in case.days if self.max_starts_per_day else ():
            model.require(starts[day].sum() <= self.starts_left(case, day), name="daily_starts")
        return {"is_on": is_on, "starts": starts}

    def build(self, grid: Grid) -> None:
        shared = grid.shared[self.name]
        is_on, power = shared["is_on"], grid.variable(high=self.max_kw, name="power_kw")
        grid.model.require(power >= self.min_kw * is_on, name="least_load")
        grid.model.require(power <= self.most_kw(grid.case) * is_on, name="most_load")
        self._limit_ramp(grid, power, is_on)

        running = self.cost_per_h * is_on + self.cost_per_kwh * power
        grid.charge(self.name, "diesel", grid.hours * running)
        knots = np.linspace(self.min_kw, self.max_kw, self.fuel_segments + 1)
        grid.charge_square(self.name, "diesel", self.cost_per_kw2_h, power, knots, is_on)
        if price := grid.case.plant.fuel_price_per_l:
            loads, litres = self.fuel_points
            charge_curve(grid, self.name, power, is_on, loads, grid.hours * price * litres)
        if self.quiet_hours_cost_per_h:
            grid.charge(self.name, "quiet_hours", grid.hours * self.surcharges(grid.case) * is_on)
        if self.start_cost:
            grid.charge(self.name, "starts", self.start_cost * shared["starts"])

        grid.blocks[self.name] = np.full(grid.steps, self.min_kw)
        grid.supply[self.name] = power - self.min_kw * is_on
        self._offer_reserve(grid, power, is_on)
        grid.report(self.name, power_kw=power, is_on=is_on)

    def _offer_reserve(self, grid: Grid, power: Expr, is_on: Expr) -> None:
        offer = self.most_kw(grid.case) * is_on - power
        if self.reserve_kw is not None and grid.case.plant.reserve:
            spare, offer = offer, grid.variable(high=self.reserve_kw, name="reserve_kw")
            grid.model.require(offer <= spare, name="spare_power")
            grid.model.require(offer <= self.reserve_kw * is_on, name="most_reserve")
        grid.headroom.append(offer)
        grid.lost_in_a_trip[self.name] = power + offer

    def _limit_ramp(self, grid: Grid, power: Expr, is_on: Expr) -> None:
        if (ramp := self.ramp_kw(grid.hours)) >= self.max_kw:
            return
        was = grid.case.start[self.name]
        was_kw = 0.0 if was.is_on is False else was.power_kw
        was_on = None if was_kw is None else was.is_on or was_kw > 0
        up, down = ramp_rows(power, is_on, was_kw, was_on, ramp, self.min_kw)
        # A load from before the day that cannot be ramped off in time is tripped by the outage.
        steps = np.arange(grid.steps)
        too_soon = (was_kw or 0) - ramp * steps > max(ramp, self.min_kw)
        trips = (self.is_out(grid.case) & too_soon) | self.is_out(grid.case, sudden=True)
        most_kw = self.most_kw(grid.case)
        down = down.where(~(trips | (falls(most_kw) & (most_kw < self.max_kw))))
        grid.model.require(up, name="ramp_up", rarely_binds=True)
        grid.model.require(down, name="ramp_down", rarely_binds=True)

    def warnings(self, case: Horizon, values: Mapping[str, Floats]) -> Iterator[Finding]:
        if case.start[self.name].is_on and (self.held(case) & self.is_out(case)).any():
            yield Finding(
                "stopped_early",
                f"{self.name} stops for an outage before its minimum up time is over.",
            )
        yield from self.doubts()

    def troubles(self, case: Horizon, values: Mapping[str, Floats]) -> Iterator[Finding]:
        times = case.scenarios.times
        tests = [n for n, time in enumerate(times) if self.is_tested(time, case.plant)]
        if missed := [n for n in tests if not values["is_on"][:, n].all()]:
            yield (
                Finding(
                    "test_run_missed",
                    f"{self.name} misses its test run at {case.local_times[missed[0]]:%H:%M}: "
                    "an outage, its quiet hours or its limits on starting prevent it.",
                )
            )
        running = np.flatnonzero(values["is_on"].any(axis=0)) if self.quiet_hours else ()
        if loud := [n for n in running if self.is_quiet(times[n], case.plant)]:
            first = case.local_times[loud[0]]
            yield Finding(
                "runs_in_quiet_hours",
                f"{self.name} may have to run in its quiet hours, first at {first:%H:%M}.",
            )

    def limit_at(self, case: Horizon, values: Mapping[str, Floats], step: int) -> str:
        power = values["power_kw"][step]
        if self.is_out(case)[step]:
            is_out = self.is_stopped_at(self.outage_limits(case)[step])
            return "is out of service" if is_out else "is in its quiet hours"
        if not values["is_on"][step]:
            return "is off, because of its schedule or its limits on starting"
        if power >= self.max_kw - 1e-4:
            return f"is at max_kw, {self.max_kw:,.0f} kW"
        if power >= self.most_kw(case)[step] - 1e-4:
            return f"is derated to {power:,.0f} kW"
        if power <= self.min_kw + 1e-4:
            return f"is held on at min_kw, {self.min_kw:,.0f} kW"
        return f"is held at {power:,.0f} kW" + (" by ramp_kw_per_h" if self.ramp_kw_per_h else "")
