"""The simulation flow. Workers run the policies; this process alone reads and writes."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

from prefect import flow

from flows.runtime.announce import publish
from flows.runtime.naming import EXPLAINED, periods_name
from flows.runtime.opening import at_home, open_sites
from flows.runtime.storing import kept
from flows.runtime.workers import run_study
from tasks.errors import SkerryError
from tasks.forecast.feeds import feeds
from tasks.past.record import ordered_spans
from tasks.report.provenance import credit_for_site
from tasks.report.studies.simulation import simulation_document
from tasks.simulate.period import SimulatedPeriod
from tasks.simulate.policies import chosen_policies
from tasks.simulate.record import simulation_record, step_columns
from tasks.simulate.summary import rule_settings, simulation_json, warnings
from tasks.site.load import SiteFile
from tasks.store.database import refuse_newer
from tasks.store.records import record_ids, report_path
from tasks.study.boundary import over_sites
from tasks.study.results import SiteResult
from tasks.study.study import Study

Span = tuple[date, date]
_read_ahead: list[tuple[object, SimulatedPeriod]] = []


@flow(name="simulate", flow_run_name=periods_name, persist_result=False, **EXPLAINED)
def simulate(
    sites: list[str],
    periods: list[tuple[date, date]],
    policies: list[str] | None = None,
    home: str | None = None,
    overrides: list[str] | None = None,
    workers: int | None = None,
    dask_address: str | None = None,
) -> dict[str, Any]:
    """Simulate past days step by step, under standard dispatch strategies and skerry's plans.

    Args:
        sites: The paths of the site files.
        periods: First and last days. Each period starts from the site file's state.
        policies: Such as load_following, as_set, tuned, sheet, day_ahead or foresight.
            Empty for all that the site can run.
        home: The folder for the database and reports. Empty for SKERRY_HOME, or ./skerry-home.
        overrides: Changes to every site file, each as key=value.
        workers: Local processes. Empty for one per core.
        dask_address: The scheduler of an existing Dask cluster, in place of local processes.
    """
    with at_home(home) as folder:
        files = open_sites(sites, overrides, folder)
        spans = ordered_spans("simulation", files, periods)
        chosen = chosen_policies([file.site for file in files], policies or ())
        by_site = [
            [_period(file, span, folder, own) for span in spans]
            for file, own in zip(files, chosen, strict=True)
        ]
        results = run_study(Study(by_site, folder), workers, dask_address)
        each = [_report(*pair, folder) for pair in zip(results, by_site, strict=True)]
        return over_sites(results, simulation_json(results), each)


def read_ahead(file: SiteFile, span: Span, home: Path, policies: Sequence[str]) -> None:
    """For a command, while its server starts. The flow meets any fault again, and reports it."""
    # A service that is down would be waited for twice.
    if all((past := feed.source.past()) and past.path for feed in feeds(file.site)):
        with suppress(SkerryError):
            refuse_newer(home)
            _read_ahead.append(((file, span, home, policies), _period(file, span, home, policies)))


def _period(file: SiteFile, span: Span, home: Path, policies: Sequence[str]) -> SimulatedPeriod:
    while _read_ahead:
        asked, period = _read_ahead.pop()
        if asked == (file, span, home, policies):
            return period
    return SimulatedPeriod(file, *span, home, policies)


def _report(result: SiteResult, periods: Sequence[SimulatedPeriod], home: Path) -> dict[str, Any]:
    site, name = result.site, result.id
    notices: Sequence[str] = []
    if name not in record_ids(home):
        steps = step_columns(result, (day for period in periods for day in period.days))
        _, notices = kept(home, name, simulation_record(result), {"simulation_steps": steps})
    scored = simulation_json([result]) | {
        "site": site.name,
        "simulation_id": name,
        "currency": site.currency,
        "rule_settings": rule_settings(result),
        "credit": credit_for_site(site),
        "warnings": [*notices, *warnings(result)],
        "report": str(report_path(home, name)),
    }
    publish(home, name, site.name, "simulation", "Simulation", simulation_document(scored, result))
    return scored
