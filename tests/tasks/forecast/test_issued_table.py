"""A table of many forecasts: each day gets only what had been issued by its planning time."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from tasks.errors import BadInput
from tasks.forecast.feeds import feeds
from tasks.forecast.gathered import hindsight_sources
from tasks.past.record import Past
from tasks.replan.readings import loader_of, newest_forecast
from tasks.schedule.run import Revision
from tests.sites import DAY, METER, begin, forecast_of, write_site
from tests.tasks.forecast.test_learn import MIDNIGHT, PLANNING_TIME, island, write

TABLE = {"path": "issues.csv", "use": "forecast", "issued_column": "issued"}


def issues(truth, told):
    """One every six hours, and one just too late for each plan, for the next 48 hours."""
    moments = truth.index[truth.index.hour % 6 == 0]
    moments = moments.union(truth.index[truth.index.hour == 14] + timedelta(minutes=5))
    parts = (
        told(truth[at : at + timedelta(hours=48)], at).assign(issued=at.isoformat())
        for at in moments
    )
    return pd.concat(parts)


def marked(rows, at):
    """The forecast's error names its issue: a kW for each hour after midnight."""
    return rows + at.hour


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder, truth = tmp_path_factory.mktemp("site"), island()
    issues(truth[["demand_kw"]], marked).sample(frac=1, random_state=0).to_csv(
        folder / "issues.csv"
    )
    demand = TABLE | {"history": {"path": "meter.csv", "column": "demand_kw"}}
    return write_site(folder, truth, demand=demand)


def test_a_plan_and_its_past_errors_use_the_issue_of_each_planning_time(path):
    checked, forecast = forecast_of(begin(path))
    true = island()["demand_kw"][list(forecast.times)].to_numpy()
    assert forecast.values["demand_kw"] == pytest.approx(true + 12) and not forecast.degraded
    record = forecast.records["demand_kw"]
    errors = (record.forecast - record.actual)[~np.isnan(record.forecast - record.actual)]
    assert record.days > 20 and errors == pytest.approx(12)
    assert not hindsight_sources(each.gathered for each in checked)


def test_a_replayed_day_gets_the_same_and_a_revision_the_newest(path):
    run = begin(path)
    (replayed, _) = Past(run.file, DAY, DAY, run.home).known(DAY)
    assert replayed.ahead.series.issued_at == PLANNING_TIME - timedelta(hours=2)
    run = replace(run, revision=Revision(1, MIDNIGHT + timedelta(hours=10), 10, None))
    revised = newest_forecast(run, feeds(run.site)[0], loader_of(run))
    assert revised.ahead.series.issued_at == MIDNIGHT + timedelta(hours=7)


def test_a_table_that_has_stopped_is_stale_and_history_stands_in(path):
    forecast = forecast_of(begin(path, DAY, "demand.max_age_h=1"))[1]
    assert forecast.methods["demand_kw"] == "history" and "is stale" in forecast.degraded[0]


def test_the_key_is_named_where_it_is_lacking(path):
    with pytest.raises(BadInput, match="set `issued_column`"):
        table = pd.read_csv(path.with_name("issues.csv")).rename(columns={"time": "valid"})
        table.to_csv(path.with_name("other.csv"), index=False)
        forecast_of(begin(path, DAY, "demand={path: other.csv, use: forecast}"))


def test_meters_learn_from_it_with_nothing_that_was_issued_later(tmp_path):
    def forecast(name, late):
        def told(rows, at):
            return rows * (1 if at.hour <= 12 and at <= PLANNING_TIME else late)

        series = [METER | {"name": "park", "column": "park_kw"}]
        site = write(tmp_path / name, weather=TABLE, series=series, pv=[])
        issues(island()[["wind_m_s"]], told).to_csv(site.with_name("issues.csv"))
        return forecast_of(begin(site))[1]

    one, other = forecast("one", 1), forecast("other", 0.5)
    assert one.methods["park_kw"] == "learned" and not one.degraded
    assert one.values["park_kw"].tolist() == other.values["park_kw"].tolist()
    np.testing.assert_array_equal(*(each.records["park_kw"].forecast for each in (one, other)))
