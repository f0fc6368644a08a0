"""The steps of a plan as Prefect tasks. Each wraps one plain function, and logs what it found.

A task that finds a fault ends in a failed state, which still carries what it made for the store.
"""

import logging
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache, partial
from pathlib import Path
from typing import Any

import pandas as pd
from prefect import Task
from prefect.states import Completed, Failed

from flows.runtime import sidecar
from flows.runtime.announce import announce_run
from flows.runtime.progress import log, say
from flows.runtime.storing import kept
from flows.runtime.task_options import if_unavailable, step
from solver.algorithms.appraise import Appraisal, appraise
from solver.algorithms.optimise import optimise
from solver.findings import Finding
from solver.guidance.backward import CostAhead
from solver.inputs.panel import Panel
from solver.model.build import Orders
from solver.plan.outcome import Outcome
from solver.verify import PlanRejected, verify
from tasks.errors import NoPlan, Unavailable
from tasks.forecast.feeds import Feed, planning_feeds
from tasks.forecast.gather import SourceLoader
from tasks.forecast.gathered import Gathered
from tasks.forecast.predict import Forecast, predict
from tasks.forecast.validated import Validated, check, failure_of, readings_of
from tasks.replan.issue import issuing
from tasks.replan.readings import newest_forecast
from tasks.report.addresses import data_docs_path
from tasks.report.run import step_text
from tasks.report.run.data_docs import write_data_docs
from tasks.report.run.document import run_document
from tasks.report.run.headline import whole_day_lost_load
from tasks.report.run.page import whole_day, write_stored_page
from tasks.report.run.summary import summary
from tasks.report.sheet.handout import revised_plan
from tasks.review.coming import due_soon
from tasks.scenarios.pam import pam
from tasks.scenarios.reduce import dropped_sample
from tasks.scenarios.sample import Sample, sample
from tasks.schedule.expected_day import ExpectedDay, expected_day, figures_row
from tasks.schedule.planning import case_of, value_of_days_ahead
from tasks.schedule.run import Run
from tasks.schedule.run_rows import RunSoFar, run_record, sample_files
from tasks.schedule.state import Start, starting_state
from tasks.store.followed_day import whole_day_figures
from tasks.store.records import read_record, report_path
from tasks.validate.expectations import Expectation, Results, documented

# The sidecar gets a copy of the distances between all draws, which at this count is 32 MB.
_MOST_DRAWS_TO_SEND = 2000


class Rejected(NoPlan):
    """The verifier refused the solver's answer."""


STATE = "State", "Find the starting state", 300


@step(*STATE)
def find_state(run: Run, measured: Path | None, validated: list[Validated]) -> Start:
    readings = readings_of(validated)
    return logged(starting_state(run.file, run.day.date, run.home, measured, readings=readings))


def logged(start: Start) -> Start:
    log(f"Starting from {start.source}")
    for warning in start.warnings:
        log(warning, logging.WARNING)
    return start


@step("Ingest", "Ingest {feed.label}", 3600, retry_condition_fn=if_unavailable)
def _ingest(run: Run, feed: Feed, loader: SourceLoader) -> Any:
    say(f"Reading {feed.label}")
    gathered = newest_forecast(run, feed, loader) if run.revision else loader.gather(feed, run.day)
    for line in step_text.of_source(gathered, run.site.timezone):
        log(line)
    return _degraded_if(gathered.degraded, gathered)


def ingest(feed: Feed) -> Task[..., Any]:
    """A service gets one more try after the client's own; a file would only say the same again."""
    source = feed.source
    retries = 1 if source.service not in (None, "link") and source.retries else 0
    return _ingest.with_options(retries=retries, retry_delay_seconds=5 * source.retry_wait_s)


def _degraded_if(causes: list[str] | tuple[str, ...], made: Any) -> Any:
    return Completed(name="Degraded", message=" ".join(causes), data=made) if causes else made


class Documenter:
    """Judges expectations, and keeps their results for the Data Docs."""

    def __init__(self, zone: str) -> None:
        self._zone, self._results = zone, list[Results]()

    def __call__(
        self, name: str, frame: pd.DataFrame, expectations: list[Expectation]
    ) -> list[list[int] | None]:
        broken, results = sidecar.call(documented, name, frame, expectations, self._zone)
        self._results += results
        return broken

    def verdict(self, validated: Validated, *more: Any) -> Any:
        """The end of the task that checked it. `more` is what else that task made."""
        validated = replace(validated, results=tuple(self._results))
        made = (validated, *more) if more else validated
        log(step_text.of_checks(validated))
        for each in (each for each in validated.checks if each.outcome == "warning"):
            log(f"{each.source}: {each.detail}", logging.WARNING)
        error = failure_of([validated])
        return Failed(message=str(error), data=made) if error else made


@step("Validate", "Validate {gathered.feed.label}", 600)
def validate(run: Run, gathered: Gathered) -> Any:
    say(f"Checking {gathered.feed.label}")
    judge = Documenter(run.site.timezone)
    return judge.verdict(check(gathered, run.site, run.day, judge=judge))


@step("Forecast", "Forecast", 600)
def make_forecast(run: Run, validated: list[Validated]) -> Any:
    forecast = predict(run.site, run.day, validated)
    for line in step_text.of_forecast(forecast):
        log(line)
    for cause in forecast.degraded:
        say(f"Degraded: {cause}", logging.WARNING)
    return _degraded_if(forecast.degraded, forecast)


