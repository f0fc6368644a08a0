"""What the commands print. Results go to standard output, and everything else to standard error."""

import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from textwrap import TextWrapper, fill
from typing import TYPE_CHECKING, Any

from tasks.errors import SkerryError
from tasks.report import text_tables
from tasks.report.text_tables import TextTable
from tasks.store.records import Record, home_folder, read_record

if TYPE_CHECKING:
    from tasks.report.sheet.handout import Handout

WIDTH = 100
MOST_ORDERS = 30
MOST_PROBLEMS = 10


def _printable(text: str) -> str:
    """Text from a data file must not drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def tell(message: str) -> None:
    print(_printable(message), file=sys.stderr, flush=True)


def show(*lines: str) -> None:
    print(_printable("\n".join(lines)))


def show_json(result: dict[str, Any]) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


@contextmanager
def json_on_failure(wanted: bool) -> Iterator[None]:
    try:
        yield
    except SkerryError as error:
        if wanted:
            show_json(error.summary or {"status": "failed", "message": str(error)})
        raise


def table_lines(table: TextTable) -> list[str]:
    """Plain columns: never cut to the terminal's width, and as readable in a log or a pipe."""
    rows = [table.header, *table.rows]
    widths = [max(len(row[column]) for row in rows) for column in range(len(table.header))]
    rows.insert(1, tuple("-" * width for width in widths))
    return [
        "  ".join(
            cell.ljust(width) if column < table.text_columns else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


def show_tables(tables: Iterable[TextTable]) -> None:
    for table in tables:
        if table.rows:
            show("", table.title, *(f"  {line}" for line in table_lines(table)))


def show_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        show(f"  ! {warning}")


def first_few(lines: list[str]) -> list[str]:
    more = len(lines) - MOST_PROBLEMS
    return [*lines[:MOST_PROBLEMS], f"and {more} more, in the report"] if more > 0 else lines


def wrapped(text: str, lead: str = "  ") -> str:
    """A figure and its unit are joined by a space at which no line breaks."""
    wrapper = TextWrapper(WIDTH, break_long_words=False, break_on_hyphens=False)
    wrapper.initial_indent, wrapper.subsequent_indent = lead, " " * len(lead)
    return wrapper.fill(text)


def _show_sheet(handed: "Handout") -> None:
    table = handed.table
    clocks, kinds = (max((len(row[n]) for row in table.rows), default=0) for n in (0, 1))
    lines = [wrapped(text, f"  {at:<{clocks}}  {kind:<{kinds}}  ") for at, kind, text in table.rows]
    show("", table.title, *lines, "", wrapped(" ".join(handed.notes)))
    if handed.figures.rows:
        show_tables([handed.figures])
        show(wrapped(handed.figures_note))
    show("", handed.state_title, wrapped(" ".join(handed.state)))


def show_plan(record: Record, result: dict[str, Any], earlier: Record | None = None) -> None:
    """`earlier` is the plan that this one revises."""
    # Only a plan needs NumPy, which commands such as `sql` start faster without.
    from tasks.report.fixed_orders import fixed_orders
    from tasks.report.sheet.handout import alerts, handout

    show("", text_tables.headline(record))
    show_warnings(alerts(record))
    _show_sheet(handout(record, earlier))
    if result["warnings"]:
        show("", "Warnings")
        show_warnings(result["warnings"])
    heading, note = fixed_orders(record)
    show("", heading, *filter(None, [wrapped(note)]))
    show(*(f"  {label:<20} {value}" for label, value in text_tables.facts(record)))
    if changes := text_tables.changes(record):
        show("", "What changed in the fixed orders", *(f"  {text}" for text in changes))
    orders = text_tables.orders(record)
    # What is not listed is the usual: gensets off and consumers connected.
    active = [row for row in orders.rows if row[1] not in ("off", "connected")]
    title = f"{orders.title} (otherwise gensets are off and consumers connected)"
    show_tables([TextTable(title, orders.header, active[:MOST_ORDERS], orders.text_columns)])
    if len(active) > MOST_ORDERS:
        show(f"  and {len(active) - MOST_ORDERS} more, in the report and the plan view")
    elif orders.rows and not active:
        show("", "Fixed orders: every genset stays off, and every consumer connected.")
    show_tables([text_tables.energy(record), text_tables.appraisal(record)])
    if doubts := [row["source"] for row in record.get("checks", []) if row["outcome"] == "warning"]:
        sources = ", ".join(dict.fromkeys(doubts))
        show("", f"The report lists what was filled or noted in: {sources}.")
    show_credit(result)
    if "run_id" in result:
        show("", f"Run     {result['run_id']}", f"Report  {result['report'] or 'none'}")


def show_credit(result: dict[str, Any]) -> None:
    if result.get("credit"):
        show("", result["credit"])


def show_comparison(both: dict[str, Any], home: Path | None, as_json: bool) -> None:
    """`both` is what the flow returned."""
    from tasks.report.comparison import CASES, WHY, comparison, warnings

    results = [both["with_demand_response"], both["without_demand_response"]]
    records = [read_record(home_folder(home), each["run_id"]) for each in results]
    compared = comparison(*records)
    if as_json:
        show_json(both | {"comparison": compared.summary})
        return
    show("", compared.title)
    show_tables(compared.tables)
    show("", *map(_bullet, compared.notes))
    if compared.reasons:
        show("", WHY, *map(_bullet, compared.reasons))
    show("")
    for label, record in zip(CASES, records, strict=True):
        show(f"{label:<25}{text_tables.status(record)}")
    show_warnings(warnings(*(each["warnings"] for each in results)))
    show_credit(results[0])
    show("", f"Report  {results[0]['report'] or 'none'}")


def _bullet(text: str) -> str:
    return fill(text, WIDTH, initial_indent="  - ", subsequent_indent="    ")
