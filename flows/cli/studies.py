"""The commands that study past days: backtest, simulate, tune, review and size."""

from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Annotated

from typer import Option

from flows.cli import terminal
from flows.cli.args import (
    Dask,
    Firsts,
    Home,
    Json,
    Lasts,
    Overrides,
    SitePath,
    Sites,
    Workers,
    date_option,
    iso_month,
)
from flows.cli.calling import call_flow
from tasks.errors import BadInput, NoPlan
from tasks.report.document.blocks import Document
from tasks.store.records import Row, home_folder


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
    """Plan and settle past days, to test the forecasts and scenarios. Repeat the command to
    resume."""
    from tasks.site.load import load_sites

    with terminal.json_on_failure(as_json):
        given = _periods(sites, firsts, lasts, workers, dask)
        for file in load_sites(sites, overrides or ()):
            terminal.tell(f"Loading {file.site.name}")
        result = call_flow("flows.backtesting", "backtest", home, overrides=overrides, **given)
    from tasks.report.studies.backtest import backtest_document

    _show_sites(result, backtest_document, "compared", as_json)


def simulate(
    sites: Sites,
    firsts: Firsts,
    lasts: Lasts,
    policies: Annotated[
        list[str] | None,
        Option(
            "--policy",
            metavar="NAME",
            help="A strategy to simulate: load_following, cycle_charging, combined_dispatch, "
            "tuned_margin, as_set, tuned, sheet, day_ahead, replan, orders or foresight. "
            "Repeatable. By default all but orders.",
        ),
    ] = None,
    workers: Workers = None,
    dask: Dask = None,
    overrides: Overrides = None,
    home: Home = None,
    as_json: Json = False,
) -> None:
    """Compare dispatch strategies and plans on past days. Repeat the command to resume."""
    from tasks.site.load import load_sites

    with terminal.json_on_failure(as_json):
        given = _periods(sites, firsts, lasts, workers, dask) | {"policies": policies}
        files = load_sites(sites, overrides or ())

        def begin() -> None:
            from tasks.simulate.policies import chosen_policies

            chosen = chosen_policies([file.site for file in files], policies or ())
            for file, own in zip(files, chosen, strict=True):
                terminal.tell(f"Loading {file.site.name}: {', '.join(own)}")
            from flows.simulation import read_ahead

            read_ahead(files[0], (min(firsts), min(lasts)), home_folder(home), chosen[0])

        result = call_flow(
            "flows.simulation", "simulate", home, begin, overrides=overrides, **given
        )
    from tasks.report.studies.simulation import simulation_document

    _show_sites(result, simulation_document, "simulated", as_json)


def tune(
    site: SitePath,
    first: Annotated[date | None, date_option("--from", "The first day to use.")] = None,
    last: Annotated[date | None, date_option("--to", "The last day to use.")] = None,
    overrides: Overrides = None,
    home: Home = None,
    as_json: Json = False,
) -> None:
    """Find better settings for the site's genset controller. By default it uses the last year of
    data."""
    from tasks.site.load import load_site

    with terminal.json_on_failure(as_json):
        own = load_site(site, overrides or ()).site
        terminal.tell(f"Loading {own.name}")
        given: Row = {"site": str(site.absolute()), "first": first, "last": last}
        result = call_flow("flows.tuning", "tune", home, overrides=overrides, **given)
    from tasks.report.studies.tuning import tuning_document

    if as_json:
        terminal.show_json(result)
    else:
        terminal.show_document(tuning_document(result, own), result)


def review(
    sites: Sites,
    month: Annotated[
        date | None,
        Option(
            parser=iso_month, metavar="YYYY-MM", help="The month to review. By default last month."
        ),
    ] = None,
    first: Annotated[
        date | None, date_option("--from", "The first day, in place of a month.")
    ] = None,
    last: Annotated[date | None, date_option("--to", "The last day.")] = None,
    overrides: Overrides = None,
    home: Home = None,
    as_json: Json = False,
) -> None:
    """Report how each plant ran, from its meter data. It also finds faults, and fuel or services
    that are due."""
    with terminal.json_on_failure(as_json):
        if month and (first or last):
            raise BadInput("Give --month, or --from and --to, not both.")
        given: Row = {
            "sites": [str(e.absolute()) for e in sites],
            "first": month or first,
            "last": last,
        }
        result = call_flow("flows.reviewing", "review", home, overrides=overrides, **given)
    from tasks.report.studies.review import ranking_document, review_document

    if as_json:
        terminal.show_json(result)
    elif len(sites) > 1:
        terminal.show_document(ranking_document(result), result)
    else:
        terminal.show_document(review_document(result["sites"][0]), result)


def size(
    site: SitePath,
    first: Annotated[date | None, date_option("--from", "The first day to use.")] = None,
    last: Annotated[date | None, date_option("--to", "The last day to use.")] = None,
    workers: Workers = None,
    dask: Dask = None,
    overrides: Overrides = None,
    home: Home = None,
    as_json: Json = False,
) -> None:
    """Find what to buy, and its payback, from a year of measured data. The same command resumes."""
    from tasks.site.load import load_site

    with terminal.json_on_failure(as_json):
        given: Row = _where(workers, dask) | {
            "site": str(site.absolute()),
            "first": first,
            "last": last,
        }
        terminal.tell(f"Loading {load_site(site, overrides or ()).site.name}")
        result = call_flow("flows.sizing", "size", home, overrides=overrides, **given)
    from tasks.report.studies.sizing import sizing_document

    if as_json:
        terminal.show_json(result)
    else:
        terminal.show_document(sizing_document(result), result)


def _where(workers: int | None, dask: str | None) -> Row:
    if workers and dask:
        raise BadInput("Give --workers or --dask, not both.")
    return {"workers": workers, "dask_address": dask}


def _periods(
    sites: list[Path], firsts: list[date], lasts: list[date], workers: int | None, dask: str | None
) -> Row:
    """The parameters that the flows of `backtest` and `simulate` share."""
    if len(firsts) != len(lasts):
        raise BadInput("Give one --to for each --from.")
    return _where(workers, dask) | {
        "sites": [str(site.absolute()) for site in sites],
        "periods": list(zip(firsts, lasts, strict=True)),
    }


def _show_sites(result: Row, compose: Callable[[Row], Document], verb: str, as_json: bool) -> None:
    if as_json:
        terminal.show_json(result)
    else:
        for each in result["sites"]:
            terminal.show_document(compose(each), each)
    if not result["days_compared"]:
        raise NoPlan(f"No day could be {verb}. The first: {result['problems'][0]['message']}")
