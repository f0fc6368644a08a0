"""The page of a stored run, which is a comparison's if the run has a baseline."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from functools import cache, partial
from pathlib import Path

from solver.findings import Finding
from tasks.errors import Unavailable
from tasks.report.document.blocks import Document
from tasks.report.document.html import write_html
from tasks.report.provenance import credit_for_runs
from tasks.report.run.comparison import comparison_document
from tasks.report.run.document import kicker, run_document
from tasks.report.run.headline import headline
from tasks.report.run.operators_part import operators_part
from tasks.report.sheet.handout import revised_plan
from tasks.report.sheet.whole_day import DAY_TABLES
from tasks.store.in_force import ALWAYS_READ, InForce
from tasks.store.records import Record
from tasks.store.warning_rows import warnings_of

Read = Callable[[str], Record]
"""Gives a run's record by its id."""


def whole_day(record: Record, read: Read) -> InForce:
    """The loss of an earlier run must not cost a revision its page."""
    with suppress(Unavailable, IndexError):
        day = InForce(record, read)
        if all(span.run for span in day.spans):
            return day
    return InForce.alone(record)


def stored_document(
    run_id: str, read: Read, warnings: Sequence[Finding] | None = None, *, is_unfolded: bool = False
) -> Document:
    record = read(run_id)
    baseline_id = record["runs"][0]["baseline_run_id"]
    if baseline_id and (baseline := read(baseline_id))["runs"]:
        return comparison_document(record, baseline)
    day, earlier = whole_day(record, read), revised_plan(record, read)
    return run_document(day, earlier, warnings, is_unfolded=is_unfolded)


def operators_document(run_id: str, read: Callable[..., Record], now: datetime) -> Document:
    """The day of a current run, with nothing for analysts."""
    record, some = read(run_id), cache(partial(read, names=[*ALWAYS_READ, *DAY_TABLES]))
    day = whole_day(record, some)
    blocks = operators_part(day, revised_plan(record, some), warnings_of(record), now)
    return Document(headline(day), [*blocks], kicker(day.run), credit_for_runs(record))


def write_stored_page(path: Path, run_id: str, read: Read) -> None:
    write_html(path, stored_document(run_id, read))
