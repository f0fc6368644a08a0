"""Plans issued and settled in a home folder, with no Prefect server."""

from datetime import timedelta
from unittest.mock import patch

from solver import Case, solve
from tasks.backtest.period import POLICIES, BacktestDay, BacktestPeriod
from tasks.forecast.feeds import feeds
from tasks.forecast.gather import SourceLoader
from tasks.forecast.gathered import hindsight_sources
from tasks.past.record import actual_day
from tasks.scenarios.sample import sample
from tasks.schedule.run_rows import RunSoFar, run_record, sample_files
from tasks.schedule.state import starting_state
from tasks.settle.compare import compared
from tasks.settle.settle import issued_plan, settle
from tasks.site.day import day_of
from tasks.store.records import new_id, write_record
from tasks.study import jobs
from tasks.study.period import NoData
from tasks.study.results import DayResult, Handover
from tasks.study.study import Study
from tests.sites import DAY, forecast_of
from tests.tasks.simulate.kit import figures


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


def plan_and_settle(site, believed, actual, state):
    """The day's result, and the state after it."""
    day = BacktestDay(site, DAY, {"stochastic": believed}, actual)
    result, handover = day.run("stochastic", Handover(state))
    return result, handover.state


def backtest(file, home, days=1):
    return Study([[BacktestPeriod(file, DAY, DAY + timedelta(days=days - 1), home)]], home)


def play(study, days=1, state=None):
    """So many more days, with made-up figures in place of the solver's."""
    (progress,), left = study.by_site[0], study.done + days * len(POLICIES)

    def run(day, policy, handover):
        result = DayResult(day.date, "settled", figures(), hindsight=day.hindsight)
        return result, Handover(state or {})

    def prepare(site, on, known, measured):
        return BacktestDay(site, on, {}, None, hindsight=hindsight_sources(known))

    with patch.object(BacktestDay, "run", run), patch.object(jobs, "JOB_SECONDS", -1):
        while study.done < left:
            job = study.next_job()
            is_forecast = job.call.func is jobs.prepare_days
            first = job.call.args[0][0]
            job.finish(
                [prepare(*first.args)] if is_forecast and first.func is not NoData else job.call()
            )
    return progress
