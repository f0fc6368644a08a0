"""Faults in files, from the reading to what a run, a settlement or a simulation says."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from tasks.errors import BadInput
from tasks.forecast.feeds import feeds
from tasks.forecast.gather import SourceLoader
from tasks.past.measured import measured_days
from tasks.past.record import actual_day
from tests.sites import DAY, METER, begin, forecast_of, meter, record_of, write_site
from tests.tasks.ingest.kit import nws

HISTORY = {"path": "meter.csv", "time_marks": "start"}
CURVE = {"name": "park", "rated_kw": 100, "power_curve_kw": {3: 0, 12: 100}}
SUNNY = {"latitude": 28, "longitude": -18, "series": [], "wind": [CURVE]}


def short_meter():
    return meter("2026-10-08", "2026-10-22")


def messages(run):
    return [row["message"] for row in record_of(run)["warnings"]]


def windy_site(folder, history=True):
    weather = {"path": "grid.json", "use": "forecast"} | ({"history": HISTORY} if history else {})
    table = short_meter().assign(wind_m_s=lambda t: t.park_kw / 25)
    return begin(write_site(folder, table, weather=weather, **SUNNY))


def issue(run, hours_ago=1, wrong=slice(0), value=None):
    times = pd.date_range(run.day.planning_time, periods=48, freq="h")
    speeds = np.array(20 + np.arange(48) % 5, object)
    speeds[wrong] = value
    pairs = [(f"{time.isoformat()}/PT1H", kmh) for time, kmh in zip(times, speeds, strict=True)]
    issued = run.day.planning_time - timedelta(hours=hours_ago)
    text = nws(issued.isoformat(), windSpeed=("km_h-1", pairs))
    (run.file.path.parent / "grid.json").write_text(text)


@pytest.mark.parametrize(
    ("wrong", "value", "cause"), [(slice(15, 21), None, "no value"), (15, 3600, "1,000 is outside")]
)
def test_a_fresh_forecast_with_holes_or_a_wild_value_falls_back(tmp_path, wrong, value, cause):
    run = windy_site(tmp_path)
    issue(run, 1, wrong, value)
    forecast = forecast_of(run)[1]
    assert forecast.methods["wind_m_s"] == "history" and cause in forecast.degraded[0]
    issue(run, 3)
    assert not forecast_of(run)[1].degraded
    issue(run, 1, wrong, value)
    forecast = forecast_of(run)[1]
    assert forecast.methods["wind_m_s"] == "forecast"
    assert cause in forecast.degraded[0] and "earlier forecast" in forecast.degraded[0]


def test_with_no_fallback_a_wild_value_is_filled_and_a_long_hole_is_refused(tmp_path):
    run = windy_site(tmp_path, history=False)
    issue(run, 1, 15, 3600)
    forecast = forecast_of(run)[1]
    assert forecast.values["wind_m_s"].max() < 7 and "There is no fallback" in forecast.degraded[0]
    issue(run, 1, slice(15, 21))
    with pytest.raises(BadInput, match="wind_m_s is missing at 2026-10-20 06:00"):
        forecast_of(run)


def test_a_forecast_file_that_cannot_be_read_falls_back(tmp_path):
    run = windy_site(tmp_path)
    (tmp_path / "grid.json").write_text('{"properties": {"upd')
    forecast = forecast_of(run)[1]
    assert forecast.methods["wind_m_s"] == "history" and "grid.json" in forecast.degraded[0]


def test_an_issued_load_forecast_is_set_against_the_meter(tmp_path):
    (short_meter()[["demand_kw"]] / 10).to_csv(tmp_path / "vendor.csv")
    history = HISTORY | {"column": "demand_kw"}
    demand = METER | {"path": "vendor.csv", "use": "forecast", "history": history}
    forecast = forecast_of(begin(write_site(tmp_path, short_meter(), demand=demand)))[1]
    assert "Recent days averaged" in forecast.degraded[0]


def test_a_spike_is_named_in_the_warnings_of_the_run(tmp_path):
    table = short_meter()
    table.loc["2026-10-15 19:00", "demand_kw"] = 65535
    (said,) = (each for each in messages(begin(write_site(tmp_path, table))) if "spike" in each)
    assert "65,535 kW" in said and "2026-10-15 20:00" in said


def test_a_day_is_not_settled_or_simulated_on_a_faulty_meter(tmp_path):
    def measured(table):
        run = begin(write_site(tmp_path, table))
        loader = SourceLoader(run.site, tmp_path, run.home, run.day, run.day)
        return run.site, run.day, [loader.actual(feed, run.day) for feed in feeds(run.site)]

    table = short_meter()
    table.loc["2026-10-20 12:00", "demand_kw"] = 400
    site, day, every = measured(table)
    (simulated,) = measured_days(site, [DAY], every)
    for actual in (actual_day(site, day, every), simulated.actual):
        assert actual.values["demand_kw"].max() < 110
    assert "a spike to 400 kW" in simulated.remark

    table.loc["2026-10-17":, "demand_kw"] /= 10
    site, day, every = measured(table)
    with pytest.raises(BadInput, match="a change of unit or scale"):
        actual_day(site, day, every)
    (simulated,) = measured_days(site, [DAY], every)
    assert simulated.actual is None and "a change of unit or scale" in simulated.remark


@pytest.mark.parametrize(("latitude", "top", "is_wrong"), [(28, 1, True), (-28, 100, False)])
def test_a_curve_in_per_unit_and_panels_that_face_the_pole_warn(tmp_path, latitude, top, is_wrong):
    table = short_meter().assign(wind_m_s=lambda t: t.park_kw / 25)
    table["temp_c"] = table.demand_kw / 4
    keys = SUNNY | {
        "latitude": latitude,
        "wind": [CURVE | {"power_curve_kw": {3: 0, 12: top}}],
        "pv": [{"name": "roof", "rated_kw": 10, "tilt_deg": 25, "azimuth_deg": 0}],
    }
    table["ghi_w_m2"] = 300.0 * table.index.hour.isin(range(9, 17)) * table.demand_kw / 80
    said = " ".join(messages(begin(write_site(tmp_path, table, weather=METER, **keys))))
    assert ("in per unit" in said, "roof faces" in said) == (is_wrong, is_wrong)
