"""A settled day under the plan that was in force, and under each rule.

Each carries its own state from one settled day to the next, as in a simulation.
"""

import json
from dataclasses import asdict, replace
from datetime import date, datetime, timedelta
from functools import cache
from pathlib import Path

from solver import Scenarios
from solver.control.loads import Loads
from solver.control.policy import Action, Policy
from solver.control.replay import Trace, replay
from solver.control.rules import Rule, Setting
from solver.findings import Finding
from solver.inputs.panel import Panel
from solver.inputs.state import State
from solver.model.build import Orders
from tasks.errors import BadInput, SkerryError
from tasks.past import ledger
from tasks.past.ledger import booked, state_from
from tasks.past.record import Past
from tasks.past.rules import DAYS_BEFORE, Trials, rules_of
from tasks.schedule.followed import issued_policy
from tasks.schedule.last_known import best_start, still_there
from tasks.schedule.outages import carried_by, stored, with_outages
from tasks.schedule.state import MOST_DAYS_SKIPPED
from tasks.settle.as_ordered import as_ordered
from tasks.settle.settle import state_rows
from tasks.site.day import Day
from tasks.site.load import SiteFile
from tasks.site.model import Site, as_run, stored_energy_value
from tasks.store.in_force import InForce
from tasks.store.records import Record, Row, read_record, settlements_of

_FIGURES = (*ledger.FIGURES, "served_kwh")


def plan_and_rules(
    file: SiteFile, day: Day, plan: InForce, orders: Orders, actual: Scenarios, home: Path
) -> Record:
    """With their columns of `fuel_days`. Raises `PlanRejected`."""
    site, remarks = file.site, list[str]()
    unread: list[Finding] = []
    start = still_there(site, best_start(home, site, plan.spans[0].record, unread))
    remarks += unread
    plant = as_run(_as_it_was(site, day, plan, orders, start, home))
    issued = {span.start: issued_policy(plant, home, span.run["run_id"]) for span in plan.spans}
    last_day, last = neighbour(home, site.name, day.date, -1)
    is_same_month = (last_day.year, last_day.month) == (day.date.year, day.date.month)
    past = Past(file, day.date, day.date, home, DAYS_BEFORE)
    if site.acting_minutes < site.step_minutes:
        (measured,) = past.measured_days()
        if measured.fine is None:
            raise BadInput(measured.remark)
        actual = measured.fine

    def followed(time: datetime, loads: Loads, state: State) -> Action:
        return issued[plan.at(time).start][1](time, loads, state)

    @cache
    def trials() -> Trials:
        own, plain = last.get("load_following"), None
        if own and _still_holds(site, own, day.date):
            plain = _setting_from(own["setting_json"])
        try:
            return Trials(site, past.days_before(DAYS_BEFORE), plain)
        except SkerryError as error:
            remarks.append(f"The rules could not be tried on earlier days. {error}")
            return Trials(site, [], plain)

    rows: list[Row] = []
    for name in ("plan", *rules_of(site)):
        before = last.get(name)
        policy: Policy = followed
        row: Row = {"position": len(rows), "policy": name}
        if name != "plan":
            if before and _still_holds(site, before, day.date):
                setting, chosen_on = _setting_from(before["setting_json"]), before["chosen_on"]
            else:
                setting = trials().tuned(day.date) if name == "tuned" else trials().best(name)
                chosen_on = day.date
            policy, data = (
                Rule(plant, setting).act,
                json.dumps(asdict(setting), default=Panel.model_dump),
            )
            row |= {"setting": str(setting) or None, "setting_json": data, "chosen_on": chosen_on}
        own = still_there(site, state_from(json.loads(before["end_state"]))) if before else {}
        row |= _figures(plant, replay(plant, policy, actual, start | own), remarks)
        so_far = before["month_net_cost"] if before and is_same_month else 0
        rows.append(
            row
            | {
                "month_net_cost": so_far + row["net_cost"],
                "month_days": 1 + (before["month_days"] if before and is_same_month else 0),
            }
        )
    # Rounded, so that of rules that do the same the plainest is named.
    best = min(rows[1:], key=lambda row: (-row["month_days"], round(row["month_net_cost"], 6)))
    names = {name for name, _ in issued.values()}
    compared = {
        "plan_basis": min(names, key=("orders", "guidance", "sheet").index),
        "rule": best["policy"],
        "rule_setting": best["setting"],
        **{f"plan_{key}": rows[0][key] for key in ("net_cost", *_FIGURES)},
        **{f"rule_{key}": best[key] for key in ("net_cost", *_FIGURES)},
        "remarks": list(dict.fromkeys(remarks)),
    }
    end = still_there(site, replay(plant, followed, actual, start).end)
    return {"fuel_days": [compared], "settled_policies": rows, "followed_states": state_rows(end)}


def _still_holds(site: Site, row: Row, day: date) -> bool:
    """Whether a rule keeps the setting that it had on an earlier day.

    `tuned` is always found afresh: a young record changes it from day to day.
    """
    panel, chosen_on = _setting_from(row["setting_json"]).panel, row["chosen_on"]
    if row["policy"] == "tuned" or (row["policy"] == "as_set" and panel != site.controller):
        return False
    return (chosen_on.year, chosen_on.month) == (day.year, day.month)


def _setting_from(text: str) -> Setting:
    data = json.loads(text)
    return Setting(**data | {"panel": data["panel"] and Panel.model_validate(data["panel"])})


def _figures(site: Site, trace: Trace, remarks: list[str]) -> Row:
    row = booked(trace).row
    remarks += filter(None, [row["message"]])
    return {key: row[key] for key in _FIGURES} | {
        "net_cost": trace.net_cost(stored_energy_value(site)),
        "start_state": json.dumps(still_there(site, trace.case.start), default=asdict),
        "end_state": json.dumps(still_there(site, trace.end), default=asdict),
    }


def neighbour(home: Path, site: str, day: date, direction: int) -> tuple[date, dict[str, Row]]:
    """The nearest day before or after whose policies were settled, and their rows by name."""
    for distance in range(1, MOST_DAYS_SKIPPED + 2):
        other = day + timedelta(days=direction * distance)
        for each in settlements_of(home, site, other)[-1:]:
            record = read_record(home, each["settlement_id"], ["settled_policies"])
            if rows := record["settled_policies"]:
                return other, {row["policy"]: row for row in rows}
    return day, {}


def outdated_by(home: Path, site: str, day: date) -> date | None:
    """The next settled day, if it did not start where `day` now ends."""
    later, rows = neighbour(home, site, day, +1)
    ends = neighbour(home, site, later, -1)[1] if rows else {}
    names = rows.keys() & ends.keys()
    return later if any(rows[n]["start_state"] != ends[n]["end_state"] for n in names) else None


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
