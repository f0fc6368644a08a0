"""Around a run's solve: the value of the days ahead before it, and the guidance after it."""

from dataclasses import replace

from solver import Case, Scenarios
from solver.control.days_ahead import days_ahead, with_end_values
from solver.control.dispatch import uncontrolled
from solver.control.guide import full_guidance
from tasks.forecast.climate import recent_climate
from tasks.schedule.outages import with_outages
from tasks.schedule.run import Run
from tasks.schedule.run_rows import Findings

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
    return with_end_values(_case(run, found, found.sample.reduction.scenarios), found.after)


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


def _case(run: Run, found: Findings, scenarios: Scenarios) -> Case:
    assert found.start
    plant = with_outages(run.site, found.start.outages)
    return Case(plant, scenarios, run.site.solve, found.start.state)
