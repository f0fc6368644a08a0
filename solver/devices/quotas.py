"""What a load is owed in each calendar day, and the steps in which it may be served."""

from functools import lru_cache

import numpy as np

from solver.arrays import Mask
from solver.devices.base import Load
from solver.fields import added
from solver.inputs.horizon import Horizon
from solver.inputs.time_windows import WEEKDAYS, Days, Window, is_among, minutes_inside


@lru_cache(maxsize=4096)
def is_open(windows: tuple[Window, ...], minute: int, length: int) -> bool:
    return not windows or minutes_inside(windows, minute, length) == length


class DailyLoad(Load):
    """One that is owed something each day."""

    windows: tuple[Window, ...] = ()
    """It runs only in steps that lie completely inside these time windows. By default at any
    time."""
    days: Days = added(())
    """The days on which it runs: weekdays such as `mon`, or days of the month from 1 to 28. By
    default every day."""

    @property
    def share_of_days(self) -> float:
        weekly = len({*self.days} & {*WEEKDAYS}) / 7
        return weekly + (1 - weekly) * len({*self.days} - {*WEEKDAYS}) / 30.4 if self.days else 1

    def open_steps(self, case: Horizon) -> Mask:
        length = case.plant.step_minutes
        opens = [is_open(self.windows, 60 * t.hour + t.minute, length) for t in case.local_times]
        return np.array(
            [e and is_among(t, self.days) for e, t in zip(opens, case.local_times, strict=True)]
        )


def daily_quotas(case: Horizon, load: DailyLoad, daily_kwh: float) -> list[tuple[slice, float]]:
    """The kWh owed in each calendar day's steps.

    The first day is owed all that it has not had. A later day that is cut short is owed its
    share, by open steps, and so is what went before the first step, unless the state says.
    """
    length, may_run = case.plant.step_minutes, load.open_steps(case)
    by_clock = [is_open(load.windows, minute, length) for minute in range(0, 1440, length)]
    each_kwh, first = daily_kwh / max(sum(by_clock), 1), case.local_times[0]
    had = case.start[load.name].delivered_kwh
    if had is None:
        gone = 0 if case.is_midnight(0) else (60 * first.hour + first.minute) // length
        had = each_kwh * sum(by_clock[:gone])
    quotas = [(case.days[0], max(daily_kwh - had, 0))]
    for day in case.days[1:]:
        is_whole = case.is_midnight(day.start) and case.is_midnight(day.stop)
        share = min(each_kwh * may_run[day].sum(), daily_kwh)
        quotas.append((day, daily_kwh if is_whole else share))
    return [(day, kwh * is_among(case.local_times[day.start], load.days)) for day, kwh in quotas]
