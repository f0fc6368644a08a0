"""What the site is told to do, and what comes of that and of the best rule over the draws."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from solver import Case, Controller, Guidance, Scenarios
from solver.engine.engine import Policy
from solver.engine.loads import Loads
from solver.engine.replay import Trace, over_scenarios, replay
from solver.engine.tally import cheapest
from solver.findings import UNSERVED_LOAD, Finding, first_with
from solver.guidance.backward import CostAhead
from solver.guidance.guide import full_guidance
from solver.inputs.panel import Panel
from solver.plan.outcome import Outcome
from solver.plan.plan_warnings import limits_at, troubles
from solver.policies.fixed_orders import FixedOrders
from solver.policies.rules import Rule, Setting, can_cycle_charge, plainest
from solver.policies.sheet import Sheet
from solver.tuning.daily import sheet_of, usual_settings
from tasks.figures import Figures
from tasks.forecast.climate import recent_days
from tasks.forecast.validated import Validated
from tasks.scenarios.sample import Sample
from tasks.schedule.outages import is_out
from tasks.schedule.run import Run
from tasks.site.day import on_clock
from tasks.site.model import Site, stored_energy_value
from tasks.store.records import Record, Row, as_columns

STEPS, LEAST_DRAWS, MOST_DRAWS = 600, 10, 25
"""The figures are means over about so many steps of the draws. All of them would take minutes."""
NIGHT_H = 8


@dataclass(frozen=True, eq=False)
class ExpectedDay:
    guidance: Guidance | None = None
    sheet: Sheet | None = None
    followed: Outcome | None = None
    best_rule: tuple[str, Outcome] | None = None
    warnings: tuple[Finding, ...] = ()
    troubles: tuple[Finding, ...] = ()
    """What is lost, dumped or missed under what is followed."""
    tuned: Panel | None = None


def expected_day(
    run: Run, outcome: Outcome, sample: Sample, after: CostAhead | None, every: Sequence[Validated]
) -> ExpectedDay:
    site, case = run.site, outcome.case
    if not (outcome.plan and after and site.solve.mode == "two_stage"):
        return ExpectedDay()
    if unknown := site.milp_only:
        warning = Finding(
            "no_policy", f"There is no sheet or guidance: no policy can run {', '.join(unknown)}."
        )
        return ExpectedDay(warnings=(warning,))
    guidance, _ = full_guidance(outcome, sample.draws, after)
    recent, sheet = recent_days(site, run.day, every, sample.whole_day or sample.draws), None
    usual = usual_settings(case, recent, stored_energy_value(site), site.acting_minutes)
    policy: Policy = Controller(case.plant, guidance)
    if site.follows == "sheet":
        policy = sheet = sheet_of(
            case, outcome.plan, sample.draws, after, usual, site.acting_minutes
        )
    elif site.follows == "orders":
        policy = FixedOrders.of(outcome)
    count = min(max(STEPS // case.day_steps, LEAST_DRAWS), MOST_DRAWS)
    days = replace(case, scenarios=_spread(case, sample.draws, count))
    trace, rule = over_scenarios(days, policy), _best_rule(site, days, usual)
    found, night = troubles(trace.outcome), tuple(_after_midnight(run, sample, trace))
    # The plan's scenarios may hold a hard day that so few draws miss.
    if not first_with(UNSERVED_LOAD, found) and first_with(UNSERVED_LOAD, troubles(outcome)):
        hard = troubles(over_scenarios(case, policy).outcome)
        found = [each for each in hard if each.code == UNSERVED_LOAD] + found
    return ExpectedDay(guidance, sheet, trace.outcome, rule, night, tuple(found), usual)


def _spread(case: Case, draws: Scenarios, count: int) -> Scenarios:
    """Evenly through the draws, ranked by the energy that they leave to gensets and stores."""
    ranked = Loads.of(case.plant, draws).net[:, : case.day_steps].sum(axis=1).argsort(kind="stable")
    count = min(count, len(ranked))
    return draws.pick(ranked[((np.arange(count) + 0.5) * len(ranked) / count).astype(int)].tolist())


def _best_rule(site: Site, days: Case, usual: Panel) -> tuple[str, Outcome]:
    plain = plainest(site)
    rules = {"load_following": plain, "tuned": replace(plain, panel=usual)}
    if can_cycle_charge(site) and not site.is_on_off:
        rules["cycle_charging"] = replace(plain, charge_until=0)
    if site.controller:
        rules["as_set"] = replace(plain, panel=site.controller)
    policies, record = [*map(Rule, rules.values())], days.scenarios.during(slice(days.day_steps))
    best = cheapest(days.plant, policies, record, days.start, stored_energy_value(site))
    return list(rules)[best], over_scenarios(days, policies[best]).outcome


def _after_midnight(run: Run, sample: Sample, day: Trace) -> Iterator[Finding]:
    """While gensets are barred the night rests on the stores, which only this day can fill."""
    plant, length = day.case.plant, timedelta(minutes=run.site.step_minutes)
    night = (sample.whole_day or sample.draws).mean().during(slice(day.case.steps_in(NIGHT_H)))
    times = tuple(run.midnight + step * length for step in range(len(night.times)))
    if not any(is_out(plant, each, times).any() for each in plant.diesel):
        return
    # Loads that can move wait for the morning.
    response = plant.demand_response.model_copy(update={"switched": (), "energy": ()})
    plant = plant.model_copy(update={"demand_response": response})
    rule = Rule(Setting(charge_until=1, keeps_slow_on=True))
    usual_end = day.state(len(day.entries) // 2)
    outcome = replay(plant, rule, replace(night, times=times), usual_end).outcome
    assert outcome.plan
    if (lost := outcome.plan.values["unserved"]["power_kw"][0] > 1e-4).any():
        step = int(lost.argmax())
        values = {n: {k: v[0] for k, v in own.items()} for n, own in outcome.plan.values.items()}
        yield (
            Finding(
                "night_short",
                "This day does not store enough for the night after it. If that is like the last "
                f"one, {outcome.energy_kwh('unserved'):,.0f} kWh go unserved from "
                f"{on_clock(plant.timezone, times[step])}. {limits_at(outcome.case, values, step)}",
            )
        )


def figures_row(site: Site, day: ExpectedDay) -> Row:
    """Its columns of `runs`."""
    if not (day.followed and day.best_rule):
        return {}
    row: Row = {"follows": site.follows, "rule": day.best_rule[0]}
    row["tuned_settings"] = day.tuned and day.tuned.model_dump_json(exclude_defaults=True)
    for who, outcome in (("followed", day.followed), ("rule", day.best_rule[1])):
        row |= as_columns("runs", Figures.of(outcome, stored_energy_value(site)), f"{who}_")
    return row | {"followed_draws": len(day.followed.case.scenarios.ids)}


def day_rows(day: ExpectedDay) -> Record:
    record: Record = {"sheets": [{"sheet": json.dumps(day.sheet.to_dict())}] if day.sheet else []}
    if not (day.followed and day.followed.plan):
        return record
    case, record["followed_steps"] = day.followed.case, []
    stores, gensets = {e.name: e for e in case.plant.stores}, {e.name for e in case.plant.diesel}
    for asset, own in day.followed.plan.values.items():
        columns = {key: own[key].mean(axis=0) for key in ["power_kw"] if key in own}
        if asset in gensets:
            columns["run_chance"] = own["is_on"].mean(axis=0)
        if asset in stores:
            level = own[stores[asset].level_key] / stores[asset].tank.capacity
            low, high = np.quantile(level, [0.1, 0.9], axis=0)
            columns |= {"fraction": level.mean(axis=0), "fraction_p10": low, "fraction_p90": high}
        record["followed_steps"] += [
            {"time": time, "asset": asset, **{k: float(each[step]) for k, each in columns.items()}}
            for step, time in enumerate(case.scenarios.times if columns else ())
        ]
    return record
