"""The simulate command."""

from importlib import import_module
from typing import Annotated

from typer import Option

from flows.cli.args import Dask, Firsts, Home, Json, Lasts, Overrides, Sites, Workers, periods_of


def simulate(
    sites: Sites,
    firsts: Firsts,
    lasts: Lasts,
    policies: Annotated[
        list[str] | None,
        Option(
            "--policy",
            metavar="NAME",
            help="load_following, cycle_charging, combined_dispatch, tuned_margin, as_set, tuned, "
            "sheet, day_ahead, replan, orders or foresight. Repeatable. By default all but orders.",
        ),
    ] = None,
    workers: Workers = None,
    dask: Dask = None,
    overrides: Overrides = None,
    home: Home = None,
    as_json: Json = False,
) -> None:
    """Run past days step by step, under plain rules and under plans. The same command resumes."""
    from flows.cli import terminal
    from flows.server.local import prefect_session
    from tasks.errors import NoPlan
    from tasks.report import simulation_text
    from tasks.site.load import load_sites
    from tasks.store.records import home_folder

    with terminal.json_on_failure(as_json):
        periods = periods_of(firsts, lasts, workers, dask)
        files = load_sites(sites, overrides or ())

        def begin() -> None:
            from tasks.simulate.policies import chosen_policies

            chosen = chosen_policies([file.site for file in files], policies or ())
            for file, own in zip(files, chosen, strict=True):
                terminal.tell(f"Starting {file.site.name}: {', '.join(own)}")
            import_module("flows.simulation")

        with prefect_session(home_folder(home), terminal.tell, begin):
            from flows import simulation

            result = simulation.simulate(
                sites=[str(site.absolute()) for site in sites],
                periods=periods,
                policies=policies,
                home=str(home_folder(home)),
                overrides=overrides,
                workers=workers,
                dask_address=dask,
            )
    if as_json:
        terminal.show_json(result)
    for each in [] if as_json else result["sites"]:
        problems = [f"{p['day']} {p['status']}: {p['message']}" for p in each["problems"]]
        terminal.show("", each["site"], *simulation_text.verdict(each, each["currency"]))
        terminal.show_tables([simulation_text.savings(each), simulation_text.totals(each)])
        terminal.show("", *simulation_text.notes(each))
        terminal.show_warnings(
            [*terminal.first_few(each["warnings"]), *terminal.first_few(problems)]
        )
        terminal.show(f"Report  {each['report']}")
        terminal.show_credit(each)
    if not result["days_compared"]:
        raise NoPlan(f"No day could be simulated. The first: {result['problems'][0]['message']}")
