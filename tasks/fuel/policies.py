"""A settled day, run step by step: under the plan that was in force, and under each rule."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from solver import Scenarios
from solver.control.controller import Controller, Policy, State, run
from solver.control.guidance import Guidance
from solver.control.loads import Loads
from solver.control.prices import fully_priced
from solver.control.rules import Rule, Setting, can_cycle_charge, settings
from solver.control.state import complete_state
from solver.model.build import Orders
from tasks.backtest.score import stored_energy_value
from tasks.replan.as_followed import as_followed
from tasks.schedule.outages import carried_by, stored, with_outages
from tasks.schedule.state import stored_state
from tasks.simulate.ledger import booked, penalty_prices
from tasks.site.day import Day
from tasks.site.model import Site
from tasks.store.guidance import guidance_data
from tasks.store.in_force import InForce, Span
from tasks.store.records import Row, read_record

_FROM_THE_LEDGER = (
    "cost",
    "fuel_l",
    "diesel_kwh",
    "stored_kwh_change",
    "unserved_kwh",
    "starts",
    "running_h",
)


def plan_and_rule(
    site: Site, day: Day, plan: InForce, orders: Orders, actual: Scenarios, home: Path
) -> Row:
    """Their columns of `fuel_days`. Raises `PlanRejected`."""
    states = plan.spans[0].record["states"]
    start = stored_state(site, [row for row in states if row["moment"] == "start"])
    plant = _as_it_was(site, day, plan, orders, start, home)
    trial = _Trial(plant, actual, complete_state(plant, start))

    guided = {span.start: _guidance(span, home) for span in plan.spans}
    held = {t: {k: v[step:] for k, v in orders.items()} for step, t in enumerate(day.times)}
    policies = {
        since: Controller(plant, guidance) if guidance else Rule(plant, Setting(), held=held)
        for since, guidance in guided.items()
    }
    own, said = trial.under(lambda time, *now: policies[plan.at(time).start].act(time, *now))

    tried = {
        setting: trial.under(Rule(plant, setting).act)
        for charges in sorted({False, can_cycle_charge(plant)})
        for setting in settings(
            plant, cycle_charging=charges, reserve_margin=site.simulate.reserve_margin
        )
    }
    # Rounded, so that of settings that do the same the plainest is named.
    best = min(tried, key=lambda setting: round(tried[setting][0]["net_cost"], 6))
    rule, rule_said = tried[best]
    return {
        "plan_basis": "guidance" if all(guided.values()) else "orders",
        "rule": "load_following" if best.charge_until is None else "cycle_charging",
        "rule_setting": str(best) or None,
        **{f"plan_{key}": value for key, value in own.items()},
        **{f"rule_{key}": value for key, value in rule.items()},
        "remarks": list(dict.fromkeys(filter(None, [said, rule_said]))),
    }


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
    response = as_followed(site, day, plan, start, orders, carried)[0].demand_response
    return with_outages(site, outages).model_copy(update={"demand_response": response})


def _guidance(span: Span, home: Path) -> Guidance | None:
    """All of that run's, and none of a later one's, which it could not know."""
    record = read_record(home, span.run["run_id"], ["guidance", "assets"])

    def when(row: Mapping[str, datetime]) -> datetime:
        return row["time"]

    kinds = {row["asset"]: row["kind"] for row in record["assets"]}
    data = guidance_data(sorted(record["guidance"], key=when), span.record["set_points"], kinds)
    return Guidance.from_dict(data) if data else None


@dataclass(frozen=True)
class _Trial:
    plant: Site
    actual: Scenarios
    start: State

    def under(self, policy: Policy) -> tuple[Row, str | None]:
        """The day's figures, and any price that had to be assumed."""
        plant, actual, prices = self.plant, self.actual, penalty_prices(fully_priced(self.plant))
        loads = Loads.of(plant, actual)[0]
        actions, states = run(plant, policy, actual.times, loads, self.start)
        day = booked(plant, actual, actions, (self.start, states[-1]), [])
        row, response = day.row, plant.demand_response
        consumers = (*response.sheddable, *response.energy, *response.switched)
        users = ["demand", "curtailment", "unserved", *(each.name for each in consumers)]
        return {key: row[key] for key in _FROM_THE_LEDGER} | {
            "net_cost": row["cost"] - stored_energy_value(plant) * row["stored_kwh_change"],
            "penalty_cost": sum(row[key] * (price or 0) for key, price in prices.items()),
            "served_kwh": -sum(sum(day.power_kw[name]) for name in users) * plant.step_minutes / 60,
        }, row["message"]
