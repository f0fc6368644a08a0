"""`skerry check`: what it says of a site, what it doubts, and what it refuses."""

import pytest

from tasks.site.load import write_example
from tests.sites import DAY, METER, meter, write_site
from tests.tasks.replan.kit import planned, two_gensets


@pytest.fixture
def check(skerry, tmp_path):
    def run(site, *overrides, day=DAY, more=()):
        sets = [f"--set={each}" for each in ("forecast.history_days=10", *overrides)]
        return skerry("check", site, "--date", day, "--home", tmp_path / "home", *sets, *more)

    return run


@pytest.fixture
def utility(tmp_path):
    return write_example("utility", tmp_path)[0]


def short_site(folder, **changes):
    return write_site(folder, meter("2026-10-14", "2026-10-22"), **changes)


def test_it_says_what_it_understood_and_writes_nothing(check, utility, tmp_path):
    ran = check(utility)
    assert (ran.code, ran.err, (tmp_path / "home").exists()) == (0, "", False)
    assert "Warnings" not in ran.out
    for said in (
        "G3: 50 to 200 kW",
        # 18 l at 1.20, and 3 of maintenance, for 50 kWh.
        "at minimum load: 18 l/h, 0.360 l and 0.492 EUR per kWh",
        "at full load: 57 l/h, 0.285 l and 0.357 EUR per kWh",
        "battery: 600 kWh, used from 20% to full, so it can deliver 456 kWh",
        "desalination: on or off, 90 kW for 4 h a day",
        "10% of the load, plus 30% of solar's output",
        "Gensets, PV and wind may all charge the storage",
        "G1, G2 take turns",
        "672 rows, 60 minutes apart, from 2024-03-04 00:00 to 2024-03-31 23:00, Atlantic/Cape_Verde",
        "solar_kw: from 'PV (kW)', in kW",
        "10.0 days are usable by 2026-10-19 15:00",
        "From the site file, because there is no measured state",
    ):
        assert said in ran.out


def test_valid_but_unlikely_settings_get_warnings(check, utility):
    ran = check(
        utility,
        "diesel.G3.fuel_curve_l_per_h={25: 42, 100: 139}",
        "diesel.G2.cost_per_kwh=0.3",
        "unserved_cost_per_kwh=1.5",
        "demand_response.switched.desalination.windows=[{start: '10:30', end: '14:00'}]",
        "series.solar.scale=2",
        "demand.scale=0.001",
    )
    assert ran.code == 0
    for doubt in (
        "G3 burns 1.39 l per kWh",
        "G2's cost_per_kwh is paid on top",
        "A kWh from G3 at full load costs 1.698 EUR",
        "duty_order has no effect",
        "its windows allow only 3 h",
        "is limited to its rated_kw of 550",
        "Demand peaks at 0.5",
    ):
        assert doubt in ran.out.partition("Warnings")[2]


def test_every_problem_is_listed_at_once(check, tmp_path):
    site = short_site(
        tmp_path,
        series=[METER | {"name": "park", "column": "gone"}],
        pv=[{"name": "roof", "model": "series", "rated_kw": 5}],
    )
    (tmp_path / "state.yaml").write_text("assets: {battery: {fraction: 2}}")
    ran = check(site, day="2026-10-16", more=("--state", tmp_path / "state.yaml"))
    assert ran.code == 2 and "has 4 problems" in ran.err and "genset: 20 to 150 kW" in ran.out
    for cause in ("roof needs an entry", "1.6 days of usable", "no column 'gone'", "fraction"):
        assert cause in ran.err


def test_data_that_would_stop_a_run_is_refused(check, tmp_path):
    table = meter("2026-10-14", "2026-10-22")
    table.loc["2026-10-20 09:00", "demand_kw"] = -50
    ran = check(write_site(tmp_path, table), "demand.use=observed")
    assert ran.code == 2 and "demand_kw is -50, below zero" in ran.err


def test_a_forecast_that_does_not_reach_the_day_is_unavailable(check, tmp_path):
    ran = check(short_site(tmp_path), "demand.use=forecast", day="2026-10-23")
    assert ran.code == 4 and "Get a newer one" in ran.err


def test_a_fallback_that_a_run_would_not_yet_read_is_checked(check, tmp_path):
    ran = check(short_site(tmp_path), "demand.use=forecast", "demand.history={path: gone.csv}")
    assert ran.code == 2 and "demand.history: No file is at" in ran.err


def test_meters_are_read_and_only_warn(check, tmp_path):
    (tmp_path / "log.csv").write_text("date,litres\n2026-10-17,410\n2026-10-18,420\n")
    measured = {"daily_litres": {"path": "log.csv", "unit": "l"}, "output": {"path": "gone.csv"}}
    ran = check(short_site(tmp_path, measured=measured))
    assert ran.code == 0 and "log.csv gives 420 l for 2026-10-18" in ran.out
    assert "measured.output cannot be read" in ran.out


def test_the_state_is_the_last_plans_and_the_home_stays_as_it_was(check, tmp_path):
    def kept():
        return {path: path.stat().st_mtime_ns for path in (tmp_path / "home").rglob("*")}

    run_id = planned(site := two_gensets(tmp_path))["run_id"]
    before, ran = kept(), check(site, day="2026-10-21")
    assert f"From the end of the previous day's plan ({run_id})." in ran.out
    assert "genset is on" in ran.out and kept() == before
