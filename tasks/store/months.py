"""A site's month: its settled days, its measured days and its review."""

import json
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from tasks.errors import BadInput
from tasks.store.database import (
    Connection,
    DatabaseError,
)
from tasks.store.read import rows_of
from tasks.store.records import (
    Row,
    arrow_schema,
    id_stem,
    read_record,
    read_tables,
    record_ids,
)
from tasks.store.views import VIEWS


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
