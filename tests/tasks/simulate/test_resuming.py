"""What is simulated again, and what is not."""

import pickle
from datetime import timedelta

import pytest

from tasks.forecast.gather import SourceLoader
from tasks.simulate.record import step_columns
from tasks.study import jobs, progress
from tests.sites import DAY, meter
from tests.tasks.simulate.kit import finish, plain_site, simulated, study_of

SOME = ["load_following", "day_ahead"]


def test_a_longer_period_and_another_policy_reuse_what_they_can(tmp_path, monkeypatch):
    path = plain_site(tmp_path / "resumed", replan_every_h=12)
    assert finish(study_of(path, 1, [*SOME, "foresight"])) == dict.fromkeys([*SOME, "foresight"], 1)
    assert finish(study_of(path, 1, [*SOME, "replan"])) == {"replan": 1}
    longer = study_of(path, 2, ["day_ahead", "foresight"])
    assert finish(longer) == {"day_ahead": 1, "foresight": 2}
    both = study_of(path, 3, ["day_ahead", "replan"])
    assert finish(both) == {"day_ahead": 1, "replan": 2}
    monkeypatch.setattr(jobs, "JOB_SECONDS", 0)
    fresh = simulated(plain_site(tmp_path / "fresh", replan_every_h=12), 3, ["day_ahead", "replan"])
    assert both.results()[0].runs == fresh.result.runs


def test_days_that_are_forecast_ahead_of_their_turn_come_out_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr(progress, "_JOB_DAYS", 2)
    study = study_of(plain_site(tmp_path / "ahead"), 5, ["day_ahead"])
    first, second, third = (study.next_job() for _ in range(3))
    assert [job.label[-2:] for job in (first, second, third)] == ["20", "22", "24"]
    third.finish(pickle.loads(pickle.dumps(third.call())))
    assert study.next_job() is None
    first.finish(first.call())
    # This job ran out of time after its first day.
    second.finish(second.call()[:1])
    assert finish(study) == {"day_ahead": 5} and study.next_job() is None
    (ahead,), in_turn = study.results(), simulated(plain_site(tmp_path / "turn"), 5, ["day_ahead"])
    assert (ahead.id, ahead.runs) == (in_turn.result.id, in_turn.result.runs)


def test_other_data_or_settings_or_a_damaged_file_run_again(tmp_path):
    path, every = plain_site(tmp_path), dict.fromkeys(SOME, 1)
    first, again = simulated(path, 1, SOME), study_of(path, 1, SOME)
    assert finish(again) == {} and again.results()[0].runs == first.result.runs
    was, now = (step_columns(each, first.days) for each in (first.result, *again.results()))
    assert list(was["power_kw"]) == list(now["power_kw"]) != []
    for file in tmp_path.glob("home/simulations/*/*"):
        file.write_text("{}" if "day_ahead" in file.name else "")
    assert finish(study_of(path, 1, SOME)) == every
    assert finish(study_of(path, 1, SOME, overrides=["simulate.reserve_margin=2"])) == every
    table = meter()
    table.loc["2026-10-10", "demand_kw"] += 1
    assert finish(study_of(plain_site(tmp_path, table), 1, SOME)) == every


def test_another_forecast_file_runs_only_the_plans_again(tmp_path):
    file = {"column": "demand_kw", "time_marks": "start"}
    demand = file | {"path": "told.csv", "use": "forecast", "history": file | {"path": "meter.csv"}}
    path, ids = plain_site(tmp_path, demand=demand), []
    for more, work in ((0, SOME), (0, []), (20, ["day_ahead"])):
        (meter() + more).to_csv(tmp_path / "told.csv")
        period = study_of(path, 1, SOME)
        assert list(finish(period)) == work
        ids.append(period.results()[0].id)
    assert ids[0] == ids[1] != ids[2]


def test_rules_ask_for_no_forecast_and_are_tried_on_four_whole_weeks(tmp_path, monkeypatch):
    monkeypatch.setattr(SourceLoader, "gather", lambda *_: pytest.fail("it asked for a forecast"))
    period = simulated(
        plain_site(tmp_path, forecast={"history_days": 7}), 1, ["load_following"], tried_days=99
    )
    tried = [day.date for day in period.before if day.actual]
    assert tried[-28:] == [DAY - timedelta(days=back) for back in range(28, 0, -1)]
