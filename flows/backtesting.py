"""The backtest flow. Workers forecast, plan and settle; this process alone reads and writes."""

from datetime import date
from pathlib import Path
from typing import Any

from prefect import flow

from flows.runtime.announce import publish
from flows.runtime.naming import EXPLAINED, periods_name
from flows.runtime.opening import at_home, open_sites
from flows.runtime.storing import kept
from flows.runtime.workers import run_study
from tasks.backtest.period import BacktestPeriod
from tasks.backtest.summary import backtest_json, backtest_record
from tasks.forecast.gathered import hindsight_warning
from tasks.past.record import ordered_spans
from tasks.report.provenance import credit_for_site
from tasks.report.studies.backtest import backtest_document
from tasks.store.records import record_ids, report_path
from tasks.study.boundary import over_sites
from tasks.study.results import SiteResult
from tasks.study.study import Study


@flow(name="backtest", flow_run_name=periods_name, persist_result=False, **EXPLAINED)
def backtest(
    sites: list[str],
    periods: list[tuple[date, date]],
    home: str | None = None,
    overrides: list[str] | None = None,
    workers: int | None = None,
    dask_address: str | None = None,
) -> dict[str, Any]:
    """Plan and settle past days with scenarios, with one forecast and with perfect foresight.

    Args:
        sites: The paths of the site files.
        periods: First and last days. Each period starts from the site file's state.
        home: The folder for the database and reports. Empty for SKERRY_HOME, or ./skerry-home.
        overrides: Changes to every site file, each as key=value.
        workers: Local processes. Empty for one per core.
        dask_address: The scheduler of an existing Dask cluster, in place of local processes.
    """
    with at_home(home) as folder:
        files = open_sites(sites, overrides, folder)
        spans = ordered_spans("backtest", files, periods)
        by_site = [[BacktestPeriod(file, *span, folder) for span in spans] for file in files]
        results = run_study(Study(by_site, folder), workers, dask_address)
        return over_sites(results, backtest_json(results), [_report(e, folder) for e in results])


def _report(result: SiteResult, home: Path) -> dict[str, Any]:
    site, name = result.site, result.id
    notices = [] if name in record_ids(home) else kept(home, name, backtest_record(result))[1]
    scored = backtest_json([result])
    scored |= {
        "site": site.name,
        "backtest_id": name,
        "currency": site.currency,
        "fuel_unit": site.fuel_unit,
        "credit": credit_for_site(site),
        "warnings": [*filter(None, [hindsight_warning(scored["hindsight"])]), *notices],
        "report": str(report_path(home, name)),
    }
    publish(home, name, site.name, "backtest", "Backtest", backtest_document(scored, result))
    return scored
