"""What the site is told to do, and what comes of that and of its rivals over the draws."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta

import numpy as np

from solver import Controller, Guidance
from solver.engine.engine import Policy
from solver.engine.replay import Trace, over_scenarios, replay
from solver.findings import UNSERVED_LOAD, Finding, first_with
from solver.guidance.backward import CostAhead
from solver.guidance.guide import full_guidance
from solver.inputs.panel import Panel
from solver.plan.outcome import Outcome
from solver.plan.plan_warnings import limits_at, troubles
from solver.policies.fixed_orders import FixedOrders
from solver.policies.rules import Rule, Setting
from solver.policies.sheet import Sheet
from solver.tuning.daily import DayChoice
from solver.tuning.doubts import assumptions, controller_doubts
from solver.tuning.search import usual_settings
from tasks.figures import Figures
from tasks.forecast.climate import recent_climate, recent_days
from tasks.forecast.validated import Validated
from tasks.scenarios.sample import Sample
from tasks.schedule.outages import is_out
from tasks.schedule.run import Run
from tasks.site.day import on_clock
from tasks.site.model import Site, stored_energy_value
from tasks.store.records import Record, Row, as_columns

NIGHT_H = 8


@dataclass(frozen=True, eq=False)
class ExpectedDay:
    guidance: Guidance | None = None
    sheet: Sheet | None = None
    followed: Trace | None = None
    figures: Mapping[str, Figures] = field(default_factory=dict)
    """Of `followed`, the best `rule`, live `advice`, and `as_set` where the site gives that."""
    rule: str | None = None
    warnings: tuple[Finding, ...] = ()
    troubles: tuple[Finding, ...] = ()
    """What is lost, dumped or missed under what is followed."""
    tuned: Panel | None = None
    stored_value_per_kwh: float = 0


def expected_day(
    run: Run,
    outcome: Outcome,
    sample: Sample,
    after: CostAhead | None,
    every: Sequence[Validated],
    usual: Panel | None = None,
) -> ExpectedDay:
    """`usual` has the settings of a site's panel. Without them, the last weeks are searched."""
    site, case, value = run.site, outcome.case, stored_energy_value(run.site)
    if not (outcome.plan and after and site.solve.mode == "two_stage"):
        return ExpectedDay()
    if unknown := site.milp_only:
        warning = Finding(
            "no_policy",
            f"There is no sheet or guidance: no dispatch strategy can run {', '.join(unknown)}.",
        )
        return ExpectedDay(warnings=(warning,))
    guidance, _ = full_guidance(outcome, sample.draws, after)
    if usual is None:
        recent = recent_days(site, run.day, every, sample.whole_day or sample.draws)
        usual = usual_settings(site, recent, value)
    given = case, outcome.plan, sample.draws, after, value, recent_climate(site, run.day, every)
    choice = DayChoice(*given, is_revision=bool(run.revision))
    sheet = choice.sheet(usual) if site.follows == "sheet" else None
    advice: Policy = Controller(case.plant, guidance)
    policy = sheet or (FixedOrders.of(outcome) if site.follows == "orders" else advice)
    trace = replay(case.plant, policy, choice.unseen, case.start)
    figures = {}
    for who, rival in {
        "followed": policy,
        "rule": choice.best_rule,
        "as_set": choice.as_set,
        "advice": advice,
    }.items():
        if rival:
            own = trace if rival is policy else replay(case.plant, rival, choice.unseen, case.start)
            figures[who] = replace(
                Figures.of(own.outcome, value), net_cost=choice.net_cost(rival, own)
            )
    found, warnings = troubles(trace.outcome), [*_after_midnight(run, sample, trace)]
    # The plan's scenarios may hold a hard day that is not among those draws.
    if not first_with(UNSERVED_LOAD, found) and first_with(UNSERVED_LOAD, troubles(outcome)):
        hard = troubles(over_scenarios(case, policy).outcome)
        found = [each for each in hard if each.code == UNSERVED_LOAD] + found
    warnings += controller_doubts(site)
    warnings += assumptions(site) if sheet and sheet.source in ("tuned", "for_the_day") else ()
    rule = choice.best_rule.source
    said = tuple(warnings), tuple(found)
    return ExpectedDay(guidance, sheet, trace, figures, rule, *said, usual, value)


