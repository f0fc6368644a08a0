"""The page of a stored run, which is a comparison's if the run has a baseline."""

from collections.abc import Callable
from pathlib import Path

from tasks.report.document.blocks import Document
from tasks.report.document.html import write_html
from tasks.report.run.comparison import comparison_document
from tasks.report.run.document import run_document
from tasks.report.sheet.handout import revised_plan
from tasks.store.records import Record


def stored_document(run_id: str, read: Callable[[str], Record]) -> Document:
    """`read` gives a run's record by its id."""
    record = read(run_id)
    baseline_id = record["runs"][0]["baseline_run_id"]
    if baseline_id and (baseline := read(baseline_id))["runs"]:
        return comparison_document(record, baseline)
    return run_document(record, revised_plan(record, read))


def write_stored_page(path: Path, run_id: str, read: Callable[[str], Record]) -> None:
    write_html(path, stored_document(run_id, read))