@step("Scenarios", "Sample and cluster scenarios", 3600)
def make_scenarios(run: Run, forecast: Forecast) -> Sample:
    say(f"Generating and clustering {run.site.scenarios.draws:,} samples")
    is_small = run.site.scenarios.draws <= _MOST_DRAWS_TO_SEND
    drawn = sample(run.site, forecast, partial(sidecar.call, pam) if is_small else pam)
    # No later step uses it, and the solver can use its memory.
    sidecar.stop()
    log(step_text.of_sample(drawn))
    return drawn


@step("Solve", "Solve")
def _solve(run: Run, drawn: Sample, start: Start, held: Orders, validated: list[Validated]) -> Any:
    """The outcome, and what the days ahead will cost by the state in which the plan ends."""
    after, options = value_of_days_ahead(run, drawn, start, validated), run.site.solve
    case = case_of(run, drawn, start, held, after)
    say(
        f"Solving {len(case.scenarios.ids)} scenarios ({options.mode}) with "
        f"{options.backend.upper()}, for at most {options.time_limit_s:g} s"
    )
    outcome = optimise(case, held or None, say)
    if outcome.plan is None:
        return Failed(message=str(no_plan(run, outcome)), data=(outcome, after))
    log(step_text.of_outcome(outcome, run.site.currency))
    for warning in outcome.warnings:
        log(f"The MILP's on/off schedule: {warning}", logging.WARNING)
    return outcome, after


def solve(run: Run) -> Task[..., Any]:
    # The solver holds its own deadline; this one is for the work around it.
    return _solve.with_options(timeout_seconds=run.site.solve.time_limit_s + 300)


def no_plan(run: Run, outcome: Outcome) -> NoPlan:
    without = "" if run.site.demand_response.enabled else " without demand response"
    stands = "\nThe earlier plan stays in force." if run.revision else ""
    return NoPlan(f"No plan{without} ({outcome.status}). {outcome.reason}{stands}")


@step("Verify", "Verify the plan", 300)
def verify_plan(outcome: Outcome, held: Orders) -> Outcome:
    assert outcome.plan
    say("Verifying the plan")
    try:
        verify(outcome.case, outcome.plan, held)
    except PlanRejected as error:
        raise Rejected(
            f"{error}\nNothing was issued. This is a fault in skerry or its solver."
        ) from None
    log(f"The plan meets every constraint, in all {len(outcome.case.scenarios.ids)} scenarios")
    return outcome


@step("Upkeep", "Check whether fuel or a service is due", 1800)
def upkeep(run: Run) -> list[Finding]:
    return due_soon(run.file, min(datetime.now(UTC), run.day.end), run.home)


@step("Guide", "Calculate the instruction sheet and the guidance", 1800)
def guide(
    run: Run,
    outcome: Outcome,
    drawn: Sample,
    after: CostAhead | None,
    validated: list[Validated],
    settings: Panel | None,
) -> ExpectedDay:
    day = expected_day(run, outcome, drawn, after, validated, settings)
    if row := figures_row(run.site, day):
        log(
            f"Net cost, allowing for stored energy: {row['followed_net_cost']:,.2f} following the "
            f"{run.site.follows}, and {row['rule_net_cost']:,.2f} with {row['rule']}"
        )
    for warning in (*day.troubles, *day.warnings):
        log(warning, logging.WARNING)
    return day


@step("Appraise", "Test the on/off schedule", 86400)
def replay(run: Run, outcome: Outcome, drawn: Sample) -> Appraisal | None:
    settings = run.site.scenarios
    dropped = dropped_sample(drawn.draws, drawn.reduction, settings.replay, settings.seed)
    if dropped is None:
        say("Every sample is a scenario, so none is left to test the schedule on", logging.WARNING)
        return None
    say(f"Testing the on/off schedule on {len(dropped.ids)} unused samples")
    try:
        appraisal = appraise(outcome, dropped)
    except PlanRejected as error:
        say(f"The test was abandoned; the plan itself is verified. {error}", logging.WARNING)
        return None
    log(
        f"The on/off schedule loses load in {appraisal.unserved_draws} of {appraisal.draws} samples"
    )
    return appraisal


@step("Store", "Store the run", 900)
def store(run: Run, found: RunSoFar, causes: list[Exception]) -> Any:
    """`causes` are the errors that stopped the run, for the graph to show."""
    say("Storing the run")
    extras = sample_files(found.sample) if found.sample else None
    with issuing(run, found.outcome, run_record(run, found)) as record:
        published, notices = kept(run.home, run.id, record, extras)
    result = summary(record)
    result |= {"published": published, "warnings": [*result["warnings"], *notices]}
    return result if published else Completed(name="Unpublished", message=notices[0], data=result)


@step("Report", "Write the report", 300)
def report(run: Run, stored: dict[str, Any], validated: list[Validated]) -> dict[str, Any]:
    read = cache(partial(read_record, run.home))
    record = read(run.id)
    page, docs = report_path(run.home, run.id), data_docs_path(run.home, run.id)
    result = stored | {"report": None, "data_docs": None}
    try:
        write_stored_page(page, run.id, read)
        result["report"] = str(page)
        write_data_docs(docs, record, [feed.label for feed in planning_feeds(run.site)], validated)
        result["data_docs"] = str(docs)
        log(f"Wrote {page} and {docs}")
    except Unavailable as error:
        # The plan is stored by now, and a missing page must not take it back.
        notice = Finding("no_data_docs", f"No Data Docs were written. {error}")
        if not result["report"]:
            notice = Finding(
                "no_report", f"No report was written. {error} `skerry report` makes it later."
            )
        log(notice, logging.WARNING)
        result["warnings"] = [*stored["warnings"], notice]
    day = whole_day(record, read)
    result["whole_day"] = whole_day_figures(day) | {"lost_load": whole_day_lost_load(day)}
    document = run_document(day, revised_plan(record, read), result["warnings"])
    announce_run(run.home, record, result, document)
    return result
