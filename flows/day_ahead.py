"""The day-ahead flow, and the comparison with and without demand response."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.states import Completed

from flows import plan_tasks
from flows.runtime.announce import event
from flows.runtime.naming import EXPLAINED, day_after_schedule, run_name
from solver.milp.pool import SolverCrash
from tasks.errors import NoPlan, SkerryError, Unavailable
from tasks.forecast.gather import feeds
from tasks.forecast.validated import require_passed
from tasks.schedule.run import Run
from tasks.schedule.run_rows import Findings
from tasks.site.load import load_site
from tasks.store.database import refuse_newer
from tasks.store.records import home_folder


@flow(name="day-ahead", flow_run_name=run_name(+1), persist_result=False, **EXPLAINED)
def day_ahead(
    site: str | None = None,
    day: date | None = None,
    home: str | None = None,
    overrides: list[str] | None = None,
    state: str | None = None,
) -> Any:
    """Plan a day at a site, verify the plan, store it and write its report.

    Args:
        site: The path of the site file. Empty for the bundled demo.
        day: The local day to plan. Empty for the day after the one on which the run was due.
        home: The folder for the store and reports. Empty for SKERRY_HOME, or ./skerry-home.
        overrides: Changes to the site file, each as key=value, such as solve.gap=0.01.
        state: The path of a measured state to start from.
    """
    name = site or "demo"
    try:
        run = _begin(site, day, home, overrides)
        name = run.site.name
        result = _plan(run, _prepare(run, state))
    except SkerryError as error:
        event("plan.failed", name, error.summary or {"status": "failed", "message": str(error)})
        raise
    if result["degraded"]:
        return Completed(name="Degraded", message=result["degraded_cause"], data=result)
    return result


@flow(name="compare", flow_run_name=run_name(+1), persist_result=False, **EXPLAINED)
def compare(
    site: str | None = None,
    day: date | None = None,
    home: str | None = None,
    overrides: list[str] | None = None,
    state: str | None = None,
) -> dict[str, Any]:
    """Plan a day with and without demand response, on the same scenarios. Neither is issued.

    Args:
        site: The path of the site file. Empty for the bundled demo.
        day: The local day to plan. Empty for tomorrow.
        home: The folder for the store and reports. Empty for SKERRY_HOME, or ./skerry-home.
        overrides: Changes to the site file, each as key=value, such as solve.gap=0.01.
        state: The path of a measured state to start from.
    """
    without = _begin(site, day, home, overrides).study(demand_response=False)
    found = _prepare(without, state)
    case_2 = _plan(without, found)
    case_1 = _plan(without.study(demand_response=True, baseline_id=without.id), found)
    return {"with_demand_response": case_1, "without_demand_response": case_2}


def _begin(
    site: str | None, day: date | None, home: str | None, overrides: list[str] | None
) -> Run:
    file = load_site(site, overrides or ())
    refuse_newer(home_folder(home))
    return Run.begin(file, day or day_after_schedule(file.site, +1), home_folder(home))


def _prepare(run: Run, state: str | None) -> Findings:
    with _recording_failure(run, Findings()):
        start = plan_tasks.find_state(run, Path(state) if state else None)
        validated = [
            plan_tasks.validate(run, plan_tasks.ingest(run, feed)) for feed in feeds(run.site)
        ]
    found = Findings(validated, start=start)
    with _recording_failure(run, found):
        require_passed(validated)
        forecast = plan_tasks.make_forecast(run, validated)
    return replace(found, forecast=forecast, sample=plan_tasks.make_scenarios(run, forecast))


def _plan(run: Run, found: Findings) -> dict[str, Any]:
    assert found.sample and found.start
    with _recording_failure(run, found):
        outcome = plan_tasks.solve(run, found.sample, found.start)
        if outcome.plan:
            plan_tasks.verify_plan(outcome)
    wants_replay = outcome.plan and run.site.scenarios.replay
    appraisal = plan_tasks.replay(run, outcome, found.sample) if wants_replay else None
    result = plan_tasks.report(
        run, plan_tasks.store(run, replace(found, outcome=outcome, appraisal=appraisal))
    )
    if outcome.plan is None:
        without = "" if run.site.demand_response.enabled else " without demand response"
        error = NoPlan(f"No plan{without} ({outcome.status}). {outcome.reason}")
        error.summary = result
        raise error
    return result


@contextmanager
def _recording_failure(run: Run, found: Findings) -> Iterator[None]:
    """A run that stops is stored too, with its checks and its cause."""
    try:
        try:
            yield
        except SolverCrash as crash:
            raise NoPlan(f"{crash} It may have run out of memory: keep fewer scenarios.") from crash
    except SkerryError as error:
        status = "rejected" if isinstance(error, plan_tasks.Rejected) else "failed"
        # If the disk is the trouble, the first error is the one that says so.
        with suppress(Unavailable):
            stored = plan_tasks.store(run, replace(found, failure=(status, str(error))))
            error.summary = plan_tasks.report(run, stored)
        raise
