"""Runs and revisions of a small site, stored as the flows store them, with no Prefect server."""

import json
from dataclasses import replace
from datetime import UTC, datetime

import duckdb

from solver import solve
from tasks.forecast.feeds import feeds, planning_feeds
from tasks.forecast.gather import SourceLoader
from tasks.forecast.predict import predict
from tasks.forecast.validated import readings_of, require_passed
from tasks.replan.forecast import check_feed, updated_sample
from tasks.replan.issue import issuing
from tasks.replan.notices import held_orders
from tasks.replan.readings import loader_of, newest_forecast, read_morning
from tasks.replan.revision import begin_revision
from tasks.replan.start import revision_start
from tasks.report.run.summary import summary
from tasks.scenarios.sample import sample
from tasks.schedule.expected_day import expected_day
from tasks.schedule.planning import case_of, value_of_days_ahead
from tasks.schedule.run_rows import RunSoFar, run_record, sample_files
from tasks.schedule.state import starting_state
from tasks.settle.settle import issued_plan, settle
from tasks.site.day import day_of, read_moment
from tasks.site.load import load_site
from tasks.store.database import publish
from tasks.store.records import write_record
from tests.sites import DAY, SITE, begin, forecast_of, meter, write_site

MAIN = SITE["diesel"][0]
SPARE = MAIN | {"name": "spare", "cost_per_kwh": 0.6}
MILL = SITE["demand_response"]["sheddable"][0]


def calm():
    """So little wind that a genset runs all day."""
    return meter("2026-10-05", "2026-10-27") * [1, 0.1]


def two_gensets(folder, main=None, spare=None, mill=None, table=None, **changes):
    keys = {
        "diesel": [MAIN | (main or {}), SPARE | (spare or {})],
        "demand_response": SITE["demand_response"] | {"sheddable": [MILL | (mill or {})]},
        "forecast": {"history_days": 10},
        "scenarios": {"draws": 6, "keep": 1},
        "solve": {"gap": 0.001, "workers": 1},
    }
    return write_site(folder, calm() if table is None else table, **keys | changes)


def state_file(path, **keys):
    (path.parent / "state.yaml").write_text(json.dumps(keys))
    return path.parent / "state.yaml"


def stored(run, found, issued_at=None):
    after = value_of_days_ahead(run, found.sample, found.start, found.validated)
    outcome = solve(case_of(run, found.sample, found.start, found.held, after), found.held)
    found = replace(
        found,
        outcome=outcome,
        expected=expected_day(run, outcome, found.sample, after, found.validated),
    )
    with issuing(run, found.outcome, run_record(run, found)) as record:
        if issued_at:
            record["runs"][0] |= {"issued_at": issued_at, "created_at": issued_at}
        write_record(run.home, run.id, record, sample_files(found.sample))
    return summary(record) | {
        "run": run,
        "record": record,
        "said": " ".join(summary(record)["warnings"]),
    }


def planned(path, day=DAY, *overrides, state=None, in_time=False):
    """`in_time` dates it before the day, so that its orders really were in force."""
    run = begin(path, day, *overrides)
    checked, forecast = forecast_of(run)
    start = starting_state(run.file, day, run.home, state, readings=readings_of(checked))
    found = RunSoFar(checked, forecast, sample(run.site, forecast), start)
    return stored(run, found, datetime(2026, 10, 1, tzinfo=UTC) if in_time else None)


def revision(path, at, *overrides):
    file = load_site(path, overrides)
    at = at if "-" in at[:5] else f"{DAY} {at}"
    return begin_revision(file, read_moment(file.site, at, "--at"), path.parent / "home")


def prepared(run, state=None):
    pairs = [
        check_feed(run, newest_forecast(run, f, loader_of(run)), read_morning(run, f))
        for f in planning_feeds(run.site)
    ]
    checked, readings = zip(*pairs, strict=True)
    require_passed(checked)
    forecast, drawn, warnings = updated_sample(run, predict(run.site, run.day, checked), readings)
    start = revision_start(run, state, {k: v for e in readings for k, v in e.measured.items()})
    held, overruled = held_orders(run, start)
    return RunSoFar(checked, forecast, drawn, start, held=held, warnings=(*overruled, *warnings))


def revised(path, at, *overrides, **assets):
    run = revision(path, at, *overrides)
    return stored(run, prepared(run, state_file(path, assets=assets) if assets else None))


def settled(path, day=DAY):
    site, home = load_site(path).site, path.parent / "home"
    whole = day_of(site, day, lookahead=False)
    loader = SourceLoader(site, path.parent, home, whole, whole)
    measured = [loader.actual(feed, whole) for feed in feeds(site)]
    return settle(site, whole, *issued_plan(site, whole, home), measured, home)["settlements"][0]


def query(path, text):
    publish(path.parent / "home")
    with duckdb.connect(path.parent / "home" / "skerry.duckdb", read_only=True) as connection:
        return connection.sql(text).fetchall()


def orders(path, asset, day=DAY):
    """As a string of 24 ones and zeros."""
    rows = query(
        path, f"SELECT is_on FROM plan WHERE asset = '{asset}' AND day = '{day}' ORDER BY time"
    )
    return "".join(str(int(is_on)) for (is_on,) in rows)
