"""Each day's metered figures, kept in the store whether or not the day had a plan."""

from collections.abc import Iterator
from datetime import UTC, date, datetime
from itertools import groupby
from pathlib import Path

import pandas as pd

from tasks.store.months import measured_in_records
from tasks.store.records import Record, Row, new_id
from tasks.store.tables.metered import METERED


def day_rows(days: pd.DataFrame) -> Iterator[Row]:
    """Of `Metered.days`. A day with no figure has no row."""
    table = days.reindex(columns=list(METERED)).round(6)
    for day, own in zip(table.index, table.to_dict("records"), strict=True):
        row = {str(name): None if pd.isna(value) else value for name, value in own.items()}
        if any(value is not None for value in row.values()):
            yield {"day": day, **row}


def new_records(home: Path, site: str, days: pd.DataFrame) -> Iterator[tuple[str, Record]]:
    """Only of the days whose figures have changed. A record keeps to one month, by its id."""

    def month_of(row: Row) -> date:
        first: date = row["day"].replace(day=1)
        return first

    for first, rows in groupby(day_rows(days), month_of):
        known = measured_in_records(home, site, first)
        if news := [e for e in rows if not e.items() <= known.get(e["day"], {}).items()]:
            head = {"site": site, "created_at": datetime.now(UTC)}
            yield new_id(site, first, "measured"), {"measured_days": [head | e for e in news]}
