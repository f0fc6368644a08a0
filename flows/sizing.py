"""The flow that finds what to buy."""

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
from flows.runtime.workers import spread_over
from tasks.report.provenance import credit_for_site
from tasks.report.studies.sizing import sizing_document
from tasks.site.load import SiteFile
from tasks.size.record import SizingRecord
from tasks.size.result import sizing_record
from tasks.size.size import read_records, sized
from tasks.store.records import Row, report_path


@flow(name="size", flow_run_name=run_name(0), persist_result=False, **EXPLAINED)
def size(
    site: str,
    first: date | None = None,
    last: date | None = None,
    home: str | None = None,
    overrides: list[str] | None = None,
    workers: int | None = None,
    dask_address: str | None = None,
) -> dict[str, Any]:
    """Find the purchases with the lowest net present cost, for the plant as it would be run.

    Args:
        site: The path of the site file, which needs a `sizing` section.
        first: The first day of the measured data to use. Empty for a year before the last.
        last: The last day of the measured data to use. Empty for the newest.
        home: The folder for the database and reports. Empty for SKERRY_HOME, or ./skerry-home.
        overrides: Changes to the site file, each as key=value.
        workers: Local processes. Empty to use every core from this process.
        dask_address: The scheduler of an existing Dask cluster, in place of local processes.
    """
    with at_home(home) as folder:
        (file,) = open_sites([site], overrides, folder)
        records = _read(file, first, last, folder)
        with spread_over(workers, dask_address) as run_all:
            result = sized(records, folder, run_all, say)
        return _report(result | {"credit": credit_for_site(records[0].bench.designs.whole)}, folder)


@step("Ingest", "Read the measured data", 3600)
def _read(file: SiteFile, first: date | None, last: date | None, home: Path) -> list[SizingRecord]:
    say("Reading the measured data")
    return read_records(file, first, last, home)


@step("Report", "Save and report", 900)
def _report(result: Row, home: Path) -> Row:
    name = result["sizing_id"]
    result["report"] = str(report_path(home, name))
    result["warnings"] += kept(home, name, sizing_record(result))[1]
    publish(home, name, result["site"], "sizing", "What to buy", sizing_document(result))
    return result
