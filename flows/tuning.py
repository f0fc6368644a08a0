"""The flow that finds better settings for a site's own controller."""

from datetime import date
from pathlib import Path
from typing import Any

from prefect import flow

from flows.runtime.announce import publish
from flows.runtime.naming import EXPLAINED, run_name
from flows.runtime.opening import at_home, open_sites
from flows.runtime.progress import say
from flows.runtime.storing import kept
from flows.runtime.task_options import step
from solver.inputs.panel import Panel
from solver.verify import PlanRejected
from tasks.errors import NoPlan
from tasks.report.provenance import credit_for_site
from tasks.report.studies.tuning import tuning_document
from tasks.site.load import SiteFile
from tasks.store.records import report_path
from tasks.tune.days import TuningDays, read_days
from tasks.tune.tune import Tuning, judge, search, tuning_json, tuning_record


@flow(name="tune", flow_run_name=run_name(0), persist_result=False, **EXPLAINED)
def tune(
    site: str,
    first: date | None = None,
    last: date | None = None,
    home: str | None = None,
    overrides: list[str] | None = None,
) -> dict[str, Any]:
    """Find better settings for the site's genset controller, and measure them on other days.

    Args:
        site: The path of the site file.
        first: The first day of the record to use. Empty for a year before the last.
        last: The last day of the record to use. Empty for the record's last.
        home: The folder for the store and reports. Empty for SKERRY_HOME, or ./skerry-home.
        overrides: Changes to the site file, each as key=value.
    """
    with at_home(home) as folder:
        (file,) = open_sites([site], overrides, folder)
        days = _read(file, first, last, folder)
        return _report(_judge(days, _search(days)), folder)


@step("Ingest", "Read the record", 3600)
def _read(file: SiteFile, first: date | None, last: date | None, home: Path) -> TuningDays:
    say("Reading the record")
    return read_days(file, first, last, home)


@step("Search", "Search for settings", 3600)
def _search(days: TuningDays) -> Panel:
    say(f"Searching for settings on {len(days.searched)} days")
    return search(days)


@step("Judge", "Try them on other days", 3600)
def _judge(days: TuningDays, found: Panel) -> Tuning:
    say(f"Trying them on {sum(len(each) - 1 for each in days.judged)} other days")
    try:
        return judge(days, found)
    except PlanRejected as error:
        raise NoPlan(f"{error}\nThis is a fault in skerry.") from None


@step("Report", "Store and report", 900)
def _report(judged: Tuning, home: Path) -> dict[str, Any]:
    result, record, site = tuning_json(judged), tuning_record(judged), judged.days.site
    name = result["tuning_id"]
    _, notices = kept(home, name, record)
    result |= {
        "credit": credit_for_site(site),
        "warnings": [*notices, *judged.days.warnings],
        "report": str(report_path(home, name)),
    }
    publish(home, name, site.name, "settings", "Controller settings", tuning_document(result, site))
    return result
