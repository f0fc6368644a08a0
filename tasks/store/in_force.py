"""A day's plan as its revisions leave it: which run's rows count in each step."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from tasks.store.records import Record, Row, issued_run, read_record

ALWAYS_READ = ("runs", "revision_spans", "whole_days")
SHEET_TABLES = ("set_points", "sheets", "followed_steps")
_EARLIEST, _LATEST = (each.replace(tzinfo=UTC) for each in (datetime.min, datetime.max))


@dataclass(frozen=True)
class Span:
    """The steps from `start` up to `end`, and the run that they come from."""

    record: Record
    start: datetime = _EARLIEST
    end: datetime = _LATEST

    @property
    def run(self) -> Row:
        return self.record["runs"][0]

    def rows(self, table: str) -> list[Row]:
        return [row for row in self.record.get(table, ()) if self.start <= row["time"] < self.end]


class InForce:
    """What the `plan` view shows. Not a dataclass, which Prefect would search row by row."""

    def __init__(self, record: Record, read: Callable[[str], Record]) -> None:
        """`read` gives an earlier run by its id, with the same tables as `record`."""
        self.record, self.run = record, record["runs"][0]
        rows = sorted(record.get("revision_spans", []), key=lambda row: row["valid_from"])
        self.spans = [
            Span(
                record if row["issued_by"] == self.run["run_id"] else read(row["issued_by"]),
                row["valid_from"],
                row["valid_until"],
            )
            for row in rows
        ] or [Span(record)]

    @classmethod
    def alone(cls, record: Record) -> "InForce":
        """A run by itself, whatever came before it."""
        return cls(record | {"revision_spans": [], "whole_days": []}, lambda _: record)

    @property
    def totals(self) -> Row:
        """The run's row, with the figures of the whole day, as in `latest_runs`."""
        return self.run | next(iter(self.record.get("whole_days", [])), {})

    def rows(self, table: str) -> list[Row]:
        """Of a table that has a `time`, over the whole day and in order."""
        found = (row for span in self.spans for row in span.rows(table))
        return sorted(found, key=lambda row: row["time"])

    def set_points(self) -> list[Row]:
        """As issued: a sheet's own orders take the place of the MILP's. Needs `SHEET_TABLES`."""
        found = (row for span in self.spans for row in _as_on_the_sheet(span))
        return sorted(found, key=lambda row: row["time"])

    def before(self, moment: datetime) -> list[Span]:
        return [
            Span(span.record, span.start, min(span.end, moment))
            for span in self.spans
            if span.start < moment
        ]

    def at(self, moment: datetime) -> Span:
        return next(span for span in self.spans if span.start <= moment < span.end)

    def followed(self, now: datetime) -> Iterator[datetime]:
        """The steps that have begun, with orders that were issued in time to be followed."""
        for span in self.spans:
            run = span.run
            # A revision is made for the present, so it also counts for the step under way.
            grace = timedelta(minutes=run["step_minutes"] if run["revision"] else 0)
            issued_at = run["issued_at"] or run["created_at"]
            times = sorted({row["time"] for row in span.rows("set_points")})
            yield from (time for time in times if issued_at - grace <= time <= now)


def _as_on_the_sheet(span: Span) -> Iterator[Row]:
    sheet = json.loads(span.record["sheets"][0]["sheet"]) if span.record["sheets"] else {}
    steps = {datetime.fromisoformat(each): n for n, each in enumerate(sheet.get("times", ()))}
    power_kw = {(row["asset"], row["time"]): row["power_kw"] for row in span.rows("followed_steps")}
    for row in span.rows("set_points"):
        own = sheet.get("orders", {}).get(row["asset"])
        if own and (is_on := own[steps[row["time"]]]) != row["is_on"]:
            kw = power_kw[row["asset"], row["time"]]
            row = row | {"is_on": is_on, "expected_kw": kw, "min_kw": kw, "max_kw": kw}
        yield row


def in_force(home: Path, site: str, day: date, tables: Iterable[str]) -> InForce | None:
    """From Parquet, which can be read while someone holds the store."""
    names = [*dict.fromkeys([*ALWAYS_READ, *tables])]
    record = issued_run(home, site, day, names)
    return InForce(record, lambda run_id: read_record(home, run_id, names)) if record else None
