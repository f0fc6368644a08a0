"""A settled day under the plan that was in force, and under each rule.

Each carries its own state from one settled day to the next, as in a simulation.
"""

from bisect import bisect_left
from dataclasses import replace
from datetime import date, datetime
from functools import cached_property
from itertools import zip_longest
from pathlib import Path

from solver import Scenarios
from solver.engine.engine import Policy
from solver.engine.replay import Trace, replay
from solver.findings import Finding
from solver.inputs.state import WHOLE_PLANT, State
from solver.model.build import Orders
from solver.policies.rules import Rule, Setting
from tasks.errors import BadInput, SkerryError
from tasks.figures import Figures
from tasks.past.record import Past
from tasks.schedule.followed import issued_policy
from tasks.schedule.last_known import best_start, state_rows, still_there
from tasks.schedule.outages import carried_by, stored, with_outages
from tasks.settle.as_ordered import as_ordered
from tasks.settle.settled_policy import SettledPolicy, neighbour
from tasks.site.day import Day
from tasks.site.load import SiteFile
from tasks.site.model import Site, as_run, stored_energy_value
from tasks.store.in_force import InForce
from tasks.store.records import Record, Row, as_columns
from tasks.study.results import day_result
from tasks.study.rules import DAYS_BEFORE, RuleSettings, rules_of

Settled = tuple[SettledPolicy, Figures]
Issued = dict[datetime, Policy]
"""By the time from which each was in force."""


def plan_and_rules(
    file: SiteFile, day: Day, plan: InForce, orders: Orders, actual: Scenarios, home: Path
) -> Record:
    """With their columns of `fuel_days`. Raises `PlanRejected`."""
    site, unread = file.site, list[Finding]()
    start = still_there(site, best_start(home, site, plan.spans[0].record, unread))
    remarks: list[str] = [*unread]
    plant = as_run(_as_it_was(site, day, plan, orders, start, home))
    basis, followed = _followed(plant, plan, home)
    came = _SettledDay(file, day.date, plant, actual, start, home, remarks)
    of_plan, rules = came.under_plan(followed), {n: came.under_rule(n) for n in rules_of(site)}
    rows = [
        {"position": position, "policy": name} | own.as_row() | as_columns("settled_policies", of)
        for position, (name, (own, of)) in enumerate(({"plan": of_plan} | rules).items())
    ]
    compared = _against_best(of_plan[1], rules)
    compared |= {"plan_basis": basis, "remarks": list(dict.fromkeys(remarks))}
    # The next plan starts from where this one's own start leads, not from the carried state.
    end = still_there(site, came.following(followed, start).end)
    states = state_rows("followed_states", end)
    return {"fuel_days": [compared], "settled_policies": rows, "followed_states": states}


