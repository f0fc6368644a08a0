"""A consumer that may be disconnected, and is paid by the hour for it: equation (6)."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from solver.arrays import Floats
from solver.devices.base import Load
from solver.fields import Amount, Hours, Price, added
from solver.findings import Finding
from solver.grid import Grid
from solver.inputs.horizon import Horizon
from solver.inputs.state import AssetState
from solver.inputs.time_windows import Clock, minutes_of
from solver.milp.expressions import Expr, Model


class Sheddable(Load):
    kind: ClassVar[str] = "sheddable"
    remembers = ("shed_h",)

    cost_per_h: Price
    """The payment for each hour that it is disconnected: κ in (6)."""
    profile_kw: Annotated[dict[Clock, Amount], Field(min_length=1)] | None = None
    """Its load by local time, interpolated linearly between the points and across midnight. Without
    it, a `series` entry of the same name gives the load."""
    max_shed_h: Hours | None = None
    """The maximum hours per day that it may be disconnected."""
    notice_h: Hours | None = added(None)
    """How much notice it needs before it is disconnected. By default it is told the day before, so
    a revision cannot add to the shedding in the day's plan."""

    @property
    def columns(self) -> tuple[str, ...]:
        return (f"{self.name}_kw",)

    def profile_at(self, local_times: Sequence[datetime]) -> Floats:
        assert self.profile_kw
        points = dict(sorted((minutes_of(clock), kw) for clock, kw in self.profile_kw.items()))
        points = {max(points) - 1440: points[max(points)]} | points
        first = min(minute for minute in points if minute >= 0)
        points.setdefault(first + 1440, points[first])
        minutes = [60 * time.hour + time.minute for time in local_times]
        return np.asarray(np.interp(minutes, list(points), list(points.values())))

    def asked_kw(self, case: Horizon) -> Floats:
        """By scenario and step: what it draws while it is connected."""
        load = case.scenarios.values[self.columns[0]]
        return np.asarray(np.minimum(load, self.outage_limits(case)))

    def steps_to_shed(self, case: Horizon, day: slice) -> int:
        """The most that `max_shed_h` leaves of that day."""
        assert self.max_shed_h is not None
        used = (case.start[self.name].shed_h or 0) if day.start == 0 else 0
        return int(max(self.max_shed_h - used, 0) / case.hours + 1e-9)

    def advance(self, was: AssetState, power_kw: float, is_on: bool, hours: float) -> AssetState:
        return AssetState(shed_h=(was.shed_h or 0) + hours * (not is_on))

    def commit(self, model: Model, case: Horizon) -> dict[str, Expr]:
        least = 0.0 if case.plant.demand_response.enabled else 1.0
        is_on = model.variable(case.steps, least, 1.0, integer=True, name="is_on")
        if self.max_shed_h is not None:
            for day in case.days:
                allowed = float(self.steps_to_shed(case, day))
                model.require((1 - is_on[day]).sum() <= allowed, name="daily_shed_hours")
        return {"is_on": is_on}

    def build(self, grid: Grid) -> None:
        is_on, load = grid.shared[self.name]["is_on"], self.asked_kw(grid.case)[grid.scenario]
        grid.charge(self.name, "shedding", grid.hours * self.cost_per_h * (1 - is_on))
        grid.blocks[self.name] = -load
        grid.flexible_loads.append((load * is_on, load))
        grid.report(self.name, power_kw=-load * is_on, is_on=is_on, requested_kw=load)

    def warnings(self, case: Horizon, values: Mapping[str, Floats]) -> Iterator[Finding]:
        is_unknown = not case.is_midnight(0) and case.start[self.name].shed_h is None
        if is_unknown and self.max_shed_h is not None and not values["is_on"].all():
            yield (
                Finding(
                    "shedding_assumed",
                    f"{self.name} is assumed not to have been shed since midnight. "
                    "Give shed_h in the state.",
                )
            )

    def limit_at(self, case: Horizon, values: Mapping[str, Floats], step: int) -> str | None:
        load = -values["power_kw"][step]
        return f"stays connected, at {load:,.0f} kW" if load > 0 else None
