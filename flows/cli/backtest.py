"""The backtest command."""

from datetime import date
from importlib import import_module
from typing import Annotated

from typer import Option

from flows.cli.options import Home, Json, Overrides, Sites, iso_date

MOST_PROBLEMS = 10


def backtest(
    sites: Sites,
    firsts: Annotated[
        list[date],
        Option("--from", parser=iso_date, metavar="YYYY-MM-DD", help="The first day. Repeatable."),
    ],
    lasts: Annotated[
        list[date],
        Option(
            "--to", parser=iso_date, metavar="YYYY-MM-DD", help="The last day, one for each --from."
        ),
    ],
    workers: Annotated[
        int | None, Option(min=1, max=256, help="Local processes. By default one a core.")
    ] = None,
    dask: Annotated[
        str | None, Option(metavar="ADDRESS", help="Use this Dask scheduler's workers instead.")
    ] = None,
    overrides: Overrides = None,
    home: Home = None,
    as_json: Json = False,
) -> None:
    """Plan and settle past days under three policies. The same command resumes it."""
    from flows.cli import terminal
    from flows.server.local import prefect_session
    from tasks.errors import BadInput, NoPlan
    from tasks.report import text_tables
    from tasks.site.load import load_sites
    from tasks.store.records import home_folder

    with terminal.json_on_failure(as_json):
        if len(firsts) != len(lasts):
            raise BadInput("Give one --to for each --from.")
        if workers and dask:
            raise BadInput("Give --workers or --dask, not both.")
        for file in load_sites(sites, overrides or ()):
            terminal.tell(f"Starting {file.site.name}")
        with prefect_session(
            home_folder(home), terminal.tell, lambda: import_module("flows.backtesting")
        ):
            from flows import backtesting

            result = backtesting.backtest(
                sites=[str(site.absolute()) for site in sites],
                periods=list(zip(firsts, lasts, strict=True)),
                home=str(home_folder(home)),
                overrides=overrides,
                workers=workers,
                dask_address=dask,
            )
    if as_json:
        terminal.show_json(result)
    for each in [] if as_json else result["sites"]:
        problems = [f"{p['day']} {p['status']}: {p['message']}" for p in each["problems"]]
        if len(problems) > MOST_PROBLEMS:
            problems[MOST_PROBLEMS:] = [f"and {len(problems) - MOST_PROBLEMS} more, in the report"]
        terminal.show("", each["site"])
        terminal.show_warnings([*each["warnings"], *problems])
        terminal.show_tables([text_tables.policies(each)])
        terminal.show("", text_tables.verdict(each), f"Report  {each['report']}")
    if not result["days_compared"]:
        raise NoPlan(f"No day could be compared. The first: {result['problems'][0]['message']}")