class _SettledDay:
    """The day that came, and where each policy stood before it. It adds to `remarks`."""

    def __init__(
        self,
        file: SiteFile,
        day: date,
        plant: Site,
        actual: Scenarios,
        start: State,
        home: Path,
        remarks: list[str],
    ) -> None:
        self.site, self.day, self.plant = file.site, day, plant
        self.start, self.remarks = start, remarks
        self.before = neighbour(home, self.site.name, day, -1)
        self.past = Past(file, day, day, home, DAYS_BEFORE)
        self.record = _finer(self.past) if plant.step_minutes < self.site.step_minutes else actual

    def following(self, issued: Issued, start: State) -> Trace:
        trace = Trace(self.plant, self.record, start, policies=issued.values())
        stamps = [each.timestamp() for each in self.record.times]
        ends = [bisect_left(stamps, each.timestamp()) for each in issued][1:]
        for policy, until in zip_longest(issued.values(), ends):
            trace.follow(policy, until)
        return trace

    def under_plan(self, issued: Issued) -> Settled:
        return self._settled("plan", self.following(issued, self._start("plan")))

    def under_rule(self, name: str) -> Settled:
        setting, chosen_on = self._kept(name) or (self._settings.of(name, self.day), self.day)
        trace = replay(self.plant, Rule(setting), self.record, self._start(name))
        settled, figures = self._settled(name, trace)
        return replace(settled, setting=setting, chosen_on=chosen_on), figures

    def _start(self, name: str) -> State:
        own = self.before[name].end if name in self.before else {}
        return {**self.start, **_kept_state(self.site, own)}

    def _settled(self, name: str, trace: Trace) -> Settled:
        result = day_result(self.day, trace, stored_energy_value(self.plant))
        assert result.figures
        self.remarks += filter(None, [result.message])
        cost, days = result.figures.net_cost, 1
        if (before := self.before.get(name)) and self._is_this_month(before.day):
            cost, days = before.month_net_cost + cost, before.month_days + days
        began = {**self._start(name), **trace.case.start}
        start, end = (_kept_state(self.site, each) for each in (began, trace.end))
        return SettledPolicy(self.day, start, end, cost, days), result.figures

    def _kept(self, rule: str) -> tuple[Setting, date] | None:
        """The setting of an earlier day and when it was chosen, if it still holds.

        `tuned` is always found afresh: a young record changes it from day to day.
        """
        before = self.before.get(rule)
        if not (before and before.setting and before.chosen_on) or rule == "tuned":
            return None
        if rule == "as_set" and before.setting.panel != self.site.controller:
            return None
        return (before.setting, before.chosen_on) if self._is_this_month(before.chosen_on) else None

    def _is_this_month(self, day: date) -> bool:
        return day.replace(day=1) == self.day.replace(day=1)

    @cached_property
    def _settings(self) -> RuleSettings:
        try:
            days = self.past.days_before(DAYS_BEFORE)
        except SkerryError as error:
            self.remarks.append(
                f"The standard strategies could not be tested on earlier days. {error}"
            )
            days = []
        plain = self._kept("load_following")
        return RuleSettings(self.site, days, plain[0] if plain else None)


def _finer(past: Past) -> Scenarios:
    (measured,) = past.measured_days()
    if measured.fine is None:
        raise BadInput(measured.remark)
    return measured.fine


def _followed(plant: Site, plan: InForce, home: Path) -> tuple[str, Issued]:
    """With the least that any of the day's runs gave to follow."""
    issued = {span.start: issued_policy(plant, home, span.run["run_id"]) for span in plan.spans}
    basis = min((name for name, _ in issued.values()), key=("orders", "guidance", "sheet").index)
    return basis, {begins: policy for begins, (_, policy) in issued.items()}


def _kept_state(site: Site, state: State) -> State:
    return still_there(site, state) | {n: each for n, each in state.items() if n == WHOLE_PLANT}


def _against_best(plan: Figures, rules: dict[str, Settled]) -> Row:
    # Rounded, so that of rules that do the same the plainest is named.
    ranks = {n: (-own.month_days, round(own.month_net_cost, 6)) for n, (own, _) in rules.items()}
    name = min(ranks, key=ranks.__getitem__)
    best, figures = rules[name]
    return (
        {"rule": name, "rule_setting": str(best.setting) or None}
        | as_columns("fuel_days", plan, "plan_")
        | as_columns("fuel_days", figures, "rule_")
    )


def _as_it_was(
    site: Site, day: Day, plan: InForce, orders: Orders, start: State, home: Path
) -> Site:
    """One plant for every policy. An outage that the first plan did not know comes as a trip."""
    names = {each.name for each in site.diesel}
    carried, _ = carried_by(home, site, plan.record)
    # The site file may since have lost an outage that is over.
    known = [*carried, *(each for each in stored(plan.record) if each.asset in names)]
    foreseen = {(e.asset, e.start_time) for e in stored(plan.spans[0].record) if not e.sudden}
    outages = [replace(e, sudden=(e.asset, e.start_time) not in foreseen) for e in known]
    # Revisions may have ordered a switched load for other hours than the site file's.
    response = as_ordered(site, day, plan, start, orders, carried)[0].demand_response
    return with_outages(site, outages).model_copy(update={"demand_response": response})
