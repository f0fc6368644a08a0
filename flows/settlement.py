"""The settlement flow: yesterday's orders against yesterday's weather and demand."""

import logging
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.states import Completed

from flows.runtime.announce import artifact, event
from flows.runtime.naming import EXPLAINED, day_after_schedule, run_name
from flows.runtime.opening import at_home, open_sites
from flows.runtime.progress import log, say
from flows.runtime.storing import kept
from flows.runtime.task_options import if_unavailable, step
from solver.verify import PlanRejected
from tasks.errors import NoPlan, SkerryError
from tasks.forecast.feeds import feeds
from tasks.forecast.gather import SourceLoader
from tasks.past.metered import Metered
from tasks.past.metered_records import new_records
from tasks.past.record import actual_day, require_observations
from tasks.report.provenance import credit_for_site
from tasks.report.studies.settlement import settlement_document
from tasks.settle import catch_up, settle
from tasks.settle.compare import compared
from tasks.settle.settled_policy import outdated_by
from tasks.site.day import day_of
from tasks.site.load import SiteFile
from tasks.store.records import new_id


@flow(name="settlement", flow_run_name=run_name(-1), persist_result=False, **EXPLAINED)
def settlement(
    site: str | None = None,
    day: date | None = None,
    home: str | None = None,
    overrides: list[str] | None = None,
) -> Any:
    """Calculate what a day's plan cost on the measured demand and weather, and save the result.

    Args:
        site: The path of the site file. Empty for the bundled demo.
        day: The local day to settle. Empty for yesterday, and any recent day still unsettled.
        home: The folder for the database and reports. Empty for SKERRY_HOME, or ./skerry-home.
        overrides: Changes to the site file, each as key=value, such as solve.gap=0.01.
    """
    with at_home(home) as folder:
        (file,) = open_sites([site], overrides, folder)
        return _settle(file, day, folder)


def _settle(file: SiteFile, day: date | None, folder: Path) -> Any:
    require_observations(file.site)
    if file.site.measured:
        keep_measured(file, day or day_after_schedule(file.site, -1), 1 if day else 7, folder)
    days = [day] if day else _due(file, folder)
    result: dict[str, list[dict[str, Any]]] = {"settled": [], "unsettled": [], "given_up": []}
    for each in days:
        try:
            result["settled"].append(settle_day(file, each, folder))
        except SkerryError as error:
            problem = {"day": each.isoformat(), "message": str(error)}
            event("settlement.failed", file.site.name, problem)
            if day:
                raise
            say(f"{each} is not settled, and will be tried again. {error}", logging.WARNING)
            result["unsettled"].append(problem)
    again = _settle_later_days(
        file, [date.fromisoformat(e["day"]) for e in result["settled"]], folder
    )
    result["settled_again"] = again
    yesterday = day_after_schedule(file.site, -1)
    for each, message in () if day else catch_up.newly_given_up(file.site, yesterday, folder):
        problem = {"day": each.isoformat(), "message": message}
        event("settlement.given_up", file.site.name, problem)
        result["given_up"].append(problem)
    if problems := result["unsettled"] + result["given_up"]:
        message = " ".join(f"{each['day']}: {each['message']}" for each in problems)
        return Completed(name="Incomplete", message=message, data=result)
    if not days:
        first = yesterday - timedelta(days=catch_up.patience_days(file.site) - 1)
        say(
            message := f"Nothing to settle: {folder / 'runs'} holds no unsettled plan of "
            f"{file.site.name} for any day from {first} to {yesterday}."
        )
        return Completed(name="NothingToSettle", message=message, data=result)
    if waiting := [each for each in result["settled"] if not each["published"]]:
        return Completed(name="Unpublished", message=waiting[-1]["warnings"][-1], data=result)
    return result


def _settle_later_days(file: SiteFile, days: list[date], home: Path) -> list[dict[str, Any]]:
    """Each policy carries its state on, so a day that is settled late changes those after it."""
    done: list[dict[str, Any]] = []
    for day in days:
        try:
            later = outdated_by(home, file.site.name, day)
            while later:
                done.append(settle_day(file, later, home))
                later = outdated_by(home, file.site.name, later)
        except SkerryError as error:
            say(f"The days after {day} could not be settled again. {error}", logging.WARNING)
    return done


@step("Meters", "Store what was measured", 1800)
def keep_measured(file: SiteFile, last: date, count: int, home: Path) -> None:
    """Of so many days, since a log may come late. None of them needs a plan."""
    try:
        days = Metered(file, last - timedelta(days=count - 1), last, home).real_days
    except SkerryError as error:
        say(f"What was measured is not stored. {error}", logging.WARNING)
        return
    for name, record in new_records(home, file.site.name, days):
        kept(home, name, record)


def _due(file: SiteFile, home: Path) -> list[date]:
    yesterday = day_after_schedule(file.site, -1)
    unsettled = catch_up.unsettled_days(file.site, yesterday, home)
    return sorted({*unsettled, *catch_up.measured_since(file, yesterday, home)})


@step(
    "Settle",
    "Settle {day}",
    7200,
    retries=1,
    retry_delay_seconds=10,
    retry_condition_fn=if_unavailable,
)
def settle_day(file: SiteFile, day: date, home: Path) -> dict[str, Any]:
    say(f"Settling {day}")
    site = file.site
    whole = day_of(site, day, lookahead=False)
    plan, orders = settle.issued_plan(site, whole, home)
    loader = SourceLoader(site, file.path.parent, home, whole, whole)
    try:
        measured = [loader.actual(feed, whole) for feed in feeds(site)]
        actual = actual_day(site, whole, measured)
        rows = settle.settle(site, whole, plan, orders, measured, home, actual)
    except PlanRejected as error:
        raise NoPlan(str(error)) from None
    if rows["settlements"][0]["cost"] is not None:
        rows |= compared(file, whole, plan, orders, actual, home)
    name = new_id(site.name, day, "settlement")
    record = {
        table: [{"settlement_id": name, **row} for row in each] for table, each in rows.items()
    }
    published, notices = kept(home, name, record)
    row = record["settlements"][0]
    if row["cost"] is None:
        raise NoPlan(f"{day} cannot be re-dispatched under its on/off schedule. {row['message']}")
    log(
        f"The on/off schedule cost {row['cost']:,.2f}, and {row['expected_cost']:,.2f} was expected"
    )
    result: dict[str, Any] = {key: value for key, value in row.items() if key != "created_at"} | {
        "day": day.isoformat(),
        "forecast_errors": rows["forecast_errors"],
        "fuel": rows["fuel_days"][0],
        "published": published,
        "credit": credit_for_site(site),
        "warnings": [*filter(None, [row["message"]]), *notices],
    }
    artifact(site.name, "settlement", "Settlement", settlement_document(result))
    return result
