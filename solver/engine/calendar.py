"""The steps to be run, and all that the site file says of each: outages, windows and test runs."""

import math
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from functools import cached_property
from itertools import pairwise
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from solver.arrays import Floats, Mask
from solver.devices.energy_contract import EnergyContract
from solver.devices.genset import Genset
from solver.engine.machines import columns_of
from solver.engine.structs import Slot
from solver.inputs.horizon import Horizon
from solver.inputs.scenarios import Scenarios
from solver.inputs.state import AssetState, State
from solver.inputs.time_windows import Outage, Window, is_among, minutes_held
from solver.plant import Plant


class Clock:
    """Steps on a site's own clock. One day need not follow on from the last."""

    def __init__(self, times: Sequence[datetime], timezone: str, step_minutes: int) -> None:
        self.times, self.timezone, self.step_minutes = tuple(times), timezone, step_minutes
        zone, self._length = ZoneInfo(timezone), timedelta(minutes=step_minutes)
        every = (*times, *self._later(1))
        local, seconds = (
            [e.astimezone(zone) for e in every],
            np.array([e.timestamp() for e in every]),
        )
        self.seconds, self.minutes = (
            seconds[:-1],
            np.array([60 * e.hour + e.minute for e in local[:-1]]),
        )
        is_new_date = np.diff([each.toordinal() for each in local]) != 0
        self.ends_day: Mask = is_new_date | (np.diff(seconds) != 60 * step_minutes)

    @classmethod
    def of(cls, plant: Plant, times: Sequence[datetime]) -> "Clock":
        return cls(times, plant.timezone, plant.step_minutes)

    @cached_property
    def days(self) -> list[slice]:
        ends = np.flatnonzero(self.ends_day[:-1]) + 1
        return [slice(*pair) for pair in pairwise([0, *ends.tolist(), len(self.times)])]

    @cached_property
    def to_midnight(self) -> "Clock":
        """With the rest of the last day."""
        longer = self.extended(26 * 60 // self.step_minutes)
        last = len(self.times) + int(longer.ends_day[len(self.times) - 1 :].argmax())
        return Clock(longer.times[:last], self.timezone, self.step_minutes)

    def later_today(self, values: Floats) -> Floats:
        """By step: the sum over the steps after it in the same day."""
        return np.concatenate([values[day].sum() - values[day].cumsum() for day in self.days])

    def touching(self, windows: Sequence[Window]) -> Mask:
        """By step: whether any of its minutes lies in a window."""
        minutes = (self.minutes[:, None] + np.arange(self.step_minutes)) % 1440
        return np.asarray(minutes_held(tuple(windows))[minutes].any(axis=1))

    def left_kw(self, outages: Iterable[Outage]) -> Floats:
        """By step: the most that those leave a device."""
        left_kw = np.full(len(self.times), np.inf)
        for each in outages:
            start, end = each.timestamps(self.timezone)
            is_touched = (start - 60 * self.step_minutes < self.seconds) & (self.seconds < end)
            left_kw[is_touched] = left_kw[is_touched].clip(max=each.max_kw)
        return left_kw

    def extended(self, steps: int) -> "Clock":
        return Clock((*self.times, *self._later(steps)), self.timezone, self.step_minutes)

    def horizon(self, plant: Plant, steps: slice, state: State) -> Horizon:
        """As a device sees those steps."""
        return Horizon(plant, Scenarios(("0",), np.ones(1), self.times[steps], {}), state=state)

    def _later(self, steps: int) -> list[datetime]:
        last = self.times[-1].astimezone(UTC)
        return [last + (n + 1) * self._length for n in range(steps)]


def slots_of(plant: Plant, clock: Clock) -> Any:
    """By step and asset. Where no step differs from another, there is one row."""
    columns, contracts = columns_of(plant), plant.demand_response.energy
    timed = [e for e in plant.diesel if e.outages or e.quiet_hours or e.test_runs]
    limited = [each for each in plant.devices if each.outages]
    slots = Slot.blank(len(clock.times) if timed or limited or contracts else 1, len(columns))
    for device in limited:
        slots["limit_kw"][:, columns[device.name]] = clock.left_kw(device.outages)
    for genset in plant.diesel:
        own = slots[:, columns[genset.name]]
        own["limit_kw"], own["is_wanted"] = genset.max_kw, genset.must_run
        if genset in timed:
            _time_genset(own, genset, plant, clock)
    for contract in contracts:
        _time_contract(slots[:, columns[contract.name]], contract, plant, clock)
    return slots


def _time_genset(slots: Any, genset: Genset, plant: Plant, clock: Clock) -> None:
    hours, count = plant.step_minutes / 60, len(clock.times)
    reach = genset.least_run_steps(hours) + math.ceil(genset.max_kw / genset.ramp_kw(hours)) + 1
    longer = clock.extended(max(reach, 1440 // plant.step_minutes * bool(genset.test_runs)))
    stops = [each for each in genset.outages if genset.is_stopped_at(each.max_kw)]
    is_quiet, price = longer.touching(genset.quiet_hours), genset.quiet_hours_cost_per_h
    # A trip is not seen coming.
    is_tripped = np.isfinite(clock.left_kw(each for each in stops if each.sudden))
    is_barred = np.isfinite(longer.left_kw(each for each in stops if not each.sudden))
    is_barred |= is_quiet & (price is None)
    slots["clear_steps"] = np.where(is_tripped, 0, steps_until(is_barred)[:count])
    derated_kw = clock.left_kw(genset.outages).clip(max=genset.max_kw)
    slots["limit_kw"] = np.where(np.isfinite(clock.left_kw(stops)), genset.max_kw, derated_kw)
    slots["is_quiet"], slots["surcharge"] = is_quiet[:count], (price or 0) * is_quiet[:count]
    if genset.test_runs:
        tests = longer.touching(genset.test_runs)
        tests[tests] = [genset.is_tested(longer.times[n], plant) for n in np.flatnonzero(tests)]
        slots["is_wanted"] |= tests[:count]
        minutes = plant.step_minutes * (1 + steps_until(tests[1:])[:count])
        slots["to_test_minutes"] = np.where(minutes < 1440, minutes, np.inf)


def _time_contract(slots: Any, contract: EnergyContract, plant: Plant, clock: Clock) -> None:
    whole, count = clock.to_midnight, len(clock.times)
    most_kw = contract.most_kw(whole.horizon(plant, slice(None), {}))
    slots["limit_kw"] = most_kw[:count]
    slots["fits_kwh"] = plant.step_minutes / 60 * whole.later_today(most_kw)[:count]
    zone, ends = ZoneInfo(plant.timezone), np.flatnonzero(clock.ends_day)
    is_wanted = [is_among(clock.times[end].astimezone(zone), contract.days) for end in ends]
    slots["owed_kwh"][ends] = contract.energy_kwh * np.array(is_wanted)
    # A last day that is cut short is owed only its share, unless it is also the first.
    tail = slice(max(clock.days[-1].start - 1, 0), None)
    unserved = {contract.name: AssetState(delivered_kwh=0)}
    slots["owed_kwh"][-1] = contract.quotas(clock.horizon(plant, tail, unserved))[-1][1]


def steps_until(holds: Mask) -> Floats:
    """By step: how far it is to the next in which that holds, which may be itself."""
    steps = np.arange(len(holds))
    return np.asarray(np.minimum.accumulate(np.where(holds, steps, np.inf)[::-1])[::-1] - steps)
