"""The flow that revises a day's plan."""

import logging
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.runtime import flow_run
from prefect.states import Completed

from flows import plan_tasks
from flows.plan_steps import Pipeline, announce_failure, concluded
from flows.runtime.naming import EXPLAINED, revision_name
from flows.runtime.opening import at_home, given_path, open_sites
from flows.runtime.progress import log, say
from flows.runtime.task_options import step
from solver.findings import Finding
from tasks.forecast.gathered import Gathered
from tasks.forecast.predict import Forecast
from tasks.forecast.validated import Validated
from tasks.replan.changes import unknown_to_next_day
from tasks.replan.forecast import check_feed, updated_sample
from tasks.replan.notices import held_orders
from tasks.replan.readings import Morning, read_morning
from tasks.replan.revision import begin_revision
from tasks.replan.start import revision_start
from tasks.report.run import step_text
from tasks.scenarios.sample import Sample
from tasks.schedule.run import Run
from tasks.schedule.state import Start
from tasks.site.day import next_step, read_moment
from tasks.site.model import Site


@flow(name="replan", flow_run_name=revision_name, persist_result=False, **EXPLAINED)
def replan(
    site: str | None = None,
    at: str | datetime | None = None,
    home: str | None = None,
    overrides: list[str] | None = None,
    state: str | None = None,
) -> Any:
    """Revise a day's plan from a given time on, verify the revision, save it and report on it.

    Args:
        site: The path of the site file. Empty for the bundled demo.
        at: The local date and time, such as 2026-03-01 10:00. Empty for now.
        home: The folder for the database and reports. Empty for SKERRY_HOME, or ./skerry-home.
        overrides: Changes to the site file, each as key=value, such as solve.gap=0.01.
        state: The path of a measured state, with any outages. Empty for an estimate.
    """
    # Someone who gives a state has news, and is to hear what came of it.
    day, is_news = None, bool(state)
    with at_home(home) as folder:
        try:
            (file,) = open_sites([site], overrides, folder)
            if not at and not state and _is_overtaken(file.site):
                return Completed(name="Skipped", message="A later revision is already due.")
            moment = read_moment(file.site, str(at or "now"), "at")
            day = next_step(file.site, moment)[0].date
            run = begin_revision(file, moment, folder)
            result = _prepared(run, state).plan()
            result["warnings"] += _revise_next_day(run)
            return concluded(run, result, is_news=is_news)
        except Exception as error:
            announce_failure(error, site, overrides, folder, day, is_revision=True, is_news=is_news)
            raise


def _revise_next_day(run: Run) -> list[Finding]:
    """Warnings of how it went. A failure must not take back the revision that is issued."""
    day = run.day.date + timedelta(days=1)
    try:
        if not (news := "; ".join(unknown_to_next_day(run))):
            return []
        ended = replan(
            str(run.file.path),
            f"{day}T00:00",
            str(run.home),
            [*run.file.overrides],
            return_state=True,
        )
        result = ended.result()
    except Exception as error:
        return [
            Finding(
                "next_day_not_revised",
                f"The plan for {day} may be out of date, and could not be revised. {error} "
                f"To try again: `skerry replan SITE --at {day}T00:00`.",
            )
        ]
    said = f"The plan for {day} is revised too: {news}. Its page is {result['report']}."
    return [Finding("next_day_revised", f"{said} {result['lost_load'] or ''}".rstrip())]


def _is_overtaken(site: Site) -> bool:
    """The runs that were missed while skerry was stopped would all revise the same step."""
    late = datetime.now(UTC) - flow_run.scheduled_start_time
    return site.replan_every_h is not None and late >= timedelta(hours=site.replan_every_h)


def _prepared(run: Run, state: str | None) -> Pipeline:
    steps, readings = Pipeline(run), []

    def check(gathered: Gathered) -> Validated:
        both: tuple[Validated, Morning] = steps.call(_validate, run, gathered)
        readings.append(both[1])
        return both[0]

    with steps.storing_failure():
        validated = steps.read_sources(check)
        start = steps.call(_find_state, run, given_path(state), readings)
        held, overruled = held_orders(run, start)
        steps.note(start=start, held=held, warnings=tuple(overruled))
        forecast = steps.call(plan_tasks.make_forecast, run, validated)
        forecast, sample, warnings = steps.call(_make_scenarios, run, forecast, readings)
        steps.note(forecast=forecast, sample=sample, warnings=(*overruled, *warnings))
    if run.site.scenarios.replay:
        say("scenarios.replay does not apply to a revision", logging.WARNING)
    return steps


@step("Readings", "Validate {gathered.feed.label}, and read it for today", 3600)
def _validate(run: Run, gathered: Gathered) -> Any:
    say(f"Checking {gathered.feed.label}, and today's readings of it")
    judge = plan_tasks.Documenter(run.site.timezone)
    return judge.verdict(*check_feed(run, gathered, read_morning(run, gathered.feed, judge), judge))


@step(*plan_tasks.STATE)
def _find_state(run: Run, measured: Path | None, mornings: list[Morning]) -> Start:
    readings = {name: values for each in mornings for name, values in each.measured.items()}
    return plan_tasks.logged(revision_start(run, measured, readings))


@step("Scenarios", "Sample, update and cluster scenarios", 3600)
def _make_scenarios(
    run: Run, forecast: Forecast, readings: list[Morning]
) -> tuple[Forecast, Sample, list[Finding]]:
    say(
        f"Generating {run.site.scenarios.draws:,} samples that allow for today's readings, and "
        "clustering them"
    )
    forecast, sample, warnings = updated_sample(run, forecast, readings)
    log(step_text.of_sample(sample))
    for warning in warnings:
        log(warning, logging.WARNING)
    return forecast, sample, warnings
