"""What is simulated again, and what is not."""

import json
import pickle
from datetime import timedelta

import pytest

from tasks.forecast.gather import SourceLoader
from tasks.simulate import jobs
from tasks.simulate.foreseen import Foreseen
from tasks.simulate.record import simulation_record
from tests.sites import DAY, meter
from tests.tasks.simulate.kit import finish, period_of, plain_site, simulated

SOME = ["load_following", "day_ahead"]


def test_a_longer_period_and_another_policy_reuse_what_they_can(tmp_path, monkeypatch):
    path = plain_site(tmp_path / "resumed", replan_every_h=12)
    assert finish(period_of(path, 1, [*SOME, "foresight"])) == dict.fromkeys(
        [*SOME, "foresight"], 1
    )
    assert finish(period_of(path, 1, [*SOME, "replan"])) == {"replan": 1}
    longer = period_of(path, 2, ["day_ahead", "foresight"])
    assert finish(longer) == {"day_ahead": 1, "foresight": 2}
    both = period_of(path, 3, ["day_ahead", "replan"])
    assert finish(both) == {"day_ahead": 1, "replan": 2}
    monkeypatch.setattr(jobs, "JOB_SECONDS", 0)
    fresh = simulated(plain_site(tmp_path / "fresh", replan_every_h=12), 3, ["day_ahead", "replan"])
    assert both.runs == fresh.runs


def test_days_that_are_foreseen_ahead_of_their_turn_come_out_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "_JOB_DAYS", 2)
    period = period_of(plain_site(tmp_path / "ahead"), 5, ["day_ahead"])
    site, work = period.site, period.next_days()
    second, third = period.days_to_foresee(), period.days_to_foresee()
    assert [day.date for day, _ in (*work[0], *second, *third)] == period.dates
    assert period.days_to_foresee() == []
    period.finish_days(jobs.planned_days(site, *work))
    period.finish_foreseeing(third, pickle.loads(pickle.dumps(jobs.foreseen_days(site, third))))
    assert period.next_days()[0] == []
    # This job ran out of time after its first day.
    period.finish_foreseeing(second, jobs.foreseen_days(site, second[:1]))
    assert [type(known) for _, known in period.next_days()[0]] == [Foreseen, list]
    finish(period)
    assert period.days_to_foresee() is None
    in_turn = simulated(plain_site(tmp_path / "in_turn"), 5, ["day_ahead"])
    assert period.runs == in_turn.runs and period.keys == in_turn.keys


def test_other_data_or_settings_or_a_damaged_file_run_again(tmp_path):
    path, every = plain_site(tmp_path), dict.fromkeys(SOME, 1)
    first, again = simulated(path, 1, SOME), period_of(path, 1, SOME)
    assert finish(again) == {} and again.runs == first.runs
    for file in tmp_path.glob("home/simulations/*/*"):
        file.write_text(json.dumps({"day": 1}))
    assert finish(period_of(path, 1, SOME)) == every
    assert finish(period_of(path, 1, SOME, overrides=["simulate.reserve_margin=2"])) == every
    table = meter()
    table.loc["2026-10-10", "demand_kw"] += 1
    assert finish(period_of(plain_site(tmp_path, table), 1, SOME)) == every


def test_another_forecast_file_runs_only_the_plans_again(tmp_path):
    file = {"column": "demand_kw", "time_marks": "start"}
    demand = file | {"path": "told.csv", "use": "forecast", "history": file | {"path": "meter.csv"}}
    path, ids = plain_site(tmp_path, demand=demand), []
    for more, work in ((0, SOME), (0, []), (20, ["day_ahead"])):
        (meter() + more).to_csv(tmp_path / "told.csv")
        period = period_of(path, 1, SOME)
        assert list(finish(period)) == work
        ids.append(simulation_record([period])["simulations"][0]["simulation_id"])
    assert ids[0] == ids[1] != ids[2]


def test_rules_ask_for_no_forecast_and_are_tried_on_four_whole_weeks(tmp_path, monkeypatch):
    monkeypatch.setattr(SourceLoader, "gather", lambda *_: pytest.fail("it asked for a forecast"))
    period = simulated(plain_site(tmp_path, forecast={"history_days": 7}), 1, ["load_following"])
    tried = [day.date for day in period.before if day.actual]
    assert tried[-28:] == [DAY - timedelta(days=back) for back in range(28, 0, -1)]
