"""Where the home folder last saw a site's assets, before the day to be planned."""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from solver import AssetState
from solver.devices.store import Store
from solver.findings import Finding
from solver.inputs.state import State, state_from_dict
from tasks.errors import Unavailable
from tasks.schedule.followed import Readings, state_at
from tasks.site.day import local_moment
from tasks.site.model import Site
from tasks.store.records import (
    Record,
    Row,
    as_columns,
    issued_run,
    parse_id,
    read_record,
    record_ids,
    settlements_of,
    slug,
)


@dataclass(frozen=True)
class DayEnd:
    day: date
    record_id: str
    is_settled: bool
    state: State


def last_known(
    home: Path, site: Site, before: date, readings: Readings
) -> tuple[DayEnd | None, list[Finding]]:
    """The end of the last day that has a plan, and warnings of records that could not be read."""
    own, warnings = slug(site.name), list[Finding]()
    ids = filter(None, map(parse_id, record_ids(home, own)))
    for day in sorted({e.day for e in ids if e.slug == own and e.day < before}, reverse=True):
        try:
            plan = issued_run(home, site.name, day, ["states"])
        except Unavailable as error:
            # An older day gives only an estimate, which is not worth the loss of today's plan.
            if day == before - timedelta(days=1):
                raise
            warnings.append(_unread(day, error))
            continue
        if plan:
            settled = _settled_end(home, site, plan["runs"][0], warnings)
            return settled or _likely_end(home, site, plan, readings, warnings), warnings
    return None, warnings


def best_start(home: Path, site: Site, plan: Record, warnings: list[Finding]) -> State:
    """The state that a run began from, brought up to date.

    A day is planned before the last is over, and that one may since have been revised or settled.
    """
    run, rows = plan["runs"][0], [row for row in plan["states"] if row["moment"] == "start"]
    start, guessed = state_of(rows), {row["asset"] for row in rows if row["is_measured"] is False}
    if not guessed or run["valid_from"] > local_moment(site, run["day"]):
        return start
    yesterday = run["day"] - timedelta(days=1)
    try:
        before = issued_run(home, site.name, yesterday, ["states"])
    except Unavailable as error:
        warnings.append(_unread(yesterday, error))
        return start
    end = _settled_end(home, site, before["runs"][0], warnings) if before else None
    if before and not end and before["runs"][0]["created_at"] > run["created_at"]:
        end = _likely_end(home, site, before, {}, warnings)
    known = still_there(site, end.state) if end else {}
    return start | {name: each for name, each in known.items() if name in guessed}


def _unread(day: date, error: Unavailable) -> Finding:
    return Finding("state_unread", f"The state at the end of {day} is ignored. {error}")


def _likely_end(
    home: Path, site: Site, plan: Record, readings: Readings, warnings: list[Finding]
) -> DayEnd:
    run = plan["runs"][0]
    day, run_id = run["day"], run["run_id"]
    end: State = state_of([row for row in plan["states"] if row["moment"] == "end"])
    # A per_scenario study tells nobody what to do.
    if run["mode"] == "two_stage" and not site.milp_only:
        midnight = local_moment(site, day + timedelta(days=1))
        start = best_start(home, site, plan, warnings)
        try:
            end = state_at(midnight, site, home, run_id, start, readings)
        except Unavailable as error:
            warnings.append(
                Finding(
                    "end_as_ordered",
                    f"{day} is assumed to end as its on/off schedule expected. {error}",
                )
            )
    return DayEnd(day, run_id, False, end)


def _settled_end(home: Path, site: Site, run: Row, warnings: list[Finding]) -> DayEnd | None:
    """From the newest settlement of that run. Older stores hold no state of what was followed."""
    # A settlement starts from the morning's state, and a revision from a later one.
    if run["revision"]:
        return None
    try:
        own = [
            r for r in settlements_of(home, site.name, run["day"]) if r["run_id"] == run["run_id"]
        ]
        name = own[-1]["settlement_id"] if own else None
        rows = read_record(home, name, ["followed_states"])["followed_states"] if name else []
    except Unavailable as error:
        warnings.append(
            Finding("settlement_unread", f"The settlement of {run['day']} is ignored. {error}")
        )
        return None
    return DayEnd(run["day"], name, True, state_of(rows)) if name and rows else None


def state_of(rows: list[Row]) -> dict[str, AssetState]:
    return state_from_dict({row["asset"]: row for row in rows})


def state_rows(table: str, state: State) -> list[Row]:
    return [{"asset": name} | as_columns(table, each) for name, each in state.items()]


def still_there(site: Site, state: State) -> dict[str, AssetState]:
    """For the gensets and stores that the site still has, by the same name and sort."""
    is_store = {each.name: isinstance(each, Store) for each in (*site.diesel, *site.stores)}
    return {n: each for n, each in state.items() if is_store.get(n) == (each.fraction is not None)}
