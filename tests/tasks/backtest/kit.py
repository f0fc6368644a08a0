"""Plans issued and settled in a home folder, with no Prefect server."""

from solver import Case, solve
from tasks.forecast.feeds import feeds
from tasks.forecast.gather import SourceLoader
from tasks.past.record import actual_day
from tasks.scenarios.sample import sample
from tasks.schedule.run_rows import RunSoFar, run_record, sample_files
from tasks.schedule.state import starting_state
from tasks.settle.compare import compared
from tasks.settle.settle import issued_plan, settle
from tasks.site.day import day_of
from tasks.store.records import new_id, write_record
from tests.sites import forecast_of


def issue(run):
    checked, forecast = forecast_of(run)
    drawn = sample(run.site, forecast)
    start = starting_state(run.file, run.day.date, run.home, None)
    outcome = solve(Case(run.site, drawn.reduction.scenarios, run.site.solve, start.state))
    record = run_record(run, RunSoFar(checked, forecast, drawn, start, outcome))
    write_record(run.home, run.id, record, sample_files(drawn))
    return record


def settled(run):
    """The stored settlement of the current plan for the run's day, under the run's site file."""
    site, day = run.site, day_of(run.site, run.day.date, lookahead=False)
    loader = SourceLoader(site, run.file.path.parent, run.home, day, day)
    measured = [loader.actual(feed, day) for feed in feeds(site)]
    issued = issued_plan(site, day, run.home)
    rows = settle(site, day, *issued, measured, run.home)
    rows |= compared(run.file, day, *issued, actual_day(site, day, measured), run.home)
    name = new_id(site.name, day.date, "settlement")
    record = {table: [{"settlement_id": name, **row} for row in rows[table]] for table in rows}
    write_record(run.home, name, record)
    return record
