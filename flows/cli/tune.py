"""The tune command."""

from datetime import date
from importlib import import_module
from typing import Annotated

from typer import Option

from flows.cli.args import Home, Json, Overrides, SitePath, iso_date

_DATE = "YYYY-MM-DD"


def tune(
    site: SitePath,
    first: Annotated[
        date | None, Option("--from", parser=iso_date, metavar=_DATE, help="The first day to use.")
    ] = None,
    last: Annotated[
        date | None, Option("--to", parser=iso_date, metavar=_DATE, help="The last day to use.")
    ] = None,
    overrides: Overrides = None,
    home: Home = None,
    as_json: Json = False,
) -> None:
    """Find better settings for the site's own controller, by default on its record's last year."""
    from flows.cli import terminal
    from flows.server.local import prefect_session
    from tasks.site.load import load_site
    from tasks.store.records import home_folder

    with terminal.json_on_failure(as_json):
        own, folder = load_site(site, overrides or ()).site, home_folder(home)
        terminal.tell(f"Starting {own.name}")
        with prefect_session(folder, terminal.tell, lambda: import_module("flows.tuning")):
            from flows.tuning import tune as flow

            result = flow(str(site.absolute()), first, last, str(folder), overrides)
    if as_json:
        terminal.show_json(result)
        return
    from tasks.report import tuning

    lead, said = tuning.verdict(result)
    terminal.show("", f"{own.name}: {lead}", terminal.wrapped(said))
    terminal.show_tables(tuning.tables(result, {each.name: each.max_kw for each in own.diesel}))
    if section := tuning.section(result):
        terminal.show("", "Once the panel is set, put this in the site file:", "", section.rstrip())
    terminal.show("", *map(terminal.wrapped, tuning.notes(result)))
    terminal.show_warnings(result["warnings"])
    terminal.show(f"Report  {result['report']}")
    terminal.show_credit(result)
