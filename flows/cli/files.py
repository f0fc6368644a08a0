"""The commands for getting started: init and inspect."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from flows.cli.options import Overrides


def init(
    example: Annotated[
        str | None, Argument(metavar="[EXAMPLE]", help="Leave it out to list the examples.")
    ] = None,
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Where to write it.")] = Path(),
) -> None:
    """Write a commented example site, with any sample data that it reads."""
    from flows.cli import terminal
    from tasks.site.examples import examples, write_example

    if example is None:
        terminal.show("Choose an example: skerry init EXAMPLE [DIR]", "")
        terminal.show(*(f"  {name:<10} {about}" for name, about in examples().items()))
        return
    written = write_example(example, folder)
    terminal.show(
        *(f"Wrote {path}" for path in written), f"Read its comments, then: skerry run {written[0]}"
    )


def inspect(
    file: Annotated[
        Path, Argument(metavar="FILE", help="Its format is detected from its content.")
    ],
    timezone: Annotated[str | None, Option(metavar="TZ", help="Of times with no offset.")] = None,
    unit: Annotated[str | None, Option(metavar="U", help="Where the file states none.")] = None,
    column: Annotated[str | None, Option(metavar="C", help="Where it has several.")] = None,
    csv: Annotated[bool, Option("--csv", help="Print the tidy table.")] = False,
    overrides: Overrides = None,
    home: Annotated[Path | None, Option(hidden=True)] = None,
) -> None:
    """Show what the readers make of a weather or demand file. --set takes a source's keys."""
    from flows.cli import terminal
    from tasks.ingest.inspect import inspect_file
    from tasks.site.document import Document

    settings = Document("--set", "{}")
    settings.override(overrides or ())
    named = {"timezone": timezone, "unit": unit, "column": column}
    inspection = inspect_file(file, **settings.data | {k: v for k, v in named.items() if v})
    if csv:
        sys.stdout.write(inspection.csv())
    else:
        terminal.show(inspection.summary())
