"""The day-ahead flow, and the comparison with and without demand response."""

import logging
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from prefect import flow

from flows import plan_tasks
from flows.plan_steps import Pipeline, announce_failure, concluded
from flows.runtime.announce import artifact
from flows.runtime.naming import EXPLAINED, day_after_schedule, run_name
from flows.runtime.opening import at_home, given_path, open_sites
from flows.runtime.progress import log
from tasks.report.addresses import report_url
from tasks.report.run.page import stored_document
from tasks.retention.prune import prune_home
from tasks.schedule.run import Run
from tasks.store.records import read_record


@flow(name="day-ahead", flow_run_name=run_name(+1), persist_result=False, **EXPLAINED)
def day_ahead(
    site: str | None = None,
    day: date | None = None,
    home: str | None = None,
    overrides: list[str] | None = None,
    state: str | None = None,
) -> Any:
    """Plan a day at a site, verify the plan, save it and write its report.

    Args:
        site: The path of the site file. Empty for the bundled demo.
        day: The local day to plan. Empty for the day after the one on which the run was due.
        home: The folder for the database and reports. Empty for SKERRY_HOME, or ./skerry-home.
        overrides: Changes to the site file, each as key=value, such as solve.gap=0.01.
        state: The path of a measured state to start from.
    """
    with at_home(home) as folder:
        try:
            (file,) = open_sites([site], overrides, folder)
            day = day or day_after_schedule(file.site, +1)
            run = Run.begin(file, day, folder)
            return concluded(run, _prepared(run, state).plan())
        except Exception as error:
            announce_failure(error, site, overrides, folder, day)
            raise
        finally:
            _prune(folder)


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
        home: The folder for the database and reports. Empty for SKERRY_HOME, or ./skerry-home.
        overrides: Changes to the site file, each as key=value, such as solve.gap=0.01.
        state: The path of a measured state to start from.
    """
    with at_home(home) as folder:
        (file,) = open_sites([site], overrides, folder)
        run = Run.begin(file, day or day_after_schedule(file.site, +1), folder)
        without = _prepared(run.study(demand_response=False), state)
        study = run.study(demand_response=True, baseline_id=without.run.id)
        with_response = Pipeline(study, without.call, without.found)
        case_2, case_1 = without.plan(), with_response.plan()
        document = stored_document(study.id, partial(read_record, folder))
        page = report_url(folder, study.id)
        artifact(file.site.name, "comparison", "With and without demand response", document, page)
    return {"with_demand_response": case_1, "without_demand_response": case_2}


def _prune(home: Path) -> None:
    try:
        log(prune_home(home))
    except Exception as error:
        log(f"Nothing was pruned. {error}", logging.WARNING)


def _prepared(run: Run, state: str | None) -> Pipeline:
    steps = Pipeline(run)
    with steps.storing_failure():
        validated = steps.read_sources(partial(steps.call, plan_tasks.validate, run))
        steps.note(start=steps.call(plan_tasks.find_state, run, given_path(state), validated))
        steps.note(forecast=steps.call(plan_tasks.make_forecast, run, validated))
        steps.note(sample=steps.call(plan_tasks.make_scenarios, run, steps.found.forecast))
    return steps
