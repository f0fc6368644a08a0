"""Reading the store, after upgrading it and publishing whatever waits for it."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from tasks.errors import BadInput, Unavailable
from tasks.store.database import (
    Connection,
    DatabaseError,
    connect,
    is_older,
    pending,
    publish,
    store_path,
)
from tasks.store.in_force import InForce
from tasks.store.records import (
    Record,
    Row,
    arrow_schema,
    id_stem,
    read_record,
    read_tables,
    record_ids,
)
from tasks.store.schema import TABLES
from tasks.store.views import VIEWS


@contextmanager
def reading(
    home: Path, warn: Callable[[str], None], *, must_be_current: bool = False
) -> Iterator[Connection]:
    is_behind = True
    if store_path(home).exists():
        with connect(home) as connection:
            is_behind = bool(pending(connection, home))
            if not is_behind and not is_older(connection):
                yield connection
                return
    elif not record_ids(home):
        raise Unavailable(
            f"There is no database in {home}. Run `skerry run` first, or give --home."
        )
    try:
        publication = publish(home, patience_s=1)
    except Unavailable as error:
        if not is_behind:
            warn(f"The database is from an older skerry, and is read without upgrading it. {error}")
        elif must_be_current or not store_path(home).exists():
            raise
        else:
            warn(
                f"The newest runs are not in this answer; so far they are only in Parquet. {error}"
            )
    else:
        if publication.upgraded_from:
            warn(f"The database was upgraded. The old one is kept as {publication.upgraded_from}.")
        for message in publication.damaged:
            warn(message)
    with connect(home) as connection:
        yield connection


def run_query(connection: Connection, query: str) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
    """The connection is read-only and cannot reach other files, and the query cannot undo that."""

    def refusal(error: Exception) -> BadInput:
        return BadInput(
            f"{error}\nThe database is read-only here. `SHOW TABLES` lists what it has."
        )

    def rows() -> Iterator[tuple[Any, ...]]:
        try:
            while batch := connection.fetchmany(10_000):
                yield from batch
        except DatabaseError as error:
            raise refusal(error) from None

    if not query.strip(" \t\n;"):
        raise BadInput("The query is empty. Try: SELECT * FROM latest_runs")
    try:
        connection.execute(query)
    except DatabaseError as error:
        raise refusal(error) from None
    return [column[0] for column in connection.description or []], rows()


def rows_of(connection: Connection, query: str, values: list[Any]) -> list[Row]:
    names = [column[0] for column in connection.execute(query, values).description or []]
    return [dict(zip(names, row, strict=True)) for row in connection.fetchall()]


def find_run(connection: Connection, which: str | None, day: date | None) -> str:
    """A run by its id, or the current run of a site, by default for the last day planned."""
    named = rows_of(connection, "SELECT run_id FROM runs WHERE run_id = ?", [which])
    if named and day is None:
        return str(named[0]["run_id"])
    found = rows_of(
        connection,
        """SELECT site, arg_max(run_id, day) AS run_id FROM latest_runs
        WHERE site = coalesce(?, site) AND day = coalesce(?, day) GROUP BY site ORDER BY site""",
        [which, day],
    )
    if len(found) > 1:
        raise BadInput(f"Name one of the sites: {', '.join(row['site'] for row in found)}.")
    if not found:
        wanted = (f" for {which!r}" if which else "") + (f" on {day}" if day else "")
        raise BadInput(
            f"The database has no plan{wanted}. See what it has: "
            'skerry sql "SELECT run_id, site, day, status FROM runs"'
        )
    return str(found[0]["run_id"])


def read_run(connection: Connection, run_id: str, names: Iterable[str] = TABLES) -> Record:
    return {
        name: rows_of(connection, f"SELECT * FROM {name} WHERE run_id = ?", [run_id])
        for name in names
        if TABLES[name].columns[0].name == "run_id"
    }


def read_day(connection: Connection, run_id: str, earlier_tables: Iterable[str]) -> InForce:
    """A run, with those tables of the runs whose steps it leaves in force."""

    def earlier(other: str) -> Record:
        record = read_run(connection, other, ["runs", *earlier_tables])
        if not record["runs"]:
            raise Unavailable(
                f"The database lacks run {other}, from which {run_id} takes its earlier steps. "
                "Restore its folder under runs/, and run `skerry rebuild`."
            )
        return record

    return InForce(read_run(connection, run_id), earlier)


@dataclass(frozen=True)
class FuelMonth:
    """A site's month of settled days, as the fuel views give it."""

    site: str
    first: date
    totals: list[Row]
    """From `fuel_by_month`: one row, or more if the site changed its currency."""
    days: list[Row]
    """Every settled day in order. One that was settled with no comparison has only its `day`."""


