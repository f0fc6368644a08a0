"""A genset from step to step: when it may run, at what load, and what that leads to."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from solver.arrays import Floats, Mask
from solver.devices.genset_keys import GensetKeys
from solver.inputs.horizon import Horizon
from solver.inputs.rules import PlantRules
from solver.inputs.state import AssetState
from solver.inputs.time_windows import minutes_inside


class Genset(GensetKeys):
    remembers = (
        "is_on",
        "hours_in_state",
        "power_kw",
        "starts",
        "running_h",
        "asked_by",
        "due_in_h",
        "pending_s",
    )

    def initial_state(self) -> AssetState:
        meter = self.initial_running_h or None
        return AssetState(
            None, self.initial_on, self.initial_hours, self.initial_kw, running_h=meter
        )

    def running_state(self, was: AssetState) -> AssetState:
        """Off, unless it is known to be on."""
        if was.is_on is None:
            return replace(was, is_on=False, hours_in_state=None, power_kw=0)
        return was

    def advance(self, was: AssetState, power_kw: float, is_on: bool, hours: float) -> AssetState:
        return replace(
            was.switched(is_on, hours),
            power_kw=power_kw,
            starts=(was.starts or 0) + (is_on and was.is_on is not None and not was.is_on),
            running_h=self.hour_meter(was) + hours * is_on,
        )

    def is_barred(self, time: datetime, plant: PlantRules, *, sudden: bool | None = None) -> bool:
        """By an outage or its quiet hours. `sudden` asks only of trips, or only of the rest."""
        length, zone = timedelta(minutes=plant.step_minutes), plant.timezone
        outages = (each for each in self.outages if sudden in (None, each.sudden))
        if any(
            self.is_stopped_at(each.max_kw) and each.touches(time, length, zone) for each in outages
        ):
            return True
        return not sudden and self.quiet_hours_cost_per_h is None and self.is_quiet(time, plant)

    def is_stopped_at(self, left_kw: float) -> bool:
        """By an outage that leaves it so much."""
        return not left_kw or left_kw < self.min_kw

    def is_quiet(self, time: datetime, plant: PlantRules) -> bool:
        if not self.quiet_hours:
            return False
        clock = time.astimezone(ZoneInfo(plant.timezone))
        return (
            minutes_inside(self.quiet_hours, 60 * clock.hour + clock.minute, plant.step_minutes) > 0
        )

    def is_out(self, case: Horizon, *, sudden: bool | None = None) -> Mask:
        return np.array(
            [self.is_barred(t, case.plant, sudden=sudden) for t in case.scenarios.times]
        )

    def surcharge(self, time: datetime, plant: PlantRules) -> float:
        """For each hour that it runs then."""
        price = self.quiet_hours_cost_per_h
        return price if price and self.is_quiet(time, plant) else 0.0

    def surcharges(self, case: Horizon) -> Floats:
        return np.array([self.surcharge(time, case.plant) for time in case.scenarios.times])

    def rating_kw(self, time: datetime, plant: PlantRules) -> float:
        """Its most load in that step, if it may run at all."""
        limit = self.outage_limit(time, plant)
        return self.max_kw if self.is_stopped_at(limit) else min(limit, self.max_kw)

    def most_kw(self, case: Horizon) -> Floats:
        return np.array([self.rating_kw(time, case.plant) for time in case.scenarios.times])

    def is_tested(self, time: datetime, plant: PlantRules) -> bool:
        return any(e.touches(time, plant.step_minutes, plant.timezone) for e in self.test_runs)

    def is_wanted(self, time: datetime, plant: PlantRules) -> bool:
        """Whether it runs then if it can."""
        return self.must_run or self.is_tested(time, plant)

    def wanted(self, times: Sequence[datetime], plant: PlantRules) -> Mask:
        return np.array([self.is_wanted(time, plant) for time in times], bool)

    def held(self, case: Horizon) -> Mask:
        """The steps in which a minimum time from before the day keeps it as it was."""
        was = case.start[self.name]
        if was.is_on is None or was.hours_in_state is None:
            return np.zeros(case.steps, bool)
        least = self.min_up_h if was.is_on else self.min_down_h
        return np.arange(case.steps) < case.steps_in(least - was.hours_in_state)

    def starts_left(self, case: Horizon, day: slice) -> float:
        used = (case.start[self.name].starts or 0) if day.start == 0 else 0
        return max((self.max_starts_per_day or np.inf) - used, 0)

    def ramp_kw(self, step_h: float) -> float:
        return (self.ramp_kw_per_h or math.inf) * step_h

    def least_run_steps(self, step_h: float) -> int:
        return math.ceil(self.min_up_h / step_h - 1e-9)

    def hour_meter(self, was: AssetState) -> float:
        return self.initial_running_h if was.running_h is None else was.running_h

    def may_start(self, was: AssetState, clear_steps: float, step_h: float) -> bool:
        """For one that is off, and is not barred in the next `clear_steps`."""
        return (
            was.has_lasted(self.min_down_h)
            and clear_steps >= self.least_run_steps(step_h)
            and (was.starts or 0) < (self.max_starts_per_day or math.inf)
        )

    def may_stop(self, was: AssetState, step_h: float) -> bool:
        """For one that is on. An outage stops it regardless."""
        most_kw = max(self.ramp_kw(step_h), self.min_kw) + 1e-7
        return was.has_lasted(self.min_up_h) and (was.power_kw or 0) <= most_kw

    def nearest_running(
        self,
        wanted: Mask,
        was: AssetState,
        out: Mask,
        step_h: float,
        midnights: Collection[int] = (),
    ) -> Mask:
        """The steps in which it is on, if it does as `wanted` wherever its own limits allow.

        `out` has the steps in which it is barred, and may reach further than `wanted`.
        """
        if was.is_on is None:
            was = replace(was, hours_in_state=None)
        running, bars = np.zeros(len(wanted), bool), np.append(np.flatnonzero(out), np.inf)
        for step, wish in enumerate(wanted | self.must_run):
            if step in midnights:
                was = replace(was, starts=0)
            was_off = was.is_on is not None and not was.is_on
            if out[step]:
                is_on = False
            elif was_off:
                is_on = bool(wish) and self.may_start(was, bars[bars > step][0] - step, step_h)
            else:
                is_on = bool(wish) or not self.may_stop(was, step_h)
            least_kw = max((was.power_kw or 0) - self.ramp_kw(step_h), 0) * is_on
            running[step], was = is_on, self.advance(was, least_kw, is_on, step_h)
        return running

    def longest_running(self, case: Horizon) -> Mask:
        """The steps in which it is on, if it starts whenever it may and stops only when it must."""
        always, midnights = np.ones(case.steps, bool), [day.start for day in case.days[1:]]
        was = case.start[self.name]
        return self.nearest_running(always, was, self.is_out(case), case.hours, midnights)

    def derived(self, case: Horizon, values: Mapping[str, Floats]) -> dict[str, Floats]:
        if not self.has_litres:
            return {}
        fuel = case.hours * values["is_on"] * np.interp(values["power_kw"], *self.fuel_points)
        return {"fuel_l": fuel, "co2_kg": self.co2_kg_per_l * fuel}
