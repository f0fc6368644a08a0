"""Where each step of the plant lies among the steps of a plan, which may be longer."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from solver.arrays import Floats
from solver.engine.calendar import Clock, steps_until
from solver.engine.engine import Engine


class Timetable:
    def __init__(self, times: Sequence[datetime], engine: Engine) -> None:
        self._times, self._engine, self._own_s = times, engine, 60 * engine.clock.step_minutes
        begins = np.array([each.timestamp() for each in times])
        self._plans_s = begins[1] - begins[0] if len(begins) > 1 else self._own_s
        self.step = (np.searchsorted(begins, engine.clock.seconds, "right") - 1).clip(0)
        """By step of the plant: the plan's."""
        self._passed_s = engine.clock.seconds - begins[self.step]
        self._share_left = (1 - (self._passed_s + self._own_s) / self._plans_s).clip(0, 1)
        self.place = (self.step - self._share_left).clip(0)
        """By step of the plant: where it ends among the ends of the plan's steps."""
        self.is_whole = self._own_s == self._plans_s

    def later_today_kwh(self, power_kw: Floats) -> Floats:
        """By step of the plant: what a plan's power gives after it, in the same calendar day."""
        clock = Clock(self._times, self._engine.clock.timezone, round(self._plans_s / 60))
        later_kw = clock.later_today(power_kw)
        steps_left = later_kw[self.step] + self._share_left * power_kw[self.step]
        return np.asarray(steps_left * self._plans_s / 3600)

    def write_orders(self, table: Any, orders: Mapping[str, Floats]) -> None:
        """Into a request's. NaN leaves a step free."""
        for name, is_on in orders.items():
            own, is_given = table[:, self._engine.columns[name]], ~np.isnan(is_on[self.step])
            left_s = steps_until(is_on == 0)[self.step] * self._plans_s - self._passed_s
            own["is_on"][is_given] = is_on[self.step][is_given] > 0
            own["steps_on"][is_given] = np.ceil(left_s / self._own_s).clip(1)[is_given]


def leave_for_later(engine: Engine, orders: Any, later_kwh: Mapping[str, Floats]) -> None:
    """By step, each energy contract is to get no more than that after it, today."""
    for each in engine.plant.demand_response.energy:
        if each.name in later_kwh:
            due_kwh = orders["due_kwh"][:, engine.columns[each.name]]
            due_kwh[:] = np.maximum(due_kwh, each.energy_kwh - later_kwh[each.name])
