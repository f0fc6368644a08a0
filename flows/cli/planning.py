"""The commands that make plans: run, replan, solve, compare and settle."""

from contextlib import nullcontext
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from flows.cli import terminal
from flows.cli.args import Day, HiddenHome, Home, Json, Overrides, SiteOrDemo, SitePath, State
from flows.cli.calling import call_flow
from tasks.errors import NoPlan
from tasks.store.records import home_folder, read_record

_MODULES = {
    "day_ahead": "flows.day_ahead",
    "compare": "flows.day_ahead",
    "replan": "flows.replanning",
    "settlement": "flows.settlement",
}


def _text(path: Path | None) -> str | None:
    return str(path.absolute()) if path else None


def _through_prefect(
    name: str, site: Path | None, home: Path | None, **given: Any
) -> dict[str, Any]:
    from flows.runtime import sidecar
    from flows.server.local import has_spare_core

    module, folder = _MODULES[name], home_folder(home)
    has_sidecar = module == "flows.day_ahead" and has_spare_core(folder)

    def load_libraries() -> None:
        from tasks.validate.expectations import warm_up

        import_module(module)
        if not has_sidecar:
            warm_up()

    with sidecar.running() if has_sidecar else nullcontext():
        from tasks.site.load import load_site

        # A bad site file is refused before any server is started.
        terminal.tell(f"Loading {load_site(site, given['overrides'] or ()).site.name}")
        return call_flow(module, name, home, load_libraries, site=_text(site), **given)


def _show_stored(result: dict[str, Any], home: Path | None, as_json: bool) -> None:
    from tasks.report.run.page import stored_document

    if as_json:
        terminal.show_json(result)
        return
    read = partial(read_record, home_folder(home))
    terminal.show_document(stored_document(result["run_id"], read, result["warnings"]), result)


def run(
    site: SiteOrDemo = None,
    day: Day = None,
    state: State = None,
    replay: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Test the on/off schedule on N samples that were not used as scenarios.",
        ),
    ] = None,
    overrides: Overrides = None,
    home: Home = None,
    as_json: Json = False,
) -> None:
    """Plan a day, by default tomorrow. Verify the plan, save it and write its report."""
    if replay is not None:
        overrides = [*(overrides or []), f"scenarios.replay={replay}"]
    with terminal.json_on_failure(as_json):
        result = _through_prefect(
            "day_ahead", site, home, day=day, overrides=overrides, state=_text(state)
        )
    _show_stored(result, home, as_json)


def replan(
    site: SitePath,
    at: Annotated[
        str,
        Option(metavar="TIME", help="The local date and time, such as 2026-03-01T10:00, or now."),
    ],
    state: State = None,
    overrides: Overrides = None,
    home: Home = None,
    as_json: Json = False,
) -> None:
    """Revise the day's plan from a given time. Earlier steps, and notice already given, do not
    change."""
    from tasks.site.day import read_moment
    from tasks.site.load import load_site

    with terminal.json_on_failure(as_json):
        # Before a server is started, which a mistyped time should not wait for.
        moment = read_moment(load_site(site, overrides or ()).site, at, "--at").isoformat()
        result = _through_prefect(
            "replan", site, home, at=moment, overrides=overrides, state=_text(state)
        )
    _show_stored(result, home, as_json)


def solve(
    site: SitePath,
    scenarios: Annotated[Path, Option(metavar="FILE", help="A scenario table, CSV or Parquet.")],
    state: State = None,
    write_model: Annotated[
        Path | None, Option(metavar="FILE", help="Also write the MILP, as FILE.lp or FILE.mps.")
    ] = None,
    overrides: Overrides = None,
    home: HiddenHome = None,
    as_json: Json = False,
) -> None:
    """Run the solver alone on a scenario table. Nothing is stored."""
    from solver.milp import pool

    pool.POOL.warm_up(min(pool.default_workers(), 2))
    from tasks.report.run.document import run_document
    from tasks.report.run.headline import has_plan
    from tasks.report.run.summary import summary
    from tasks.schedule.table import solve_table
    from tasks.site.load import load_site
    from tasks.store.in_force import InForce

    with terminal.json_on_failure(as_json):
        file = load_site(site, overrides or (), with_sources=False)
        record = solve_table(file, scenarios, state, write_model, terminal.tell)
    result = summary(record)
    if as_json:
        terminal.show_json(result)
    if not has_plan(record):
        raise NoPlan(f"No plan ({result['status']}). {result['message']}")
    if not as_json:
        terminal.show_document(run_document(InForce.alone(record)), result)


def compare(
    site: SiteOrDemo = None,
    day: Day = None,
    state: State = None,
    overrides: Overrides = None,
    home: Home = None,
    as_json: Json = False,
) -> None:
    """Plan a day with and without demand response. This gives the paper's Tables 8 to 10."""
    if site is None:
        # The demo's limit suits one plan on an idle machine, and the day without demand response
        # is harder. The search still ends as soon as its gap is closed.
        overrides = ["solve.time_limit_s=600", *(overrides or [])]
    with terminal.json_on_failure(as_json):
        both = _through_prefect(
            "compare", site, home, day=day, overrides=overrides, state=_text(state)
        )
    from tasks.report.run.comparison import comparison, comparison_document

    results = both["with_demand_response"], both["without_demand_response"]
    record, baseline = (read_record(home_folder(home), each["run_id"]) for each in results)
    if as_json:
        terminal.show_json(both | {"comparison": comparison(record, baseline).summary})
        return
    document = comparison_document(record, baseline, [each["warnings"] for each in results])
    terminal.show_document(document, results[0])


def settle(
    site: SiteOrDemo = None,
    day: Day = None,
    overrides: Overrides = None,
    home: Home = None,
    as_json: Json = False,
) -> None:
    """Calculate what a past day's plan cost on measured data. By default, all recent unsettled
    days."""
    from tasks.report.studies.settlement import settlement_document

    with terminal.json_on_failure(as_json):
        result = _through_prefect("settlement", site, home, day=day, overrides=overrides)
    if as_json:
        terminal.show_json(result)
        return
    for settled in result["settled"]:
        terminal.show_document(settlement_document(settled), {})
    for each in result["given_up"]:
        terminal.show(f"  ! {each['message']}")
    terminal.show("", f"{len(result['settled'])} settled, {len(result['unsettled'])} still open.")
