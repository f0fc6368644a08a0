"""The simulation flow. Workers run the policies; this process alone reads and writes."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from prefect import flow

from flows.runtime.announce import artifact
from flows.runtime.markdown import escaped, markdown
from flows.runtime.naming import EXPLAINED, periods_name
from flows.runtime.opening import at_home, open_sites
from flows.runtime.progress import say
from flows.runtime.storing import kept
from flows.runtime.workers import Chain, Job, run_chains
from tasks.past.record import ordered_spans
from tasks.report import simulation_text
from tasks.report.addresses import report_url
from tasks.report.credit import credit_for_site
from tasks.report.simulation_page import write_simulation_page
from tasks.simulate import jobs
from tasks.simulate.period import SimulatedPeriod
from tasks.simulate.policies import chosen_policies
from tasks.simulate.record import simulation_record, step_columns
from tasks.simulate.score import caveats, rule_settings, score, warnings
from tasks.site.load import SiteFile
from tasks.store.records import Record, record_ids, report_path

_FORESEERS = 4
"""Idle workers foresee a period's later days. More than these would only wait for its policies."""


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
    """Run past days step by step, under the rules that sites use and under skerry's plans.

    Args:
        sites: The paths of the site files.
        periods: First and last days. Each period starts from the site file's state.
        policies: Such as load_following, as_set, tuned, sheet, day_ahead or foresight.
            Empty for all that the site can run.
        home: The folder for the store and reports. Empty for SKERRY_HOME, or ./skerry-home.
        overrides: Changes to every site file, each as key=value.
        workers: Local processes. Empty for one a core.
        dask_address: The scheduler of an existing Dask cluster, in place of local processes.
    """
    with at_home(home) as folder:
        files = open_sites(sites, overrides, folder)
        return _simulate(files, periods, policies, folder, workers, dask_address)


def _simulate(
    files: list[SiteFile],
    periods: list[tuple[date, date]],
    policies: list[str] | None,
    folder: Path,
    workers: int | None,
    dask_address: str | None,
) -> dict[str, Any]:
    spans = ordered_spans("simulation", files, periods)
    chosen = chosen_policies([file.site for file in files], policies or ())
    by_site = [
        [SimulatedPeriod(file, *span, folder, own) for span in spans]
        for file, own in zip(files, chosen, strict=True)
    ]
    every = [period for own in by_site for period in own]
    if done := _done(every):
        say(f"Resuming after {done} of {_total(every)} days, counting each policy's")
    # Foresight takes longest, so it goes before the rules.
    left = [(period, policy) for period in every for policy in period.baselines_left]
    left.sort(key=lambda each: each[1] != "foresight")
    run_chains(
        [_planned_days(period, every) for period in every],
        [_baseline(period, policy, every) for period, policy in left]
        + [_foreseen_days(period) for period in every * (_FORESEERS // len(every))],
        workers,
        dask_address,
    )

    records, results = [simulation_record(own) for own in by_site], []
    for record, own in zip(records, by_site, strict=True):
        name, site = (record["simulations"][0][key] for key in ("simulation_id", "site"))
        notices: Sequence[str] = []
        if name not in record_ids(folder):
            _, notices = kept(folder, name, record, {"simulation_steps": step_columns(name, own)})
        page, scored = report_path(folder, name), score([record])
        credit = credit_for_site(own[0].site)
        write_simulation_page(page, record, credit)
        _announce(record, scored, report_url(folder, name))
        results.append(
            scored
            | {"site": site, "simulation_id": name, "currency": own[0].site.currency}
            | {"rule_settings": rule_settings(record), "credit": credit}
            | {"warnings": [*notices, *warnings(record)], "report": str(page)}
        )
    return _summed(records, results)


def _announce(record: Record, scored: dict[str, Any], url: str) -> None:
    head = record["simulations"][0]
    said = [*caveats(record), *simulation_text.verdict(scored, head["currency"])]
    tables = [simulation_text.savings(scored), simulation_text.totals(scored)]
    parts = [*map(escaped, said), *(markdown(table) for table in tables if table.rows)]
    artifact(head["site"], "simulation", "Simulation", *parts, f"[Open the page]({url})")


def _summed(records: Sequence[Record], results: list[dict[str, Any]]) -> dict[str, Any]:
    scored = score(records)
    said = [f"{each['site']}: {text}" for each in results for text in each["warnings"]]
    partial = {p for each in results for p in each["policies"]} - set(scored["policies"])
    said += [f"Not every site has {policy}, so it is only under `sites`." for policy in partial]
    return scored | {"warnings": said, "report": results[0]["report"], "sites": results}


def _planned_days(period: SimulatedPeriod, every: Sequence[SimulatedPeriod]) -> Chain:
    while work := period.next_days():
        days, carried = work
        if not days:
            yield None
            continue
        name, policies = period.site.name, ", ".join(carried)
        label = f"Simulate {name} from {days[0][0].date}: {policies}"
        results = yield Job(label, jobs.planned_days, period.site, days, carried)
        period.finish_days(results)
        _say_done(f"{name} up to {days[len(results) - 1][0].date}: {policies}", every)


def _foreseen_days(period: SimulatedPeriod) -> Chain:
    while (days := period.days_to_foresee()) is not None:
        if days:
            label = f"Forecast {period.site.name} from {days[0][0].date}"
            period.finish_foreseeing(
                days, (yield Job(label, jobs.foreseen_days, period.site, days))
            )
        yield None


def _baseline(period: SimulatedPeriod, policy: str, every: Sequence[SimulatedPeriod]) -> Chain:
    label = f"{period.site.name} {period.dates[0]} to {period.dates[-1]}: {policy}"
    data = period.site, policy, period.days, period.before
    period.finish_baseline(policy, (yield Job(f"Simulate {label}", jobs.baseline, *data)))
    _say_done(label, every)


def _say_done(label: str, every: Sequence[SimulatedPeriod]) -> None:
    say(f"{_done(every)}/{_total(every)} {label}")


def _done(every: Sequence[SimulatedPeriod]) -> int:
    return sum(len(runs) for period in every for runs in period.runs.values())


def _total(every: Sequence[SimulatedPeriod]) -> int:
    return sum(len(period.dates) * len(period.runs) for period in every)