def _after_midnight(run: Run, sample: Sample, day: Trace) -> Iterator[Finding]:
    """While gensets are barred the night rests on the stores, which only this day can fill."""
    minutes = run.site.step_minutes
    plant, length = day.case.plant.run_every(minutes), timedelta(minutes=minutes)
    night = (sample.whole_day or sample.draws).mean().during(slice(60 * NIGHT_H // minutes))
    times = tuple(run.midnight + step * length for step in range(len(night.times)))
    if not any(is_out(plant, each, times).any() for each in plant.diesel):
        return
    # Loads that can move wait for the morning.
    plant = plant.without_movable_loads()
    rule = Rule(Setting(charge_until=1, keeps_slow_on=True))
    usual_end = day.state(day.loads.net.sum(axis=1).argsort()[len(day.entries) // 2])
    outcome = replay(plant, rule, replace(night, times=times), usual_end).outcome
    assert outcome.plan
    if (lost := outcome.plan.values["unserved"]["power_kw"][0] > 1e-4).any():
        step = int(lost.argmax())
        values = {n: {k: v[0] for k, v in own.items()} for n, own in outcome.plan.values.items()}
        yield Finding(
            "night_short",
            "The stored energy will not last through the following night. If that night is "
            f"like the last one, {outcome.energy_kwh('unserved'):,.0f} kWh go unserved from "
            f"{on_clock(plant.timezone, times[step])}. {limits_at(outcome.case, values, step)}",
        )


def figures_row(site: Site, day: ExpectedDay) -> Row:
    """Its columns of `runs`."""
    if not day.followed:
        return {}
    row: Row = {
        "follows": site.follows,
        "rule": day.rule,
        "sheet_source": day.sheet and day.sheet.source,
    }
    row["tuned_settings"] = day.tuned and day.tuned.model_dump_json(exclude_defaults=True)
    for who, figures in day.figures.items():
        row |= as_columns("runs", figures, f"{who}_")
    return row | {"followed_draws": len(day.followed.entries)}


def day_rows(day: ExpectedDay) -> Record:
    record: Record = {"sheets": [{"sheet": json.dumps(day.sheet.to_dict())}] if day.sheet else []}
    if not ((trace := day.followed) and (plan := trace.outcome.plan)):
        return record
    plant, record["followed_steps"] = trace.case.plant, []
    stores, gensets = {e.name: e for e in plant.stores}, {e.name for e in plant.diesel}
    for asset, values in plan.values.items():
        own = {key: trace.by_step(each) for key, each in values.items()}
        columns = {key: own[key].mean(axis=(0, 2)) for key in ["power_kw"] if key in own}
        if costs := [each for (name, _), each in plan.costs.items() if name == asset]:
            cost = trace.by_step(np.sum(costs, axis=0)).sum(axis=2).mean(axis=0)
            columns |= {"cost": cost, "net_cost": cost}
        if asset in gensets:
            columns["run_chance"] = own["is_on"].mean(axis=(0, 2))
            columns |= {key: own[key].sum(axis=2).mean(axis=0) for key in ["fuel_l"] if key in own}
        if asset in stores:
            level = own[stores[asset].level_key][..., -1] / stores[asset].tank.capacity
            low, high = np.quantile(level, [0.1, 0.9], axis=0)
            columns |= {"fraction": level.mean(axis=0), "fraction_p10": low, "fraction_p90": high}
            gain = np.diff(columns["fraction"], prepend=trace.case.start[asset].fraction or 0)
            worth = day.stored_value_per_kwh * stores[asset].tank.capacity_kwh
            columns["net_cost"] = columns.get("cost", 0) - worth * gain
        record["followed_steps"] += [
            {"time": time, "asset": asset, **{k: float(each[step]) for k, each in columns.items()}}
            for step, time in enumerate(trace.times if columns else ())
        ]
    return record
