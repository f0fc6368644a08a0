"""Reading the store, after upgrading it and publishing whatever waits for it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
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
    record_ids,
)
from tasks.store.schema import TABLES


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
