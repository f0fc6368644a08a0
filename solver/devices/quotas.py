"""What a load is owed in each calendar day, and the steps in which it may be served."""

from functools import lru_cache

import numpy as np

from solver.arrays import Mask
from solver.inputs.horizon import Horizon
from solver.inputs.time_windows import Window, minutes_inside


@lru_cache(maxsize=4096)
def is_open(windows: tuple[Window, ...], minute: int, length: int) -> bool:
    return not windows or minutes_inside(windows, minute, length) == length


def open_steps(windows: tuple[Window, ...], case: Horizon) -> Mask:
    length = case.plant.step_minutes
    return np.array([is_open(windows, 60 * t.hour + t.minute, length) for t in case.local_times])


def daily_quotas(
    case: Horizon, name: str, daily_kwh: float, windows: tuple[Window, ...]
) -> list[tuple[slice, float]]:
    """The kWh owed in each calendar day's steps.

    The first day is owed all that it has not had. A later day that is cut short is owed its
    share, by open steps, and so is what went before the first step, unless the state says.
    """
    length, may_run = case.plant.step_minutes, open_steps(windows, case)
    by_clock = [is_open(windows, minute, length) for minute in range(0, 1440, length)]
    each_kwh, first = daily_kwh / max(sum(by_clock), 1), case.local_times[0]
    had = case.start[name].delivered_kwh
    if had is None:
        gone = 0 if case.is_midnight(0) else (60 * first.hour + first.minute) // length
        had = each_kwh * sum(by_clock[:gone])
    quotas = [(case.days[0], max(daily_kwh - had, 0))]
    for day in case.days[1:]:
        is_whole = case.is_midnight(day.start) and case.is_midnight(day.stop)
        share = min(each_kwh * may_run[day].sum(), daily_kwh)
        quotas.append((day, daily_kwh if is_whole else share))
    return quotas
