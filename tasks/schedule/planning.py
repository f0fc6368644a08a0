"""Around a run's solve: the value of the days ahead before it, and the guidance after it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from solver import Case, Guidance, Scenarios
from solver.arrays import Floats
from solver.control.backward import CostAhead
from solver.control.days_ahead import days_ahead, with_end_values
from solver.control.fixed_orders import FixedOrders
from solver.control.guide import full_guidance
from solver.control.replay import Trace, over_scenarios, replay
from solver.control.rules import Rule, Setting
from solver.devices.sheddable import Sheddable
from solver.model.build import Orders
from solver.plan.outcome import Outcome
from solver.plan.plan_warnings import limits_at
from tasks.forecast.climate import recent_climate
from tasks.forecast.validated import Validated
from tasks.scenarios.sample import Sample
from tasks.schedule.outages import KnownOutage, is_out, with_outages
from tasks.schedule.run import Run
from tasks.schedule.state import Start
from tasks.site.model import Site
from tasks.site.moment import on_clock

NIGHT_H = 8


def value_of_days_ahead(
    run: Run, sample: Sample, start: Start, validated: Sequence[Validated]
) -> CostAhead | None:
    site = run.site
    is_wanted = site.solve.mode == "two_stage" or any(
        e.final_fraction == "auto" for e in site.stores
    )
    if not is_wanted:
        return None
    # With no climate the day is taken to repeat: the whole of it, not what a revision has left.
    whole_day = _case(run, start, sample.whole_day or sample.draws)
    return days_ahead(whole_day, recent_climate(site, run.day, validated))


def case_of(run: Run, sample: Sample, start: Start, held: Orders, after: CostAhead | None) -> Case:
    scenarios = sample.reduction.scenarios
    case = _case(run, start, scenarios, _awaiting_notice(run.site, scenarios, held))
    return with_end_values(case, after)


@dataclass(frozen=True, eq=False)
class Followed:
    """What the site is told to do, and what comes of it in the plan's scenarios."""

    guidance: Guidance | None = None
    outcome: Outcome | None = None
    warnings: tuple[str, ...] = ()


def followed_of(run: Run, outcome: Outcome, sample: Sample, after: CostAhead | None) -> Followed:
    if not (outcome.plan and after and run.site.solve.mode == "two_stage"):
        return Followed()
    if unknown := run.site.milp_only:
        warning = f"There is no guidance: the controller cannot run {', '.join(unknown)}."
        return Followed(warnings=(warning,))
    guidance, trace = full_guidance(outcome, sample.draws, after)
    if run.site.follows == "orders":
        trace = over_scenarios(outcome.case, FixedOrders.of(outcome).act)
    return Followed(guidance, trace.outcome, tuple(_after_midnight(run, sample, trace)))


def _after_midnight(run: Run, sample: Sample, day: Trace) -> Iterator[str]:
    """While gensets are barred the night rests on the stores, which only this day can fill."""
    plant, length = day.case.plant, timedelta(minutes=run.site.step_minutes)
    night = (sample.whole_day or sample.draws).mean().during(slice(day.case.steps_in(NIGHT_H)))
    times = tuple(run.midnight + step * length for step in range(len(night.times)))
    if not any(is_out(plant, each, times).any() for each in plant.diesel):
        return
    # Loads that can move wait for the morning.
    response = plant.demand_response.model_copy(update={"switched": (), "energy": ()})
    plant = plant.model_copy(update={"demand_response": response})
    rule = Rule(plant, Setting(charge_until=1, keeps_slow_on=True))
    outcome = replay(plant, rule.act, replace(night, times=times), day.end).outcome
    assert outcome.plan
    if (lost := outcome.plan.values["unserved"]["power_kw"][0] > 1e-4).any():
        step = int(lost.argmax())
        values = {n: {k: v[0] for k, v in own.items()} for n, own in outcome.plan.values.items()}
        yield (
            "This day does not store enough for the night after it. If that is like the last one, "
            f"{outcome.energy_kwh('unserved'):,.0f} kWh go unserved from "
            f"{on_clock(plant.timezone, times[step])}. {limits_at(outcome.case, values, step)}"
        )


def standing_orders(
    site: Site, issued: Mapping[str, Floats], lead_h: float = 0
) -> dict[str, Floats]:
    """Orders within their notice stand, and so does shedding that has been announced.

    `issued` begins `lead_h` after people can learn of a change. NaN is an order that may change.
    """
    standing = {}
    for device in site.needing_notice:
        orders = issued[device.name]
        ahead_h = lead_h + np.arange(len(orders)) * site.step_minutes / 60
        stands = ahead_h < (np.inf if device.notice_h is None else device.notice_h - 1e-9)
        if isinstance(device, Sheddable):
            stands |= orders == 0
        standing[device.name] = np.where(stands, orders, np.nan)
    return standing


def _case(
    run: Run, start: Start, scenarios: Scenarios, also_out: Iterable[KnownOutage] = ()
) -> Case:
    plant = with_outages(run.site, [*start.outages, *also_out])
    return Case(plant, scenarios, run.site.solve, start.state)


def _awaiting_notice(site: Site, scenarios: Scenarios, held: Orders) -> list[KnownOutage]:
    """`min_gensets_on` asks for as many as can run, and one that is held off cannot."""
    if not (site.reserve and site.reserve.min_gensets_on):
        return []
    length = timedelta(minutes=site.step_minutes)
    return [
        KnownOutage(genset.name, time, time + length)
        for genset in site.diesel
        for time, is_on in zip(scenarios.times, held.get(genset.name, ()), strict=False)
        if is_on == 0
    ]
