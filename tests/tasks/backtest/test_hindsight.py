"""Backtests on a forecast file: when it is hindsight, and when its days are played again."""

import json
from datetime import timedelta

import pytest

from tasks.backtest.period import BacktestPeriod
from tasks.backtest.summary import backtest_json, backtest_record
from tasks.forecast.gathered import hindsight_sources
from tasks.ingest.sources import archive
from tasks.site.day import day_of, place_of
from tasks.site.load import load_site
from tasks.store.records import read_record, write_record
from tests.sites import DAY, METER, begin, forecast_of, meter, write_site
from tests.tasks.backtest.kit import backtest, play
from tests.tasks.report.page_kit import write_backtest_page

FILE = {"path": "meter.csv", "column": "demand_kw", "time_marks": "start"}
UNDATED = FILE | {"use": "forecast", "history": FILE}


def period(folder, demand=UNDATED):
    return BacktestPeriod(load_site(write_site(folder, demand=demand)), DAY, DAY, folder / "home")


@pytest.mark.parametrize(("use", "labels"), [("forecast", ["demand"]), ("observed", [])])
def test_an_undated_forecast_is_labelled_in_the_score_the_store_and_the_page(tmp_path, use, labels):
    demand = UNDATED if use == "forecast" else FILE | {"use": use}
    play(study := backtest(load_site(write_site(tmp_path, demand=demand)), tmp_path / "home"))
    (result,) = study.results()
    write_record(tmp_path, "it", backtest_record(result))
    record = read_record(tmp_path, "it")
    assert [row["hindsight"] for row in record["backtest_days"]] == [labels] * 3
    assert backtest_json([result])["hindsight"] == labels
    write_backtest_page(page := tmp_path / "page.html", result)
    assert ("Hindsight: the forecast of demand" in page.read_text("utf-8")) == bool(labels)


@pytest.mark.parametrize(("hours_late", "labels"), [(-1, []), (1, ["demand"])])
def test_a_file_archived_by_the_planning_time_is_no_hindsight(tmp_path, hours_late, labels):
    days = period(tmp_path)
    site, series = days.site, days.known(DAY)[0].ahead.series
    seen_at = day_of(site, DAY).planning_time + timedelta(hours=hours_late)
    archive.add(series, seen_at, site.demand, place_of(site), tmp_path / "home")
    assert hindsight_sources(days.known(DAY)) == labels


def test_the_days_own_record_is_hindsight(tmp_path):
    path = write_site(tmp_path, demand=METER | {"column": "demand_kw", "use": "observed"})
    assert hindsight_sources(each.gathered for each in forecast_of(begin(path))[0]) == ["demand"]


def two_days(folder):
    demand = UNDATED | {"path": "told.csv"}
    return backtest(load_site(write_site(folder, demand=demand)), folder / "home", 2)


def test_another_forecast_file_is_played_again_and_stored_apart(tmp_path):
    ids = []
    for more, resumed in ((0, 0), (0, 6), (20, 0)):
        (meter() + more).to_csv(tmp_path / "told.csv")
        days = two_days(tmp_path)
        assert days.done == resumed
        while days.done < 6:
            play(days)
        ids.append(days.results()[0].id)
    assert ids[0] == ids[1] != ids[2]


def test_a_day_without_a_forecast_is_played_again_once_it_has_one(tmp_path):
    meter(last=DAY).to_csv(tmp_path / "told.csv")
    days = two_days(tmp_path)
    play(days)
    assert two_days(tmp_path).done == 3
    meter().to_csv(tmp_path / "told.csv")
    assert two_days(tmp_path).done == 0


def test_a_day_is_not_resumed_after_one_that_was_played_again(tmp_path):
    meter().to_csv(tmp_path / "told.csv")
    days = two_days(tmp_path)
    days = play(days, 2).period
    # Only the first day has this copy, which was seen in time and covers no more.
    (meter(last="2026-10-21 01:00") + 20).to_csv(tmp_path / "told.csv")
    series = days.known(DAY)[0].ahead.series
    seen_at = day_of(days.site, DAY).planning_time
    archive.add(series, seen_at, days.site.demand, place_of(days.site), tmp_path / "home")
    meter().to_csv(tmp_path / "told.csv")
    days = two_days(tmp_path)
    assert days.done == 0
    play(days)
    assert two_days(tmp_path).done == 3


def test_a_checkpoint_of_an_older_release_is_passed_over(tmp_path):
    meter().to_csv(tmp_path / "told.csv")
    play(two_days(tmp_path))
    for path in list(tmp_path.glob("home/backtests/*/*")):
        path.with_name(f"{DAY}.json").write_text(json.dumps({"stochastic": {"row": {}}}))
        path.unlink()
    assert two_days(tmp_path).done == 0
