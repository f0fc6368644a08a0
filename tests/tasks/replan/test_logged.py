"""Plans and revisions that start from the plant's own logs, and follow the day's readings."""

import numpy as np
import pandas as pd
import pytest

from tasks.forecast.validated import readings_of
from tasks.schedule.logged import newest_readings
from tasks.schedule.state import starting_state
from tasks.site.load import load_site
from tests.sites import DAY, UPDATED, begin, forecast_of, write_site
from tests.tasks.replan.kit import MAIN, planned, prepared, revision, state_file

LOG = {"path": "log.csv", "timezone": "UTC"}
LOGS = {
    "levels": [LOG | {"name": "battery", "column": "SOC (%)"}],
    "running": [LOG | {"name": "genset", "column": "Genset"}],
}


def steady(folder, until, level=40, load=None, **keys):
    """10 kW all day, from a lossless battery of 1,000 kWh: it falls by 1 % an hour."""
    times = pd.date_range("2026-10-01", "2026-10-22", freq="h", tz="UTC", name="time")
    battery = {"name": "battery", "capacity_kwh": 1000, "power_kw": 50, "efficiency": 1}
    battery |= {"depth_of_discharge": 1, "initial_fraction": 0.8, "final_fraction": 0}
    plant = {"timezone": "UTC", "series": [], "wind": [], "demand_response": {}}
    plant |= {"battery": [battery], "diesel": [MAIN], "measured": LOGS, "follows": "orders"}
    table = pd.DataFrame({"demand_kw": 10.0}, times) if load is None else load
    path = write_site(folder, table, **plant | UPDATED | keys)
    rows = pd.date_range(end=until, periods=5, freq="h", name="time")
    log = pd.DataFrame({"SOC (%)": level, "Genset": ["on", "on", "off", "off", "off"]}, rows)
    log.to_csv(folder / "log.csv")
    return path


def start_of(path, state=None):
    run = begin(path)
    return starting_state(run.file, DAY, run.home, state, readings=readings_of(forecast_of(run)[0]))


def test_a_reading_at_midnight_is_the_state_unless_a_file_gives_another(tmp_path):
    path = steady(tmp_path, "2026-10-20 00:00")
    start = start_of(path)
    assert start.state["battery"].fraction == 0.4 and not start.warnings
    assert (start.state["genset"].is_on, start.state["genset"].hours_in_state) == (False, 2)
    given = state_file(path, assets={"battery": {"fraction": 0.9}})
    assert start_of(path, given).state["battery"].fraction == 0.9


@pytest.mark.parametrize(
    ("has_plan", "by"), [(False, "the site's usual strategy"), (True, "the plan in")]
)
@pytest.mark.parametrize(("until", "age"), [("2026-10-19 15:00", 9), ("2026-10-18 22:00", 26)])
def test_an_earlier_reading_is_carried_on_and_its_age_is_told(tmp_path, has_plan, by, until, age):
    path = steady(tmp_path, until, 60)
    if has_plan:
        planned(path, DAY.replace(day=19))
    start = start_of(path)
    assert start.state["battery"].fraction == pytest.approx(0.6 - age / 100, abs=0.002)
    assert f"logged at {until}, {age}.0 h before, and projected forward with {by}" in start.source


def test_a_revision_starts_from_the_newest_reading_before_it(tmp_path):
    planned(path := steady(tmp_path, "2026-10-20 00:00", 80))
    steady(tmp_path, "2026-10-20 09:00", [36, 34.5, 33, 31.5, 30])
    assert prepared(revision(path, "12:00")).start.state["battery"].fraction == pytest.approx(
        0.27, abs=0.002
    )
    assert prepared(revision(path, "07:00")).start.state["battery"].fraction == pytest.approx(0.33)


