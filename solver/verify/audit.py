"""The verifier's ledger: comparisons that record where they fail, and totals that rules add to."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from solver.case import Case
    from solver.devices.store import Store
    from solver.inputs.time_windows import Outage, Window
    from solver.plan.outcome import Plan

Table = NDArray[Any]

# SCIP keeps rows to one part in a million. The absolute part is far below what any meter reads.
ABSOLUTE_TOLERANCE = 1e-4
RELATIVE_TOLERANCE = 2e-6


@dataclass(frozen=True)
class Violation:
    rule: str
    asset: str
    scenario: str
    time: datetime
    amount: float
    unit: str

    def __str__(self) -> str:
        return (
            f"{self.rule}: {self.asset}, scenario {self.scenario}, "
            f"{self.time.isoformat(timespec='minutes')}, by {self.amount:.6g} {self.unit}"
        ).rstrip()


@dataclass(frozen=True)
class Tank:
    """A store's levels and limits, in its own unit."""

    store: Store
    level: Table
    unit: str
    start: float
    floor: float
    full: float
    gain_per_kwh: float
    loss_per_kwh: float
    taper: Callable[[Table], Table] | None
    """From levels to the highest that they can be a step later."""


def clock_face(windows: Iterable[Window]) -> Table:
    """For each minute of the day, whether a window holds it."""
    by_minute = np.zeros(1440, bool)
    for window in windows:
        start, end = (int(clock[:2]) * 60 + int(clock[3:]) for clock in (window.start, window.end))
        by_minute[np.arange(start, end if end > start else end + 1440) % 1440] = True
    return by_minute


