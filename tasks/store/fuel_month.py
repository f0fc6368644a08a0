"""A site's month of settled days, as the fuel views give it."""

from dataclasses import dataclass
from datetime import date

from tasks.errors import BadInput
from tasks.store.database import Connection
from tasks.store.read import rows_of
from tasks.store.records import Row


@dataclass(frozen=True)
class FuelMonth:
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
            f"The store has no settled day{f' for {site!r}' if site else ''} in {month}. "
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
