"""The raw inputs and archived forecasts that records, fitted errors and backtests still need."""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path

from tasks.errors import Unavailable
from tasks.ingest.sources import archive
from tasks.retention.policy import Retention
from tasks.store.database import DatabaseError, connect, pending, store_path
from tasks.store.read import rows_of
from tasks.store.records import Record, read_record, record_ids
from tasks.store.views import GOOD_STATUSES

_COLUMNS = {
    "runs": "run_id, kind, status, revision, created_at, input_checksums",
    "inputs": "run_id, origin, sha256",
    "settlements": "settlement_id, created_at, input_checksums",
    "fuel_days": "settlement_id, input_checksums",
}
# A revision may go back to the forecast that its day began with.
_ALL_ARE_KEPT = timedelta(days=3)


def needed_inputs(
    home: Path, is_expired: Callable[[datetime], bool], cached: Collection[str]
) -> set[str]:
    """The checksums of what was read by any record that has not expired, or by a day-ahead plan.

    A plan does not hold on to a download whose address is `cached`. That is a station's year
    or the like, and the cache has the newest copy, which holds the rows of all before it.
    """
    rows = _rows(home)
    recent = {r["settlement_id"] for r in rows["settlements"] if not is_expired(r["created_at"])}
    readers = [row for row in rows["runs"] if not is_expired(row["created_at"])]
    readers += [r for r in rows["settlements"] + rows["fuel_days"] if r["settlement_id"] in recent]
    plans = {
        row["run_id"]
        for row in rows["runs"]
        if row["kind"] == "plan" and row["status"] in GOOD_STATUSES and not row["revision"]
    }
    return {sha256 for row in readers for sha256 in row["input_checksums"] or ()} | {
        row["sha256"]
        for row in rows["inputs"]
        if row["run_id"] in plans and row["origin"] not in cached
    }


def _rows(home: Path) -> Record:
    """From the store where it can be had, as opening a year's Parquet files takes many seconds."""
    rows: Record = {name: [] for name in _COLUMNS}
    waiting = record_ids(home)
    if store_path(home).exists():
        with suppress(Unavailable, DatabaseError), connect(home) as connection:
            queries = {name: f"SELECT {columns} FROM {name}" for name, columns in _COLUMNS.items()}
            stored = {name: rows_of(connection, query, []) for name, query in queries.items()}
            waiting, rows = pending(connection, home), stored
    for record_id in waiting:
        for name, more in read_record(home, record_id, _COLUMNS).items():
            rows[name] += more
    return rows


def unneeded(folder: Path, policy: Retention, cutoff: datetime, now: datetime) -> set[str]:
    """Nothing, until a run has noted when its site plans."""
    if not (routines := archive.routines(folder)):
        return set()
    kinds: dict[str, list[str]] = {}
    for entry in archive.read(folder, archive.names_in(folder)):
        kinds.setdefault(_kind(entry), []).append(entry.name)
    found = set()
    for names in kinds.values():
        # By the newest, a forecast that is seen again is known not to be new.
        old = names[:-1][: archive.count_by(names, min(cutoff, now - _ALL_ARE_KEPT))]
        needed = {name for routine in routines for name in _chosen(folder, names, routine)}
        found |= {name for name in old if policy.covers(archive.known_at(name))} - needed
    return found


def _kind(entry: archive.Entry) -> str:
    """Sites at one place share a folder, and each can read only the variables that it asked for."""
    origin = entry.files[0][0] if entry.files else ""
    query = origin.partition("?")[2] if origin.startswith(("http://", "https://")) else ""
    return re.sub(r"\d{4}-\d\d-\d\d", "", query)


def _chosen(folder: Path, names: list[str], routine: archive.Routine) -> Iterator[str]:
    days: set[date] = set()
    for day, own in routine.by_day(names):
        if best := next(routine.best_first(folder, day, own), None):
            yield best.name
        days |= {day, day + timedelta(days=1)}
    # A replayed day is planned on the newest that was known in time, which may be yesterday's.
    for day in days:
        if count := archive.count_by(names, routine.due(day)):
            yield names[count - 1]
