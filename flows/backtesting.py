"""The backtest flow. Workers forecast, plan and settle; this process alone reads and writes."""

import logging
from datetime import date
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner

from flows.runtime.announce import artifact
from flows.runtime.markdown import escaped, markdown
from flows.runtime.naming import EXPLAINED, periods_name
from flows.runtime.opening import at_home, open_sites
from flows.runtime.progress import say
from flows.runtime.storing import kept
from flows.runtime.workers import Job, result_of, task_runner
from tasks.backtest.period import Period
from tasks.backtest.policy_day import POLICIES, DayResult, Prepared, plan_and_settle, prepare
from tasks.backtest.score import backtest_record, score
from tasks.errors import SkerryError
from tasks.forecast.hindsight import hindsight_warning
from tasks.past.record import ordered_spans
from tasks.report import settled_text
from tasks.report.addresses import report_url
from tasks.report.backtest_page import write_backtest_page
from tasks.report.credit import credit_for_site
from tasks.site.day import day_of
from tasks.site.load import SiteFile
from tasks.store.records import record_ids, report_path


@flow(name="backtest", flow_run_name=periods_name, persist_result=False, **EXPLAINED)
def backtest(
    sites: list[str],
    periods: list[tuple[date, date]],
    home: str | None = None,
    overrides: list[str] | None = None,
    workers: int | None = None,
    dask_address: str | None = None,
) -> dict[str, Any]:
    """Plan and settle past days under three policies, from only what was known at the time.

    Args:
        sites: The paths of the site files.
        periods: First and last days. Each period starts from the site file's state.
        home: The folder for the store and reports. Empty for SKERRY_HOME, or ./skerry-home.
        overrides: Changes to every site file, each as key=value.
        workers: Local processes. Empty for one a core.
        dask_address: The scheduler of an existing Dask cluster, in place of local processes.
    """
    with at_home(home) as folder:
        files = open_sites(sites, overrides, folder)
        return _backtest(files, periods, folder, workers, dask_address)


def _backtest(
    files: list[SiteFile],
    periods: list[tuple[date, date]],
    folder: Path,
    workers: int | None,
    dask_address: str | None,
) -> dict[str, Any]:
    spans = ordered_spans("backtest", files, periods)
    by_site = [[Period(file, *span, folder) for span in spans] for file in files]
    every = [period for own in by_site for period in own]
    if done := sum(period.done for period in every):
        say(f"Resuming after {done} days that are already played")
    if any(period.done < len(period.dates) for period in every):
        with task_runner(workers, dask_address) as runner:
            _play_all(runner, every)

    records, results = [backtest_record(own) for own in by_site], []
    for record, file in zip(records, files, strict=True):
        credit = credit_for_site(file.site)
        name, site = (record["backtests"][0][key] for key in ("backtest_id", "site"))
        _, notices = (True, []) if name in record_ids(folder) else kept(folder, name, record)
        page, scored = report_path(folder, name), score([record])
        write_backtest_page(page, record, credit)
        table, verdict = (
            markdown(settled_text.policies(scored)),
            escaped(settled_text.verdict(scored)),
        )
        caveats = list(filter(None, [hindsight_warning(scored["hindsight"])]))
        link = f"[Open the page]({report_url(folder, name)})"
        artifact(site, "backtest", "Backtest", *map(escaped, caveats), table, verdict, link)
        results.append(
            scored
            | {"site": site, "backtest_id": name, "report": str(page), "credit": credit}
            | {"warnings": [*caveats, *notices]}
        )
    return score(records) | {"report": results[0]["report"], "sites": results}


def _play_all(runner: TaskRunner[Any], periods: list[Period]) -> None:
    """In rounds of a day for each period. The next day is prepared while this one is played."""
    total = sum(len(period.dates) for period in periods)
    active = [period for period in periods if period.done < len(period.dates)]
    coming = {period: _submit_day(runner, period, period.done) for period in active}
    while coming:
        rounds = []
        for period, future in coming.items():
            prepared = future if isinstance(future, str) else result_of(future)
            rounds.append((period, prepared, _submit_policies(runner, period, prepared)))
        coming = {
            period: _submit_day(runner, period, period.done + 1)
            for period in coming
            if period.done + 1 < len(period.dates)
        }
        for period, prepared, futures in rounds:
            label = f"{period.site.name} {period.dates[period.done]}"
            results = _collect(period, prepared, futures)
            period.finish_day(results)
            statuses = sorted({each.row["status"] for each in results.values()})
            level = logging.INFO if statuses == ["settled"] else logging.WARNING
            say(f"{sum(p.done for p in periods)}/{total} {label}: {', '.join(statuses)}", level)


def _submit_day(runner: TaskRunner[Any], period: Period, number: int) -> PrefectFuture[Any] | str:
    site, day = period.site, period.dates[number]
    try:
        data = period.known(day), period.measured(day)
    except SkerryError as error:
        return str(error)
    return Job(f"Forecast {site.name} {day}", prepare, site, day_of(site, day), *data).submit(
        runner
    )


def _submit_policies(
    runner: TaskRunner[Any], period: Period, prepared: Prepared | str
) -> dict[str, PrefectFuture[Any]]:
    if isinstance(prepared, str):
        return {}
    site, label = period.site, f"{period.site.name} {period.dates[period.done]}"
    return {
        policy: Job(
            f"Play {label} {policy}",
            plan_and_settle,
            site,
            believed,
            prepared.actual,
            period.state[policy],
            prepared.end_values,
        ).submit(runner)
        for policy, believed in prepared.believed.items()
    }


def _collect(
    period: Period, prepared: Prepared | str, futures: dict[str, PrefectFuture[Any]]
) -> dict[str, DayResult]:
    if isinstance(prepared, str):
        row = {"status": "no_data", "message": prepared}
        return {policy: DayResult(row, period.state[policy]) for policy in POLICIES}
    results = {policy: result_of(future) for policy, future in futures.items()}
    for each in results.values() if prepared.degraded else ():
        said = (each.row.get("message"), f"Degraded: {prepared.degraded}")
        each.row["message"] = " ".join(filter(None, said))
    return results
