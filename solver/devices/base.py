"""What every device provides.

A device is stated twice, and checked by a third statement in the verifier. `commit` and `build`
give the MILP's rows. For everything that goes step by step, a device with no state gives an
`offer`. One with a state has its own file in `solver/engine/`.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import ClassVar

import numpy as np

from solver.arrays import Floats, Mask
from solver.fields import Name, Settings, added
from solver.grid import Grid
from solver.inputs.horizon import Horizon
from solver.inputs.rules import PlantRules
from solver.inputs.state import AssetState
from solver.inputs.time_windows import Outage
from solver.milp.expressions import Expr, Model, Rows


@dataclass(frozen=True)
class Offer:
    """Any power between two limits, in any step. Supply is positive, so a load's is negative."""

    most_kw: float
    price: float
    """For each kWh of supply. A load earns it."""
    term: str
    """What the store calls that cost."""
    least_kw: float = 0
    reserve_share: float = 0
    """The reserve that each kW of supply calls for."""
    drops_out: bool = False
    """What it draws counts as reserve."""


class Device(Settings):
    kind: ClassVar[str]
    """Names the device in results, and picks its verifier rule."""
    remembers: ClassVar[tuple[str, ...]] = ()
    """The fields of `AssetState` that it carries from step to step."""

    name: Name
    """Its name in plans and reports. Each device needs a different one."""
    outages: tuple[Outage, ...] = added(())
    """When it is out of service, or derated. An outage applies to every step that it overlaps."""

    @property
    def columns(self) -> tuple[str, ...]:
        """The scenario columns that it reads."""
        return ()

    @property
    def dearest_kwh(self) -> float:
        """The most that a kWh from it can cost. Sets the default price of a missed end target."""
        return getattr(self, "cost_per_kwh", 0.0)

    @property
    def is_reserve(self) -> bool:
        """Whether what it draws counts as reserve."""
        return False

    def outage_limit(self, time: datetime, plant: PlantRules) -> float:
        """The most kW that its outages leave it in the step that begins then."""
        if not self.outages:
            return math.inf
        length = timedelta(minutes=plant.step_minutes)
        touching = (e.max_kw for e in self.outages if e.touches(time, length, plant.timezone))
        return min(touching, default=math.inf)

    def outage_limits(self, case: Horizon) -> Floats:
        if not self.outages:
            return np.full(case.steps, np.inf)
        return np.array([self.outage_limit(time, case.plant) for time in case.scenarios.times])

    def initial_state(self) -> AssetState:
        return AssetState()

    def offer(self, plant: PlantRules) -> Offer | None:
        """All that a device with no state needs in order to be run. Others say more."""
        return None

    def running_state(self, was: AssetState) -> AssetState:
        """The same, with whatever a step needs and it leaves out."""
        return was

    def advance(self, was: AssetState, power_kw: float, is_on: bool, hours: float) -> AssetState:
        """The state after it was seen, or taken, to run so for that long."""
        return was

    def commit(self, model: Model, case: Horizon) -> dict[str, Expr]:
        """Add the decisions that all scenarios share. `is_on` among them is an order."""
        return {}

    @abstractmethod
    def build(self, grid: Grid) -> None:
        """Add one scenario's variables, limits and costs, and report `power_kw`."""

    def derived(self, case: Horizon, values: Mapping[str, Floats]) -> dict[str, Floats]:
        """Further quantities for the plan, which follow from those that `build` reported."""
        return {}

    def troubles(self, case: Horizon, values: Mapping[str, Floats]) -> Iterator[str]:
        """Warnings that depend on how the plant is run. A page has those of what is followed."""
        return iter(())

    def warnings(self, case: Horizon, values: Mapping[str, Floats]) -> Iterator[str]:
        """What an operator should know about this device's part of a plan."""
        return iter(())

    def limit_at(self, case: Horizon, values: Mapping[str, Floats], step: int) -> str | None:
        """What holds it back in a step that cannot be balanced. `values` is one scenario's."""
        return None


class Load(Device):
    """A consumer that the plan adds to the demand."""

    counts_as_reserve: bool = added(False)
    """It can be dropped at once when power is short, so its consumption counts as operating
    reserve."""

    @property
    def is_reserve(self) -> bool:
        return self.counts_as_reserve


def falls(limits_kw: Floats) -> Mask:
    """The steps in which an outage sets in. A ramp does not hold a machine up then."""
    return np.asarray(limits_kw < np.append(np.inf, limits_kw[:-1]))


def ramp_rows(
    power: Expr, is_on: Expr, was_kw: float | None, was_on: bool | None, ramp: float, least: float
) -> tuple[Rows, Rows]:
    """Equations (10) and (30), up and down, in steps of `ramp` kW.

    A machine may always start to, and stop from, its `least` load, even if that exceeds the ramp.
    """
    jump = max(ramp, least)
    if was_on and was_kw is not None:
        # A meter can catch a machine warming up or on standby, out of reach of its least load.
        was_kw = max(was_kw, least - ramp)
    before = power.previous(was_kw)
    on_before = is_on.previous(None if was_on is None else float(was_on))
    return (
        power - before <= jump * is_on + (ramp - jump) * on_before,
        before - power <= jump * on_before + (ramp - jump) * is_on,
    )
