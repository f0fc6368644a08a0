"""The raw inputs that the home's records still need."""

from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from tasks.errors import Unavailable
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