def read_month(connection: Connection, site: str | None, first: date) -> FuelMonth:
    """By default of the only site."""
    month = f"{first:%Y-%m}"
    totals = rows_of(
        connection,
        "FROM fuel_by_month WHERE site = coalesce(?, site) AND month = ? ORDER BY site, currency",
        [site, month],
    )
    sites = list(dict.fromkeys(row["site"] for row in totals))
    if len(sites) > 1:
        raise BadInput(f"Name one of the sites: {', '.join(sites)}.")
    if not sites:
        raise BadInput(
            f"The database has no settled day{f' for {site!r}' if site else ''} in {month}. "
            'See what it has: skerry sql "SELECT site, month, days_settled FROM fuel_by_month"'
        )
    days = rows_of(
        connection,
        """SELECT day, fuel_by_day.* EXCLUDE (site, day, run_id)
        FROM latest_settlements LEFT JOIN fuel_by_day USING (site, day)
        WHERE site = ? AND strftime(day, '%Y-%m') = ? ORDER BY day""",
        [sites[0], month],
    )
    return FuelMonth(sites[0], first, totals, days)


def site_of_month(connection: Connection, site: str | None, first: date) -> str:
    """By default the only one that has a settled day or a review in that month."""
    reviewed = "SELECT DISTINCT site FROM reviews WHERE site = coalesce(?, site) AND first_day = ?"
    with suppress(DatabaseError):
        if len(found := rows_of(connection, reviewed, [site, first])) == 1:
            return str(found[0]["site"])
    return read_month(connection, site, first).site


def month_in_records(home: Path, site: str, first: date) -> FuelMonth | None:
    """As the store's views give it, but from Parquet, which is never behind and holds no lock."""
    import duckdb
    import pyarrow as pa

    names = ("settlements", "fuel_days", "settled_policies", "runs")
    stem = id_stem(site, first, "settlement").removesuffix(f"{first:%d}_")
    records = [read_tables(home, each, names) for each in record_ids(home, stem)]
    with duckdb.connect() as connection:
        for name in names:
            parts = [arrow_schema(name).empty_table(), *(e[name] for e in records if name in e)]
            connection.register(name, pa.concat_tables(parts))
        for view in VIEWS:
            if view.name in ("latest_settlements", "fuel_by_day", "fuel_by_month"):
                connection.execute(f"CREATE VIEW {view.name} AS {view.query}")
        with suppress(BadInput):
            return read_month(connection, site, first)
    return None


def _rows_of_month(home: Path, site: str, first: date, kind: str, table: str) -> list[Row]:
    """From Parquet, the newest last."""
    stem = id_stem(site, first, kind).removesuffix(f"{first:%d}_")
    rows = (
        row for each in record_ids(home, stem) for row in read_record(home, each, [table])[table]
    )
    return sorted((row for row in rows if row["site"] == site), key=lambda row: row["created_at"])


def measured_in_records(home: Path, site: str, first: date) -> dict[date, Row]:
    """A month of `measured_by_day`."""
    return {e["day"]: e for e in _rows_of_month(home, site, first, "measured", "measured_days")}


def review_in_records(home: Path, site: str, first: date) -> Row | None:
    """The newest review that begins with that month and stays inside it."""
    rows = _rows_of_month(home, site, first, "review", "reviews")
    own = [e for e in rows if e["first_day"] == first == e["last_day"].replace(day=1)]
    return json.loads(own[-1]["result"]) if own else None