@pytest.mark.parametrize(
    ("until", "level", "said"),
    [
        ("2026-10-15 00:00", 40, "The log of battery has no usable reading in the 48 h"),
        ("2026-10-20 00:00", 65535, "The log of battery has no usable reading"),
        ("2026-10-20 00:00", "full", "The logged state of battery is not used."),
    ],
)
def test_a_log_that_is_old_or_faulty_is_named_and_not_used(tmp_path, until, level, said):
    start = start_of(steady(tmp_path, until, level))
    assert start.state["battery"].fraction == 0.8 and said in " ".join(start.warnings)


@pytest.mark.parametrize(
    ("levels", "expected", "said"),
    [
        (
            [44, 43, 42, 41, 0],
            0.40,
            "reads 0%, but according to its measured power it cannot be under",
        ),
        (
            [44, 43, 100, 100, 100],
            0.40,
            "reads 100%, but according to its measured power it cannot be over",
        ),
        (
            [44, 43, 42, 41, 32],
            0.40,
            "reads 32%, but according to the other meters it cannot be under",
        ),
        ([44, 0, 42, 41, 39], 0.39, ""),
    ],
)
def test_a_level_that_cannot_be_true_is_left_out(tmp_path, levels, expected, said):
    path = steady(tmp_path, "2026-10-19 12:00", levels)
    start = start_of(path)
    assert start.state["battery"].fraction == pytest.approx(expected - 0.12, abs=0.011)
    assert said in " ".join(start.warnings) and bool(said) == bool(start.warnings)


@pytest.mark.parametrize(
    ("case", "said"), [("soc-zero", "reads 0%"), ("soc-frozen", "stays at 88% for over a day")]
)
def test_the_reported_gauges_are_not_believed(shared, tmp_path, case, said):
    file, warnings = load_site(shared / f"inputs/{case}/site.yaml"), []
    table = pd.read_csv(file.path.with_name("meter.csv"), index_col=0, parse_dates=True)
    table = table.tz_localize(file.site.timezone).tz_convert("UTC")
    powers = {"demand_kw": table["Load (kW)"], "solar_kw": table["PV (kW)"]}
    (reading,) = newest_readings(file, tmp_path, table.index[-1], powers, warnings)
    assert said in warnings[0] and reading.time < table.index[-1] and reading.state.fraction > 0.7


def test_a_long_table_gives_the_level_of_the_sensor_that_is_named(tmp_path):
    own = LOG | {"name": "battery", "column": "sensor.soc", "unit": "%"}
    path = steady(tmp_path, "2026-10-20", measured={"levels": [own]})
    (tmp_path / "log.csv").write_text(
        "entity_id,state,last_changed\n"
        "sensor.soc,37,2026-10-19T23:10:00Z\nsensor.soc,36,2026-10-19T23:55:00Z\n"
        "sensor.volts,51,2026-10-19T23:58:00Z\n"
    )
    assert start_of(path).state["battery"].fraction == pytest.approx(0.36)


def noisy(until="2026-10-22"):
    times = pd.date_range("2026-09-15", until, freq="h", tz="UTC", name="time")
    return pd.DataFrame({"demand_kw": np.random.default_rng(0).normal(50, 2, len(times))}, times)


@pytest.mark.parametrize("factor", [1.5, 0.6])
def test_a_revision_follows_a_real_change_of_load_in_size(tmp_path, factor):
    load = noisy()
    load.loc["2026-10-20 03:00":] *= factor
    planned(path := steady(tmp_path, "2026-10-20", load=load, measured=None))
    found = prepared(revision(path, "12:00"))
    assert found.forecast.values["demand_kw"].mean() == pytest.approx(50 * factor, rel=0.05)
    assert found.sample.draws.values["demand_kw"].mean() == pytest.approx(50 * factor, rel=0.05)
    assert not found.warnings


def test_a_revision_says_when_its_newest_reading_is_old(tmp_path):
    planned(path := steady(tmp_path, "2026-10-20", load=noisy("2026-10-20 01:00"), measured=None))
    (said,) = prepared(revision(path, "15:00")).warnings
    assert said.startswith(
        "The newest reading of demand_kw is 13 h old: it ends at 2026-10-20 02:00"
    )
