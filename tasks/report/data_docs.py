"""A run's Data Docs: every check, and Great Expectations' account of each expectation."""

from collections.abc import Sequence
from pathlib import Path

from tasks.forecast.validated import Validated
from tasks.report import text_tables
from tasks.report.render import write_html
from tasks.report.text_tables import TextTable
from tasks.store.records import Record

_GRAVEST_FIRST = ("failed", "warning", "passed")


def write_data_docs(
    path: Path, record: Record, labels: Sequence[str], validated: Sequence[Validated]
) -> None:
    """`labels` are those of all the run's sources, whether or not it came to check them."""
    found = {each.gathered.feed.label: (_checks(each), each.results) for each in validated}
    write_html(
        path,
        "data_docs.html.j2",
        {},
        run=record["runs"][0],
        has_plan=text_tables.has_plan(record),
        title=text_tables.checks(record).title,
        sources=[(label, *found.get(label, (None, ()))) for label in labels],
    )


def _checks(validated: Validated) -> TextTable:
    checks = sorted(validated.checks, key=lambda each: _GRAVEST_FIRST.index(each.outcome))
    rows = [(c.outcome, c.source, c.name, c.column or "", c.detail) for c in checks]
    return TextTable("Checks", ("Outcome", "Data", "Check", "Column", "Detail"), rows, 5)
