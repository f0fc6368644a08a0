"""The backtest command."""

from importlib import import_module

from flows.cli.args import Dask, Firsts, Home, Json, Lasts, Overrides, Sites, Workers, periods_of


def backtest(
    sites: Sites,
    firsts: Firsts,
    lasts: Lasts,
    workers: Workers = None,
    dask: Dask = None,
    overrides: Overrides = None,
    home: Home = None,
    as_json: Json = False,
) -> None:
    """Plan and settle past days under three policies. The same command resumes it."""
    from flows.cli import terminal
    from flows.server.local import prefect_session
    from tasks.errors import NoPlan
    from tasks.report import settled_text
    from tasks.site.load import load_sites
    from tasks.store.records import home_folder

    with terminal.json_on_failure(as_json):
        periods = periods_of(firsts, lasts, workers, dask)
        for file in load_sites(sites, overrides or ()):
            terminal.tell(f"Starting {file.site.name}")
        with prefect_session(
            home_folder(home), terminal.tell, lambda: import_module("flows.backtesting")
        ):
            from flows import backtesting

            result = backtesting.backtest(
                sites=[str(site.absolute()) for site in sites],
                periods=periods,
                home=str(home_folder(home)),
                overrides=overrides,
                workers=workers,
                dask_address=dask,
            )
    if as_json:
        terminal.show_json(result)
    for each in [] if as_json else result["sites"]:
        problems = [f"{p['day']} {p['status']}: {p['message']}" for p in each["problems"]]
        terminal.show("", each["site"])
        terminal.show_warnings([*each["warnings"], *terminal.first_few(problems)])
        terminal.show_tables([settled_text.policies(each)])
        terminal.show("", settled_text.verdict(each), f"Report  {each['report']}")
        terminal.show_credit(each)
    if not result["days_compared"]:
        raise NoPlan(f"No day could be compared. The first: {result['problems'][0]['message']}")
