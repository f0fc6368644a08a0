"""A load that is either on or off, for some hours a day at times of the plan's choosing."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import groupby
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from solver.arrays import Floats, Mask
from solver.devices.quotas import DailyLoad, daily_quotas
from solver.fields import Hours, Number, Size
from solver.findings import Finding
from solver.grid import Grid
from solver.inputs.horizon import Horizon
from solver.inputs.state import AssetState
from solver.milp.expressions import Expr, Model


class Switched(DailyLoad):
    kind: ClassVar[str] = "switched"
    remembers = ("is_on", "hours_in_state", "delivered_kwh")

    power_kw: Size
    """Its power while on."""
    hours: Annotated[Number, Field(gt=0, le=24)]
    """How long it runs each calendar day, rounded up to whole steps and runs."""
    min_up_h: Hours = 0
    """Once started, it runs at least this long. A run ends by midnight."""
    notice_h: Hours | None = None
    """How much notice it needs of its running times. By default it is told the day before, so a
    revision does not change them."""

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.min_up_h > self.hours:
            raise ValueError("min_up_h should not exceed hours")
        return self

    def quotas(self, case: Horizon) -> list[tuple[slice, float]]:
        return daily_quotas(case, self, self.power_kw * self.hours)

    def may_run(self, case: Horizon) -> Mask:
        in_service = self.outage_limits(case) >= self.power_kw
        return np.asarray(self.open_steps(case) & in_service)

    def still_to_run(self, case: Horizon) -> int | None:
        """The least that is left of a run that began earlier in the day. None if there is none."""
        was = case.start[self.name]
        if not was.is_on or case.is_midnight(0):
            return None
        ran_h = self.min_up_h if was.hours_in_state is None else was.hours_in_state
        return case.steps_in(self.min_up_h - ran_h)

    def timetable(self, case: Horizon, wanted: Floats) -> Mask:
        """The fewest steps that give each day its hours, or else the most that fit.

        Of those with one run to a window, it is the one with the highest sum of `wanted`.
        """
        may_run, is_on = self.may_run(case), np.zeros(case.steps, bool)
        for day, owed_kwh in self.quotas(case):
            # The best choice of steps for each total, over the windows so far.
            best: dict[int, list[int]] = {0: []}
            for opened, group in groupby(range(day.start, day.stop), key=may_run.__getitem__):
                runs = self._runs(case, list(group), wanted) if opened else [[]]
                joined = sorted(
                    (a + b for a in best.values() for b in runs),
                    key=lambda steps: wanted[steps].sum(),
                )
                best = {len(steps): steps for steps in joined}
            needed = case.steps_in(owed_kwh / self.power_kw)
            is_on[best[min((n for n in best if n >= needed), default=max(best))]] = True
        return is_on

    def daily_steps(self, case: Horizon) -> list[tuple[slice, int]]:
        """Each calendar day, with the number of its steps in which the load runs."""
        is_on = self.timetable(case, np.zeros(case.steps))
        return [(day, int(is_on[day].sum())) for day in case.days]

    def _runs(self, case: Horizon, window: list[int], wanted: Floats) -> list[list[int]]:
        """The best run of each length that a window allows."""
        left = self.still_to_run(case) if window[0] == 0 else None
        if left is not None:
            return [window[:n] for n in range(min(left, len(window)), len(window) + 1)]
        sums = np.append(0, wanted[window].cumsum())
        lengths = range(max(case.steps_in(self.min_up_h), 1), len(window) + 1)
        return [[], *(window[int((sums[n:] - sums[:-n]).argmax()) :][:n] for n in lengths)]

    def running_state(self, was: AssetState) -> AssetState:
        return replace(was, is_on=bool(was.is_on))

    def advance(self, was: AssetState, power_kw: float, is_on: bool, hours: float) -> AssetState:
        had_kwh = (was.delivered_kwh or 0) - hours * power_kw
        return replace(was.switched(is_on, hours), delivered_kwh=had_kwh)

    def commit(self, model: Model, case: Horizon) -> dict[str, Expr]:
        may_run, left = self.may_run(case), self.still_to_run(case)
        steps, up = np.arange(case.steps), max(case.steps_in(self.min_up_h), 1)
        goes_on = np.cumprod(may_run) * (steps < min(left or 0, case.days[0].stop))
        is_on = model.variable(case.steps, goes_on, may_run, integer=True, name="is_on")
        for day, count in self.daily_steps(case):
            model.equate(is_on[day].sum(), float(count), name="daily_hours")
        if up > 1:
            day_ends = np.concatenate(
                [np.full(day.stop - day.start, day.stop) for day in case.days]
            )
            starts = model.variable(case.steps, 0.0, steps + up <= day_ends, name="starts")
            follows = ~np.isin(steps, [day.start for day in case.days[1:]])
            model.require(
                starts >= is_on - is_on.previous(float(left is not None)) * follows, name="start"
            )
            model.require(starts.trailing_sum(up) <= is_on, name="min_up_time")
        return {"is_on": is_on}

    def build(self, grid: Grid) -> None:
        is_on = grid.shared[self.name]["is_on"]
        most_kw = self.power_kw * self.may_run(grid.case)
        grid.blocks[self.name] = -most_kw
        grid.flexible_loads.append((self.power_kw * is_on, most_kw))
        grid.report(self.name, power_kw=-self.power_kw * is_on, is_on=is_on)

    def warnings(self, case: Horizon, values: Mapping[str, Floats]) -> Iterator[Finding]:
        (day, owed_kwh), *_ = self.quotas(case)
        owed_h, runs_h = owed_kwh / self.power_kw, case.hours * values["is_on"][0, day].sum()
        if not case.is_midnight(0) and case.start[self.name].delivered_kwh is None:
            yield (
                Finding(
                    "running_assumed",
                    f"{self.name} is assumed to have run {self.hours - owed_h:.1f} h since "
                    "midnight, its share of the day so far. Give delivered_kwh in the state.",
                )
            )
        if runs_h < owed_h - 1e-6:
            limits = "its windows" + " and outages" * bool(self.outages)
            yield Finding(
                "hours_cannot_fit",
                f"{self.name} must run {owed_h:g} h, but only {runs_h:g} h fit within {limits}.",
            )

    def limit_at(self, case: Horizon, values: Mapping[str, Floats], step: int) -> str | None:
        return f"must run, at {self.power_kw:,.0f} kW" if values["is_on"][step] else None
