"""Around a run's solve: the value of the days ahead before it, and the guidance after it."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import timedelta

from solver import Case, Scenarios
from solver.control.days_ahead import days_ahead, with_end_values
from solver.control.dispatch import uncontrolled
from solver.control.guide import full_guidance
from solver.model.build import Orders
from tasks.forecast.climate import recent_climate
from tasks.schedule.outages import KnownOutage, with_outages
from tasks.schedule.run import Run
from tasks.schedule.run_rows import Findings
from tasks.site.model import Site

UNDER_FIXED_ORDERS = (
    "The unserved energy is that of keeping to the on/off orders. By the guidance, a genset that "
    "needs no notice starts whenever the load calls for it."
)


def with_days_ahead(run: Run, found: Findings) -> Findings:
    assert found.sample
    site = run.site
    is_wanted = site.solve.mode == "two_stage" or any(
        e.final_fraction == "auto" for e in site.stores
    )
    if not is_wanted:
        return found
    # With no climate the day is taken to repeat: the whole of it, not what a revision has left.
    whole_day = _case(run, found, found.sample.whole_day or found.sample.draws)
    return replace(
        found, after=days_ahead(whole_day, recent_climate(site, run.day, found.validated))
    )


def case_of(run: Run, found: Findings) -> Case:
    assert found.sample
    scenarios = found.sample.reduction.scenarios
    case = _case(run, found, scenarios, _awaiting_notice(run.site, scenarios, found.held))
    return with_end_values(case, found.after)


def with_guidance(run: Run, found: Findings) -> Findings:
    outcome = found.outcome
    if not (outcome and outcome.plan and found.after and found.sample):
        return found
    if run.site.solve.mode != "two_stage":
        return found
    if unknown := uncontrolled(run.site):
        warning = f"There is no guidance: the controller cannot run {', '.join(unknown)}."
        return replace(found, warnings=(*found.warnings, warning))
    guidance = full_guidance(outcome, found.sample.draws, found.after)
    if outcome.energy_kwh("unserved") > 1e-4 and any(not e.notice_h for e in run.site.diesel):
        found = replace(found, warnings=(*found.warnings, UNDER_FIXED_ORDERS))
    return replace(found, guidance=guidance)


def _case(
    run: Run, found: Findings, scenarios: Scenarios, also_out: Iterable[KnownOutage] = ()
) -> Case:
    assert found.start
    plant = with_outages(run.site, [*found.start.outages, *also_out])
    return Case(plant, scenarios, run.site.solve, found.start.state)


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
