"""The commands that read the store: sql, report, export and rebuild."""

import sys
from datetime import date
from enum import StrEnum
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from flows.cli import terminal
from flows.cli.args import Day, Home, Month
from tasks.errors import BadInput, Unavailable
from tasks.files import write_atomically
from tasks.report.document.blocks import Table
from tasks.report.document.terminal import table_lines
from tasks.store.records import home_folder, record_ids, report_path, slug
from tasks.store.warning_rows import warnings_of

MOST_ROWS_SHOWN = 10_000

Which = Annotated[
    str | None,
    Argument(
        metavar="[RUN|SITE]",
        help="A run's id, or a site's name or file for its current plan. By default the only site.",
    ),
]
Output = Annotated[
    Path | None, Option("--output", "-o", metavar="FILE", help="Write to this file.")
]


class Form(StrEnum):
    csv = "csv"
    json = "json"


def _site_name(which: str | None) -> str | None:
    if which and which.lower().endswith((".yaml", ".yml")) and Path(which).is_file():
        from tasks.site.load import load_site

        return load_site(which, with_sources=False).site.name
    return which


def sql(
    query: Annotated[str, Argument(metavar="QUERY", help="SQL in DuckDB's dialect.")],
    csv: Annotated[bool, Option("--csv", help="Print CSV.")] = False,
    home: Home = None,
) -> None:
    """Query the database, read-only."""
    from tasks.report.spreadsheet import csv_lines, plain
    from tasks.store.read import reading, run_query

    with reading(home_folder(home), terminal.tell) as connection:
        names, rows = run_query(connection, query)
        if csv:
            sys.stdout.writelines(csv_lines(names, rows))
            return
        cells = [
            tuple(f"{v:.10g}" if isinstance(v, float) else " ".join(plain(v).split()) for v in row)
            for row in islice(rows, MOST_ROWS_SHOWN)
        ]
        table = Table("", tuple(names), cells, len(names))
        terminal.show(*table_lines(table))
        if next(rows, None):
            terminal.tell(f"Only the first {MOST_ROWS_SHOWN:,} rows are shown. --csv prints all.")


def report(
    which: Which = None,
    day: Day = None,
    month: Month = None,
    output: Output = None,
    home: Home = None,
) -> None:
    """Write the HTML report of a run or a month again. It reads the database, and prints the
    report's path."""
    if month:
        if day:
            raise BadInput("Give --date or --month, not both.")
        _monthly_report(_site_name(which), month, output, home)
        return
    from tasks.report.run.page import write_stored_page
    from tasks.store.read import find_run, read_run, reading

    with reading(home_folder(home), terminal.tell) as connection:
        run_id = find_run(connection, _site_name(which), day)
        path = output or report_path(home_folder(home), run_id)
        write_stored_page(path, run_id, partial(read_run, connection))
    terminal.show(str(path))


def _monthly_report(site: str | None, first: date, output: Path | None, home: Path | None) -> None:
    from tasks.report.document.html import write_html
    from tasks.report.studies.month import month_page
    from tasks.store.months import site_of_month
    from tasks.store.read import reading

    folder = home_folder(home)
    with reading(folder, terminal.tell) as connection:
        site = site_of_month(connection, site, first)
    path = output or report_path(folder, f"fuel.{slug(site)}_{first:%Y-%m}")
    write_html(path, month_page(folder, site, first))
    terminal.show(str(path))


def export(
    which: Which = None,
    day: Day = None,
    form: Annotated[
        Form | None,
        Option("--format", help="By default csv, or json if the output file ends in .json."),
    ] = None,
    output: Output = None,
    home: Home = None,
) -> None:
    """Write a plan's on/off schedule and guidance as CSV or JSON."""
    from tasks.report.run.export import export as exported
    from tasks.report.run.headline import headline
    from tasks.store.in_force import SHEET_TABLES
    from tasks.store.read import find_run, read_day, reading

    # Superseded orders must never pass for current ones, so no run may be left unpublished.
    with reading(home_folder(home), terminal.tell, must_be_current=True) as connection:
        run_id = find_run(connection, _site_name(which), day)
        plan = read_day(connection, run_id, ["assets", *SHEET_TABLES, "guidance", "inputs"])
    is_json = form == Form.json if form else bool(output and output.suffix.lower() == ".json")
    text = exported(plan, "json" if is_json else "csv")
    for line in (headline(plan), *warnings_of(plan.record)):
        terminal.tell(line)
    if output:
        write_atomically(output, text.encode())
    else:
        sys.stdout.write(text)


def rebuild(home: Home = None) -> None:
    """Rebuild the DuckDB database from the Parquet files. The old database is kept beside it."""
    from tasks.store import database

    folder = home_folder(home)
    if not record_ids(folder):
        raise Unavailable(f"{folder / 'runs'} holds nothing to rebuild from. Check --home.")
    publication, kept = database.rebuild(folder)
    terminal.show(f"Rebuilt {database.store_path(folder)} from {publication.count} records.")
    if kept:
        terminal.show(f"The old database is {kept}.")
    if publication.damaged:
        raise Unavailable("\n".join(publication.damaged))
