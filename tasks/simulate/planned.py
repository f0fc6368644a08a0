"""One day under skerry's own policies. All comes in as arguments, so a worker needs no disk."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime

from solver import Case, solve
from solver.arrays import Floats
from solver.control.controller import Controller
from solver.control.days_ahead import with_end_values
from solver.control.fixed_orders import FixedOrders
from solver.control.guide import bare_guidance, is_certain, needs_plan
from solver.control.loads import Loads
from solver.control.policy import Action, Policy
from solver.control.replay import replay, running_state
from solver.control.rules import Rule, Setting
from solver.control.sheet import SheetReader
from solver.inputs.state import State
from tasks.forecast.update import Updater
from tasks.past.ledger import DayRun, booked, no_data
from tasks.past.measured import MeasuredDay
from tasks.scenarios.reduce import reduce
from tasks.schedule.planning import standing_orders
from tasks.simulate.foreseen import Foreseen
from tasks.site.day import local_moment
from tasks.site.model import Site, as_run, stored_energy_value


@dataclass(frozen=True)
class Carried:
    """What a policy takes from one day to the next. Empty states are the site file's."""

    state: State
    expected: State
    """The state that it foresaw, at planning time, for that midnight."""


def run_planned_day(
    site: Site, day: MeasuredDay, foreseen: Foreseen | str, carried: Mapping[str, Carried]
) -> dict[str, tuple[DayRun, Carried]]:
    """For each policy in `carried`."""
    if day.actual is None:
        return {policy: (no_data(day.remark), each) for policy, each in carried.items()}
    return {p: _Day(site, p, day, foreseen).run(each) for p, each in carried.items()}


class _Day:
    def __init__(self, site: Site, name: str, day: MeasuredDay, foreseen: Foreseen | str) -> None:
        assert day.actual and day.fine
        self.plant, self.fine = as_run(site), day.fine
        self.site, self.name, self.actual = site, name, day.actual
        self.foreseen = foreseen if isinstance(foreseen, Foreseen) else None
        self.planning_time = local_moment(site, day.date, site.planning_time)
        self.remarks = [day.remark]
        if isinstance(foreseen, str):
            self.remarks.append(f"No forecast, so it follows the load. {foreseen}")
        elif foreseen.degraded:
            self.remarks.append(f"Degraded: {foreseen.degraded}")
        self.policy: Policy
        self.orders: Mapping[str, Floats] | None = None
        """From the step of the last plan, which is `planned_at`."""
        self.planned_at = 0
        self.expected: State | None = None
        self.setting: str | None = None

    def run(self, carried: Carried) -> tuple[DayRun, Carried]:
        self._plan(0, running_state(self.site, carried.expected))
        if self.orders is None:
            self.policy = Rule(self.plant, Setting()).act
        trace = replay(self.plant, self._act, self.fine, carried.state)
        run = booked(trace, list(dict.fromkeys(self.remarks)))
        run = replace(run, row=run.row | {"setting": self.setting})
        return run, Carried(trace.end, self.expected or trace.end)

    def _act(self, time: datetime, loads: Loads, state: State) -> Action:
        if time not in self.actual.times:
            return self.policy(time, loads, state)
        site, step = self.site, self.actual.times.index(time)
        every = max(round(60 * (site.replan_every_h or 1) / site.step_minutes), 1)
        if self.name == "replan" and step and not step % every:
            self._plan(step, state)
        if self.expected is None and time >= self.planning_time:
            self.expected = state
            if self.foreseen and self.orders is not None:
                left = slice(step, len(self.actual.times))
                rest = Updater(site, self.foreseen.draws).likely_course(self._readings(step), left)
                self.expected = replay(site, self.policy_for(site), rest, state).end
        return self.policy(time, loads, state)

    def _readings(self, step: int) -> dict[str, Floats]:
        return {column: values[0, :step] for column, values in self.actual.values.items()}

    def _plan(self, step: int, state: State) -> None:
        """If it fails, whatever was in force stays so."""
        if (foreseen := self.foreseen) is None:
            return
        site, plan, (_, draws) = self.site, None, foreseen.updater.moved(self._readings(step), step)
        case = Case(site, draws, site.solve, state)
        # Otherwise the controller would read nothing of the MILP's answer, so it is not waited for.
        if self.name == "orders" or needs_plan(site) or is_certain(draws):
            case = Case(site, reduce(site, draws).scenarios, site.solve, state)
            outcome = solve(with_end_values(case, foreseen.after), self._standing(step))
            if (plan := outcome.plan) is None:
                kept = "it follows the load" if self.orders is None else "the earlier plan stands"
                self.remarks.append(f"No plan ({outcome.status}), so {kept}.")
                return
            if self.name == "orders":
                self._follow(lambda plant: FixedOrders.of(outcome, plant).act, outcome.orders, step)
                return
        if self.name == "sheet":
            from solver.tuning.daily import sheet_of, usual_settings

            usual = usual_settings(
                case, foreseen.recent, stored_energy_value(site), site.acting_minutes
            )
            sheet = sheet_of(case, plan, draws, foreseen.after, usual, site.acting_minutes)
            self.setting = str(Setting(panel=sheet.panel)) or None
            self._follow(lambda plant: SheetReader(plant, sheet).act, sheet.orders, step)
        else:
            guidance, _ = bare_guidance(case, plan, draws, foreseen.after)
            self._follow(lambda plant: Controller(plant, guidance).act, guidance.orders, step)

    def _follow(
        self, policy_for: Callable[[Site], Policy], orders: Mapping[str, Floats], step: int
    ) -> None:
        self.policy_for, self.policy = policy_for, policy_for(self.plant)
        self.orders, self.planned_at = orders, step

    def _standing(self, step: int) -> dict[str, Floats]:
        if self.orders is None:
            return {}
        issued = {name: is_on[step - self.planned_at :] for name, is_on in self.orders.items()}
        return standing_orders(self.site, issued)
