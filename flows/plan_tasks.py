"""The steps of a plan as Prefect tasks. Each wraps one plain function."""

import logging
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from prefect import task

from flows.runtime import sidecar
from flows.runtime.announce import announce_run
from flows.runtime.progress import say
from flows.runtime.task_options import UNCACHED, if_unavailable
from solver.algorithms.appraise import Appraisal, appraise
from solver.algorithms.optimise import optimise
from solver.model.build import Orders
from solver.plan.outcome import Outcome
from solver.verify import PlanRejected, verify
from tasks.errors import NoPlan, Unavailable
from tasks.forecast.gather import Feed, Gathered, SourceLoader
from tasks.forecast.predict import Forecast, predict
from tasks.forecast.validated import Validated, check
from tasks.replan.issue import issuing
from tasks.replan.readings import newest_forecast
from tasks.replan.start import revision_start
from tasks.report.instructions.sheet import revised_plan
from tasks.report.page import write_page
from tasks.report.summary import summary
from tasks.scenarios.pam import pam
from tasks.scenarios.reduce import dropped_sample
from tasks.scenarios.sample import Sample, sample
from tasks.schedule.planning import case_of, with_days_ahead, with_guidance
from tasks.schedule.run import Run
from tasks.schedule.run_rows import Findings, run_record, sample_files
from tasks.schedule.state import Start, starting_state
from tasks.store.keep import keep
from tasks.store.records import Record, read_record, report_path
from tasks.validate.expectations import unmet

# The sidecar gets a copy of the distances between all draws, which at this count is 32 MB.
_MOST_DRAWS_TO_SEND = 2000


class Rejected(NoPlan):
    """The verifier refused the solver's answer."""


@task(
    name="Ingest",
    task_run_name="Ingest {feed.label}",
    timeout_seconds=3600,
    retry_condition_fn=if_unavailable,
    **UNCACHED,
)
def _ingest(run: Run, feed: Feed) -> Gathered:
    say(f"Reading {feed.label}")
    if run.revision:
        return newest_forecast(run, feed)
    return SourceLoader(run.site, run.file.path.parent, run.home, run.day, run.day).gather(
        feed, run.day
    )


def ingest(run: Run, feed: Feed) -> Gathered:
    """A service gets one more try after the client's own; a file would only say the same again."""
    source = feed.source
    retries = 1 if source.service and source.retries else 0
    patient = _ingest.with_options(retries=retries, retry_delay_seconds=5 * source.retry_wait_s)
    return patient(run, feed)


@task(
    name="Validate", task_run_name="Validate {gathered.feed.label}", timeout_seconds=600, **UNCACHED
)
def validate(run: Run, gathered: Gathered) -> Validated:
    say(f"Checking {gathered.feed.label}")
    return check(gathered, run.site, run.day, judge=partial(sidecar.call, unmet))


@task(name="Forecast", task_run_name="Forecast", timeout_seconds=600, **UNCACHED)
def make_forecast(run: Run, validated: list[Validated]) -> Forecast:
    forecast = predict(run.site, run.day, validated)
    for cause in forecast.degraded:
        say(f"Degraded: {cause}", logging.WARNING)
    return forecast


@task(
    name="Scenarios", task_run_name="Draw and cluster scenarios", timeout_seconds=3600, **UNCACHED
)
def make_scenarios(run: Run, forecast: Forecast) -> Sample:
    say(f"Drawing and clustering {run.site.scenarios.draws:,} futures")
    is_small = run.site.scenarios.draws <= _MOST_DRAWS_TO_SEND
    drawn = sample(run.site, forecast, partial(sidecar.call, pam) if is_small else pam)
    # No later step uses it, and the solver can use its memory.
    sidecar.stop()
    return drawn


@task(name="State", task_run_name="Find the starting state", timeout_seconds=120, **UNCACHED)
def find_state(run: Run, measured: Path | None) -> Start:
    if run.revision:
        return revision_start(run, measured)
    return starting_state(run.file, run.day.date, run.home, measured)


@task(name="Solve", task_run_name="Solve", **UNCACHED)
def _solve(run: Run, found: Findings) -> Findings:
    found, options = with_days_ahead(run, found), run.site.solve
    case = case_of(run, found)
    say(
        f"Solving {len(case.scenarios.ids)} scenarios ({options.mode}) with "
        f"{options.backend.upper()}, for at most {options.time_limit_s:g} s"
    )
    return replace(found, outcome=optimise(case, found.held or None, say))


def solve(run: Run, found: Findings) -> Findings:
    # The solver holds its own deadline; this one is for the work around it.
    return _solve.with_options(timeout_seconds=run.site.solve.time_limit_s + 300)(run, found)


@task(name="Guide", task_run_name="Work out the guidance", timeout_seconds=1800, **UNCACHED)
def guide(run: Run, found: Findings) -> Findings:
    return with_guidance(run, found)


@task(name="Verify", task_run_name="Verify the plan", timeout_seconds=300, **UNCACHED)
def verify_plan(outcome: Outcome, held: Orders) -> None:
    assert outcome.plan
    say("Verifying the plan")
    try:
        verify(outcome.case, outcome.plan, held)
    except PlanRejected as error:
        raise Rejected(
            f"{error}\nNothing was issued. This is a fault in skerry or its solver."
        ) from None


@task(name="Appraise", task_run_name="Replay the orders", timeout_seconds=86400, **UNCACHED)
def replay(run: Run, outcome: Outcome, drawn: Sample) -> Appraisal | None:
    settings = run.site.scenarios
    dropped = dropped_sample(drawn.draws, drawn.reduction, settings.replay, settings.seed)
    if dropped is None:
        say("Every draw was kept, so none is left to replay", logging.WARNING)
        return None
    say(f"Replaying the orders on {len(dropped.ids)} dropped draws")
    try:
        return appraise(outcome, dropped)
    except PlanRejected as error:
        say(f"The replay was abandoned; the plan itself is verified. {error}", logging.WARNING)
        return None


@task(name="Store", task_run_name="Store the run", timeout_seconds=900, **UNCACHED)
def store(run: Run, found: Findings) -> dict[str, Any]:
    say("Storing the run")
    extras = sample_files(found.sample) if found.sample else None
    with issuing(run, found.outcome, run_record(run, found)) as record:
        published, notices = keep(run.home, run.id, record, extras)
    result = summary(record)
    return result | {"published": published, "warnings": [*result["warnings"], *notices]}


@task(name="Report", task_run_name="Write the report", timeout_seconds=300, **UNCACHED)
def report(run: Run, stored: dict[str, Any]) -> dict[str, Any]:
    record = read_record(run.home, run.id)
    baseline: Record | None = read_record(run.home, run.baseline_id) if run.baseline_id else None
    earlier = revised_plan(record, lambda other: read_record(run.home, other))
    path = report_path(run.home, run.id)
    result = stored | {"report": str(path)}
    try:
        write_page(path, record, baseline, earlier)
    except Unavailable as error:
        # The plan is stored by now, and a missing page must not take it back.
        notice = f"No report was written. {error} `skerry report` makes it later."
        result |= {"report": None, "warnings": [*stored["warnings"], notice]}
    announce_run(record, result, earlier)
    return result
