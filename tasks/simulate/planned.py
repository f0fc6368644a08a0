"""One day under skerry's own policies. All comes in as arguments, so a worker needs no disk."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise

from solver import Case, Scenarios, solve
from solver.arrays import Floats
from solver.control.backward import CostAhead
from solver.control.controller import Controller, Policy, State, run
from solver.control.days_ahead import days_ahead, with_end_values
from solver.control.dispatch import Action
from solver.control.guidance import Guidance
from solver.control.guide import bare_guidance, is_certain, needs_plan
from solver.control.loads import Loads
from solver.control.rules import Rule, Setting
from solver.control.state import complete_state
from tasks.forecast.update import with_readings
from tasks.replan.notices import standing_orders
from tasks.scenarios.reduce import reduce
from tasks.simulate.foreseen import Foreseen
from tasks.simulate.ledger import DayRun, booked, no_data
from tasks.simulate.measured import MeasuredDay
from tasks.site.day import local_moment
from tasks.site.model import Site


@dataclass(frozen=True)
class Carried:
    """What a policy takes from one day to the next. Empty states are the site file's."""

    state: State
    expected: State
    """The state that it foresaw, at planning time, for that midnight."""


def run_planned_day(
    site: Site, day: MeasuredDay, foreseen: Foreseen | str, carried: Mapping[str, Carried]
) -> dict[str, tuple[DayRun, Carried]]:
    """For each policy in `carried`: `day_ahead`, `replan` or both."""
    if day.actual is None:
        return {policy: (no_data(day.remark), each) for policy, each in carried.items()}
    after = None
    if isinstance(foreseen, Foreseen):
        after = days_ahead(Case(site, foreseen.draws, site.solve), foreseen.climate)
    return {
        policy: _Day(site, day, foreseen, after).run(each, replans=policy == "replan")
        for policy, each in carried.items()
    }


class _Day:
    def __init__(
        self, site: Site, day: MeasuredDay, foreseen: Foreseen | str, after: CostAhead | None
    ) -> None:
        assert day.actual
        self.site, self.actual, self.after = site, day.actual, after
        self.draws = foreseen.draws if isinstance(foreseen, Foreseen) else None
        self.planning_time = local_moment(site, day.date, site.planning_time)
        self.remarks = [day.remark]
        if isinstance(foreseen, str):
            self.remarks.append(f"No forecast, so it follows the load. {foreseen}")
        elif foreseen.degraded:
            self.remarks.append(f"Degraded: {foreseen.degraded}")
        self.guidance: Guidance | None = None
        self.policy: Policy = Rule(site, Setting()).act

    def run(self, carried: Carried, *, replans: bool) -> tuple[DayRun, Carried]:
        site, times = self.site, self.actual.times
        loads, state = Loads.of(site, self.actual)[0], complete_state(site, carried.state)
        every = max(round(60 * (site.replan_every_h or 1) / site.step_minutes), 1)
        planning = sum(time < self.planning_time for time in times)
        revisions = set(range(every, len(times), every) if replans else ())
        self._plan(0, complete_state(site, carried.expected))
        actions: list[Action] = []
        states: list[State] = [state]
        expected = None
        for first, last in pairwise(sorted({0, *revisions, planning, len(times)})):
            if first in revisions:
                self._plan(first, states[-1])
            if first == planning:
                expected = self._expected_at_midnight(first, states[-1])
            done, passed = run(site, self.policy, times[first:last], loads[first:last], states[-1])
            actions, states = actions + done, states + passed[1:]
        remarks = list(dict.fromkeys(self.remarks))
        return booked(site, self.actual, actions, (state, states[-1]), remarks), Carried(
            states[-1], expected or states[-1]
        )

    def _futures(self, step: int) -> Scenarios:
        assert self.draws
        readings = {column: values[0, :step] for column, values in self.actual.values.items()}
        return with_readings(self.draws, readings, step)

    def _plan(self, step: int, state: State) -> None:
        """If it fails, whatever was in force stays so."""
        if self.after is None:
            return
        site, draws, plan = self.site, self._futures(step), None
        case = Case(site, draws, site.solve, state)
        # Otherwise the controller would read nothing of the MILP's answer, so it is not waited for.
        if needs_plan(site) or is_certain(draws):
            case = Case(site, reduce(site, draws).scenarios, site.solve, state)
            outcome = solve(with_end_values(case, self.after), self._standing(draws.times[0]))
            if (plan := outcome.plan) is None:
                kept = "the earlier plan stands" if self.guidance else "it follows the load"
                self.remarks.append(f"No plan ({outcome.status}), so {kept}.")
                return
        self.guidance, _ = bare_guidance(case, plan, draws, self.after)
        self.policy = Controller(site, self.guidance).act

    def _standing(self, time: datetime) -> dict[str, Floats]:
        if self.guidance is None:
            return {}
        step = self.guidance.times.index(time)
        issued = {name: is_on[step:] for name, is_on in self.guidance.orders.items()}
        return standing_orders(self.site, issued)

    def _expected_at_midnight(self, step: int, state: State) -> State:
        if self.guidance is None:
            return state
        rest = self._futures(step).mean()
        times, loads = self.actual.times[step:], Loads.of(self.site, rest)[0]
        return run(self.site, self.policy, times, loads, state)[1][-1]
