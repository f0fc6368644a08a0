"""The flow that reviews how plants really ran, from their meters alone."""

import logging
from calendar import monthrange
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.runtime import flow_run
from prefect.states import Completed

from flows.runtime.announce import publish
from flows.runtime.naming import EXPLAINED
from flows.runtime.opening import at_home, given_path
from flows.runtime.progress import say
from flows.runtime.storing import kept
from flows.runtime.task_options import step
from solver.verify import PlanRejected
from tasks.errors import BadInput, SkerryError
from tasks.past.metered_records import new_records
from tasks.report.provenance import credit_for_site
from tasks.report.studies.review import ranking_document, review_document
from tasks.review.review import MOST_DAYS, ranked, review_record, reviewed, unreviewed
from tasks.site.load import load_site
from tasks.store.database import refuse_newer
from tasks.store.records import Row, new_id, report_path, write_record


@flow(name="review", persist_result=False, **EXPLAINED)
def review(
    sites: list[str],
    first: date | None = None,
    last: date | None = None,
    home: str | None = None,
    overrides: list[str] | None = None,
) -> Any:
    """Report from meter data how each plant ran, its avoidable cost, and what is wrong or due.

    Args:
        sites: The paths of the site files.
        first: The first day. Empty for the first of last month.
        last: The last day. Empty for the end of the first day's month.
        home: The folder for the database and reports. Empty for SKERRY_HOME, or ./skerry-home.
        overrides: Changes to every site file, each as key=value.
    """
    first, last = _period(first, last)
    with at_home(home) as folder:
        refuse_newer(folder)
        found: list[Row] = []
        for path in sites:
            try:
                names = [each["site"] for each in found]
                found.append(_review(path, first, last, folder, overrides or [], names))
            except (SkerryError, PlanRejected) as error:
                say(f"{path} is not reviewed. {error}", logging.WARNING)
                found.append(unreviewed(path, str(error)))
        if all(each["error"] for each in found):
            raise BadInput("\n".join(each["error"] for each in found) or "Give a site file.")
        result: Row = {"first_day": str(first), "last_day": str(last), "sites": ranked(found)}
        result["report"] = found[0].get("report")
        if len(found) > 1:
            name = new_id("sites", first, "ranking")
            publish(folder, name, "sites", "review", "Review", ranking_document(result))
            result["report"] = str(report_path(folder, name))
    if broken := [each["site"] for each in found if each["error"]]:
        return Completed(
            name="Incomplete", message=f"Not reviewed: {', '.join(broken)}", data=result
        )
    return result


def _period(first: date | None, last: date | None) -> tuple[date, date]:
    today = datetime.fromtimestamp(flow_run.scheduled_start_time.timestamp(), UTC).date()
    first = first or (last or today.replace(day=1) - timedelta(days=1)).replace(day=1)
    if last is None:
        last = first.replace(day=monthrange(first.year, first.month)[1])
        last = max(min(last, datetime.now(UTC).date()), first)
    if not 0 <= (last - first).days < MOST_DAYS:
        raise BadInput(
            f"A review covers 1 to {MOST_DAYS} days, so it cannot run from {first} to {last}."
        )
    return first, last


@step("Review", "Review {path}", 3600)
def _review(
    path: str, first: date, last: date, home: Path, overrides: list[str], names: list[str]
) -> Row:
    file = load_site(given_path(path), overrides)
    if (name := file.site.name) in names:
        raise BadInput(f"{file.path}: another site file has the `name` {name}. Give each its own.")
    say(f"Reviewing {name}")
    result, days = reviewed(file, first, last, home)
    for record_id, record in new_records(home, name, days):
        write_record(home, record_id, record)
    review_id = result["review_id"]
    result |= {"credit": credit_for_site(file.site), "report": str(report_path(home, review_id))}
    result["warnings"] += kept(home, review_id, review_record(result))[1]
    publish(home, review_id, name, "review", "Review", review_document(result))
    return result