class Audit:
    def __init__(self, case: Case, plan: Plan, as_run: bool = False) -> None:
        self.as_run = as_run
        self.case, self.plan, self.plant = case, plan, case.plant
        self.inputs = case.scenarios.values
        self.times = [
            time.astimezone(ZoneInfo(case.plant.timezone)) for time in case.scenarios.times
        ]
        self._minutes = np.array([time.hour * 60 + time.minute for time in self.times])
        self._seconds = np.array([time.timestamp() for time in case.scenarios.times])
        self.shape = (len(case.scenarios.ids), len(self.times))
        self.hours = case.plant.step_minutes / 60
        self.is_published = case.options.rules == "published"
        day = len(self.times) - int(np.ceil(case.options.lookahead_h / self.hours - 1e-9))
        dates = [time.date() for time in self.times]
        firsts = [n for n, each in enumerate(dates) if n in (0, day) or each != dates[n - 1]]
        self.days = list(pairwise([*firsts, len(dates)]))
        """The first step of each calendar day, and the one after its last."""
        self.violations: list[Violation] = []

        self.costs: dict[tuple[str, str], Table] = {}
        self.chord_excess = self.zeros()
        """How far the MILP's chords lie above the true quadratics."""
        self.tanks: list[Tank] = []
        self.machine_kw: dict[tuple[str, str], tuple[float, Table]] = {}
        """The least and the most power of each store's `charge` and `discharge` side."""
        self.surplus_kw = -self.inputs["demand_kw"]
        self.trapped_kw: dict[str, Table] = {}
        """By battery: the PV that cannot pass its inverter."""
        self.renewable_reserve_kw = self.zeros()
        self.most_lost_kw = self.zeros()
        """The output and reserve that the worst trip would take."""
        self.able_gensets = self.zeros()
        self.sheddable_kw = self.zeros()
        self.contracted_kw = self.zeros()
        self.headroom_kw = self.zeros()
        self.fractions: dict[str, Table] = {}
        """Each store's level, as a share of the full one."""

    def on_plan_steps(self) -> Audit:
        """For orders, which are given on those. It adds to the same violations."""
        parts, other = self.plant.plan_minutes // self.plant.step_minutes, copy.copy(self)
        other.plant, other.hours = self.plant.run_every(self.plant.plan_minutes), self.hours * parts
        other.times, other._minutes = self.times[::parts], self._minutes[::parts]
        other.shape, other._seconds = (self.shape[0], len(other.times)), self._seconds[::parts]
        other.days = [(first // parts, -(-last // parts)) for first, last in self.days]
        return other

    def zeros(self) -> Table:
        return np.zeros(self.shape)

    def at_most(
        self, rule: str, asset: str, value: ArrayLike, limit: ArrayLike, unit: str = ""
    ) -> None:
        if (np.subtract(value, limit, dtype=float) <= ABSOLUTE_TOLERANCE).all():
            return
        excess = self.zeros() + np.asarray(value) - np.asarray(limit)
        allowed = ABSOLUTE_TOLERANCE + RELATIVE_TOLERANCE * np.maximum(np.abs(value), np.abs(limit))
        for row, step in np.argwhere(~(excess <= allowed)):
            scenario, amount = self.case.scenarios.ids[row], float(excess[row, step])
            self.violations.append(Violation(rule, asset, scenario, self.times[step], amount, unit))

    def within(
        self, rule: str, asset: str, value: Table, low: ArrayLike, high: ArrayLike, unit: str = ""
    ) -> None:
        self.at_most(rule, asset, value, high, unit)
        self.at_most(rule, asset, low, value, unit)

    def equal(self, rule: str, asset: str, value: Table, other: ArrayLike, unit: str = "") -> None:
        self.within(rule, asset, value, other, other, unit)

    def switch(self, asset: str, quantity: str) -> Table:
        """An on/off series, which must be exactly 0 or 1."""
        values = self.plan.values[asset][quantity]
        self.equal("binary", asset, 1.0 * ((values != 0) & (values != 1)), 0)
        return values

    def before(self, values: Table, first: float | None) -> Table:
        """Each step's predecessor; with `first` unknown, no change at the first step."""
        head = values[:, :1] if first is None else np.full((len(values), 1), float(first))
        return np.hstack([head, values[:, :-1]])

    def hours_since(self, holds: Table) -> Table:
        """By step: since the last earlier one in which that held began. Infinite if none did."""
        steps = np.arange(self.shape[1])
        last = np.maximum.accumulate(np.where(holds, steps, -np.inf), axis=1)
        return np.asarray(self.hours * (steps - self.before(last, -np.inf)))

    def minutes_in(self, windows: Iterable[Window]) -> Table:
        """By step and minute of it: whether a window holds that minute."""
        minutes = (self._minutes[:, None] + np.arange(self.plant.step_minutes)) % 1440
        return np.asarray(clock_face(windows)[minutes])

    def allowed_kw(self, outages: Iterable[Outage]) -> Table:
        """By step: the power that they leave, which is infinite where none touches it."""
        zone, begins = ZoneInfo(self.plant.timezone), self._seconds
        allowed = np.full(len(begins), np.inf)
        for outage in outages:
            start = outage.start.replace(tzinfo=outage.start.tzinfo or zone).timestamp()
            end = outage.end.replace(tzinfo=outage.end.tzinfo or zone).timestamp()
            touched = np.minimum(begins + 3600 * self.hours, end) > np.maximum(begins, start)
            allowed[touched] = allowed[touched].clip(max=outage.max_kw)
        return allowed

    def at_step(self, values: ArrayLike, step: int) -> Table:
        table = self.zeros()
        table[:, step] = values
        return table

    def cost(self, asset: str, term: str, amount: Table) -> None:
        self.costs[asset, term] = self.costs.get((asset, term), 0) + amount

    def square(self, asset: str, term: str, price: float, power: Table, knots: Table) -> None:
        exact = self.hours * price * power**2
        self.cost(asset, term, exact)
        chord = np.interp(power, knots, self.hours * price * knots**2)
        self.chord_excess += np.where(power > 1e-7, chord - exact, 0)

    def ramp(
        self,
        rule: str,
        asset: str,
        change: Table,
        before: Table,
        switched: Table,
        ramp: float,
        least: float,
    ) -> None:
        """(10) and (30). A machine may always rise to its least load, or stop from it."""
        most = np.maximum(ramp, np.where(switched, least, least - before))
        self.at_most(rule, asset, change, most, "kW")
