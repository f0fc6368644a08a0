"""A backtest whose forecast file is the meter itself."""

import json
from datetime import timedelta

import pytest

from tasks.backtest.period import Period
from tasks.backtest.policy_day import POLICIES, DayResult
from tasks.backtest.score import backtest_record, score
from tasks.forecast.gather import place_of
from tasks.forecast.hindsight import hindsight_sources
from tasks.ingest.sources import archive
from tasks.report.backtest_page import write_backtest_page
from tasks.site.day import day_of
from tasks.site.load import load_site
from tasks.store.records import read_record, write_record
from tests.sites import DAY, METER, begin, forecast_of, write_site

FILE = {"path": "meter.csv", "column": "demand_kw", "time_marks": "start"}
UNDATED = FILE | {"use": "forecast", "history": FILE}
FIGURES = dict.fromkeys(("cost", "diesel_kwh", "fuel_l", "unserved_kwh", "stored_kwh_change"), 1)


def period(folder, demand=UNDATED):
    return Period(load_site(write_site(folder, demand=demand)), DAY, DAY, folder / "home")


def played(period):
    period.known(DAY)
    period.finish_day(dict.fromkeys(POLICIES, DayResult({"status": "settled", **FIGURES}, {})))
    return backtest_record([period])


@pytest.mark.parametrize(("use", "labels"), [("forecast", ["demand"]), ("observed", [])])
def test_an_undated_forecast_is_labelled_in_the_score_the_store_and_the_page(tmp_path, use, labels):
    demand = UNDATED if use == "forecast" else FILE | {"use": use}
    write_record(tmp_path, "it", played(period(tmp_path, demand)))
    record = read_record(tmp_path, "it")
    assert [row["hindsight"] for row in record["backtest_days"]] == [labels] * 3
    assert score([record])["hindsight"] == labels
    write_backtest_page(page := tmp_path / "page.html", record)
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


def test_a_checkpoint_without_the_label_resumes_and_gets_it(tmp_path):
    labelled = played(period(tmp_path))
    (path,) = tmp_path.glob("home/backtests/*/*.json")
    saved = json.loads(path.read_text())
    for each in saved.values():
        assert each["row"].pop("hindsight") == ["demand"]
    path.write_text(json.dumps(saved))
    resumed = period(tmp_path)
    assert backtest_record([resumed])["backtest_days"] == labelled["backtest_days"]

    # Under the id of the unlabelled record, the labelled one would never be stored.
    for row in resumed.rows:
        del row["hindsight"]
    unlabelled = backtest_record([resumed])
    assert unlabelled["backtests"][0]["backtest_id"] != labelled["backtests"][0]["backtest_id"]
