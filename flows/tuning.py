"""The flow that finds better settings for a site's own controller."""

from datetime import date, timedelta
from pathlib import Path
from typing import Any

from prefect import flow

from flows.runtime.announce import publish
from flows.runtime.naming import EXPLAINED, run_name
from flows.runtime.opening import at_home, open_sites
from flows.runtime.progress import say
from flows.runtime.storing import kept
from flows.runtime.task_options import step
from solver.findings import Finding
from solver.inputs.panel import Panel
from solver.policies.makes import todays_settings
from solver.tuning.doubts import assumptions, controller_doubts
from solver.verify import PlanRejected
from tasks.errors import NoPlan, SkerryError
from tasks.report.provenance import credit_for_site
from tasks.report.studies.tuning import tuning_document
from tasks.schedule.run import Run
from tasks.site.load import SiteFile
from tasks.store.records import report_path
from tasks.tune.days import TuningDays, read_days
from tasks.tune.in_force import tuned_settings
from tasks.tune.tune import Found, Tuning, judge, search, tuning_json, tuning_record


@flow(name="tune", flow_run_name=run_name(0), persist_result=False, **EXPLAINED)
def tune(
    site: str,
    first: date | None = None,
    last: date | None = None,
    home: str | None = None,
    overrides: list[str] | None = None,
) -> dict[str, Any]:
    """Find better settings for the site's genset controller, and test them on other days.

    Args:
        site: The path of the site file.
        first: The first day of meter data to use. Empty for a year before the last.
        last: The last day of meter data to use. Empty for the last that it has.
        home: The folder for the database and reports. Empty for SKERRY_HOME, or ./skerry-home.
        overrides: Changes to the site file, each as key=value.
    """
    with at_home(home) as folder:
        (file,) = open_sites([site], overrides, folder)
        days = _read(file, first, last, folder)
        return _report(_judge(days, _search(days)), folder)


@step("Ingest", "Read the meter data", 3600)
def _read(file: SiteFile, first: date | None, last: date | None, home: Path) -> TuningDays:
    say("Reading the meter data")
    return read_days(file, first, last, home)


@step("Search", "Search for settings", 3600)
def _search(days: TuningDays) -> Found:
    say(f"Searching for settings on {len(days.searched)} days")
    return search(days)


@step("Judge", "Test the settings on other days", 3600)
def _judge(days: TuningDays, found: Found) -> Tuning:
    say(f"Testing the settings on {sum(len(each) - 1 for each in days.judged)} other days")
    try:
        return judge(days, found)
    except PlanRejected as error:
        raise NoPlan(f"{error}\nThis is a fault in skerry.") from None


@step("Report", "Store and report", 900)
def _report(judged: Tuning, home: Path) -> dict[str, Any]:
    return _reported(judged, home)


def _reported(judged: Tuning, home: Path) -> dict[str, Any]:
    result, record, site = tuning_json(judged), tuning_record(judged), judged.days.site
    name = result["tuning_id"]
    _, notices = kept(home, name, record)
    result |= {
        "credit": credit_for_site(site),
        "warnings": [*notices, *controller_doubts(site), *assumptions(site), *judged.days.warnings],
        "report": str(report_path(home, name)),
    }
    document = tuning_document(result, site)
    publish(home, name, site.name, "settings", "Controller settings", document)
    return result


@step("Tune", "Find the controller's settings", 3600)
def settings_for(run: Run) -> tuple[Panel | None, list[Finding]]:
    """What `tune` has answered this season, or else what it would. None if it cannot answer."""
    if known := tuned_settings(run.site, run.day.date, run.home):
        return known, []
    try:
        # The last day that was over when this one was to be planned.
        days = read_days(run.file, None, None, run.home, run.day.date - timedelta(days=2))
        say("Tuning the controller's settings, which are then kept for a season")
        judged = judge(days, search(days))
    except (SkerryError, PlanRejected) as error:
        cause = str(error).splitlines()[0]
        kept_as = (
            "left as they are" if (today := todays_settings(run.site)) else "only a first guess"
        )
        return today, [Finding("not_tuned", f"The controller's settings are {kept_as}. {cause}")]
    _reported(judged, run.home)
    return judged.answer, []
