"""The commands for getting started: init, check and inspect."""

import sys
from datetime import timedelta
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from flows.cli import terminal
from flows.cli.args import Day, HiddenHome, Home, Overrides, SiteOrDemo, State
from tasks.store.records import home_folder


def init(
    example: Annotated[
        str | None, Argument(metavar="[EXAMPLE]", help="Leave it out to list the examples.")
    ] = None,
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Where to write it.")] = Path(),
) -> None:
    """Write an example site file, with comments and sample data."""
    from tasks.site.load import examples, write_example

    if example is None:
        terminal.show("Choose an example: skerry init EXAMPLE [DIR]", "")
        width = max(map(len, every := examples()))
        terminal.show(*(f"  {name:<{width}}  {about}" for name, about in every.items()))
        return
    written = write_example(example, folder)
    terminal.show(
        *(f"Wrote {path}" for path in written),
        f"Read its comments, then: skerry check {written[0]}",
        f"To plan tomorrow: skerry run {written[0]}",
    )
    if "\nsizing:" in written[0].read_text("utf-8"):
        terminal.show(f"To find what to buy: skerry size {written[0]}")


def check(
    site: SiteOrDemo = None,
    day: Day = None,
    state: State = None,
    overrides: Overrides = None,
    home: Home = None,
    notify: Annotated[
        bool, Option("--notify", help="Send a test message to the site's `notify` addresses.")
    ] = False,
) -> None:
    """Check a site file and its data, and show how they are read. The day is tomorrow by
    default."""
    from tasks.preflight.whole_site import check_site
    from tasks.site.day import local_date
    from tasks.site.load import load_site
    from tasks.upkeep.notify import send_test, unusable

    file = load_site(site, overrides or (), with_sources=False)
    day = day or local_date(file.site) + timedelta(days=1)
    found = check_site(file, day, home_folder(home), state)
    if file.site.notify and not notify:
        found.warnings += unusable(file.site.notify)
    terminal.show(*found.lines(), "")
    if notify:
        send_test(file.site)
        terminal.show("A test message was sent.")
    found.require_no_problems(str(site or file.path))
    terminal.show(f"The site file, its sources and the state are ready for a run of {day}.")


def inspect(
    file: Annotated[
        Path,
        Argument(metavar="FILE", help="The data file. Its format is detected from its content."),
    ],
    timezone: Annotated[
        str | None,
        Option(metavar="TZ", help="The time zone of timestamps that have no UTC offset."),
    ] = None,
    unit: Annotated[
        str | None, Option(metavar="U", help="The unit, if the file states none.")
    ] = None,
    column: Annotated[
        str | None, Option(metavar="C", help="The column to read, if the file has several.")
    ] = None,
    csv: Annotated[bool, Option("--csv", help="Print the cleaned table.")] = False,
    overrides: Overrides = None,
    home: HiddenHome = None,
) -> None:
    """Show how skerry reads a weather or demand file. --set takes the keys of a data source."""
    from tasks.ingest.inspect import inspect_file
    from tasks.site.document import YamlDocument

    settings = YamlDocument("--set", "{}")
    settings.override(overrides or ())
    named = {"timezone": timezone, "unit": unit, "column": column}
    inspection = inspect_file(file, **settings.data | {k: v for k, v in named.items() if v})
    if csv:
        sys.stdout.write(inspection.csv())
    else:
        terminal.show(inspection.summary())
