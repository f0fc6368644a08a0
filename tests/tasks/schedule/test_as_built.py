"""Plants as they are built: the reported cases, and the examples day after day."""

import json
import shutil
from datetime import date, timedelta

import pytest

from tasks.report.sheet.handout import handout
from tasks.report.studies.periods import totals
from tasks.report.studies.simulation import verdict
from tasks.schedule.table import solve_table
from tasks.simulate.summary import simulation_json
from tasks.site.load import load_site, write_example
from tests.sites import DAY
from tests.tasks.replan.kit import planned, revised, settled
from tests.tasks.simulate.kit import simulated

QUICK = ("scenarios={draws: 8, keep: 1}", "forecast.history_days=10", "solve.workers=1")
BOILER = "demand_response={surplus: [{name: boiler, max_kw: %d, value_per_kwh: 0.12}]}"


@pytest.fixture
def solved(shared):
    def run(folder, *overrides, site="site.yaml", day="day.csv"):
        folder = shared / "inputs" / folder
        record = solve_table(load_site(folder / site, overrides, with_sources=False), folder / day)
        power = {}
        for row in record["dispatch"]:
            power.setdefault(row["asset"], []).append(round(row["power_kw"], 4))
        return record["runs"][0], power, [round(row["level"], 4) for row in record["storage"]]

    return run


def copied(shared, tmp_path, name):
    return shutil.copytree(shared / "inputs" / name, tmp_path / name, copy_function=shutil.copyfile)


def said(result):
    return " ".join(line.text for line in handout(result["record"]).lines).replace("\xa0", " ")


def test_the_genset_gives_what_a_shared_inverter_cannot(solved):
    keys = "pv.roof.dc_coupled_to=bank", "battery.bank.inverter_kw=30"
    run, power, _ = solved("shared-inverter", *keys)
    assert power["genset"] == [0] * 11 + [15] * 3 + [0] * 10
    assert run["expected_cost"] == pytest.approx(28.5)


def test_the_last_30_kwh_of_a_tapering_charge_take_three_hours(solved):
    _, power, levels = solved("charge-taper", "battery.bank.charge_taper_kw={0.8: 10}")
    assert levels[-1] == 190 and levels[-4] >= 160 and min(power["bank"][-3:]) >= -10


def test_a_full_charge_comes_from_the_sun(solved):
    run, _, levels = solved("full-charge", "battery.bank.full_charge_every_days=7")
    assert (levels[12], run["expected_cost"]) == (200, 0)


def test_the_spare_has_its_test_run_and_the_evening_peak(solved):
    keys = "must_run=false", "quiet_hours=[]", 'test_runs=[{start: "10:00", end: "11:00"}]'
    run, power, _ = solved("exercise-run", *(f"diesel.spare.{each}" for each in keys))
    assert [hour for hour, kw in enumerate(power["spare"]) if kw] == [10, 18, 19, 20]
    assert run["expected_cost"] == pytest.approx(451)


def test_a_boiler_takes_the_whole_gale_on_the_same_fuel(solved):
    run, power, _ = solved("wind-village", BOILER % 300, site="gale.yaml", day="gale.csv")
    assert (sum(power["boiler"]), run["fuel_l"]) == pytest.approx((-7200, 816))


def test_a_turbine_can_trip_and_the_sheet_says_so(shared, tmp_path):
    path, day = copied(shared, tmp_path, "wind-village") / "site.yaml", date(2026, 2, 20)
    planned(path, day, *QUICK, in_time=True)
    result = revised(path, f"{day} 10:00", *QUICK, turbine={"out_until": "2026-02-21 12:00"})
    assert not any(e["power_kw"] for e in result["record"]["dispatch"] if e["asset"] == "turbine")
    assert "turbine is out of service until 2026-02-21 12:00" in said(result)
    assert settled(path, day)["status"] == "optimal"
    rows = planned(path, day + timedelta(days=1), *QUICK)["record"]["dispatch"]
    wind = [row["available_kw"] for row in rows if row["asset"] == "turbine"]
    assert not any(wind[:12]) and any(wind[12:])


def test_a_simulation_shows_what_the_boiler_got_beside_the_fuel(shared, tmp_path):
    path = copied(shared, tmp_path, "wind-village") / "boiler.yaml"
    keys = [BOILER % 200, "fuel_unit=gal", *QUICK]
    period = simulated(path, 3, ["load_following", "day_ahead"], date(2026, 2, 20), keys)
    scored = simulation_json([period.result])
    own, table = scored["policies"]["day_ahead"], totals(scored, "simulated")
    assert own["surplus_kwh"] > 1500 and own["cost"] < 6713 - 1498
    assert table.header[2:4] == ("Fuel gal", "Surplus loads kWh")
    assert table.rows[1][2:4] == (f"{own['fuel_l'] / 3.7854:,.0f}", f"{own['surplus_kwh']:,.0f}")
    assert f"Surplus loads get {own['surplus_kwh']:,.0f} kWh" in verdict(scored)[0]


def test_priced_quiet_hours_turn_a_blackout_into_a_run(shared, tmp_path):
    path = copied(shared, tmp_path, "solar-village") / "site.yaml"
    state = path.parent / "low.yaml"
    state.write_text(json.dumps({"assets": {"battery": {"fraction": 0.22}}}))
    day, price = date(2026, 12, 10), "diesel.G40.quiet_hours_cost_per_h=5000"
    assert planned(path, day, *QUICK, state=state)["followed_unserved_kwh"] > 20
    result = planned(path, day, *QUICK, price, state=state)
    assert result["followed_unserved_kwh"] == result["unserved_kwh"] == 0
    assert "In quiet hours, run G40 only to avoid losing load." in said(result)


@pytest.mark.parametrize("follows", ["sheet", "orders"])
def test_quiet_hours_are_warned_of_only_if_what_is_followed_breaks_them(tmp_path, follows):
    """Running at night is the cheapest for the fixed orders. The sheet waits until load needs it."""
    path = write_example("solar-village", tmp_path)[0]
    keys = f"follows={follows}", "diesel.genset.quiet_hours_cost_per_h=0.01"
    keys += (
        'diesel.genset.quiet_hours=[{start: "00:00", end: "24:00"}]',
        "diesel.genset.test_runs=[]",
    )
    keys += ("battery.bank.capacity_kwh=3000", "battery.bank.final_fraction=0.75")
    result = planned(path, DAY, *QUICK, *keys, "battery.bank.full_charge_every_days=30")
    assert result["diesel_kwh"] > 0 and (result["followed_diesel_kwh"] > 0) == (follows == "orders")
    assert ("may have to run in its quiet hours" in result["said"]) == (follows == "orders")


def test_a_full_charge_that_the_sheet_misses_is_warned_of(tmp_path):
    keys = (
        "battery.bank.initial_days_since_full=7",
        "coordination.renewable_charging_only=true",
        "controller={panel: person}",
    )
    path = write_example("solar-village", tmp_path)[0]
    result = planned(path, DAY, *QUICK, *keys, "battery.bank.capacity_kwh=3000")
    assert "bank is due for a full charge, but misses it in 4 of 4 scenarios" in result["said"]
    assert result["said"].count("misses it") == 1


@pytest.mark.parametrize(
    ("name", "genset", "weekday", "hour"),
    [
        ("solar-village", "genset", 0, 9),
        pytest.param("wind-village", "spare", 1, 10, marks=pytest.mark.long),
    ],
)
def test_a_chained_fortnight_has_its_full_charges_and_test_runs(
    tmp_path, name, genset, weekday, hour
):
    path, since, heat = write_example(name, tmp_path)[0], [], 0
    for day in (DAY + timedelta(days=number) for number in range(14)):
        result = planned(path, day, *QUICK, "solve.gap=0.2")
        record, is_test_day = result["record"], day.weekday() == weekday
        assert result["followed_unserved_kwh"] == 0
        heat += result["followed_surplus_kwh"] or 0
        assert (f"Do the test run of {genset}" in said(result)) == is_test_day
        chances = [row["run_chance"] for row in record["followed_steps"] if row["asset"] == genset]
        assert chances[hour] == 1 or not is_test_day
        since += [e["days_since_full"] for e in record["states"] if e["moment"] == "start"][:1]
    if name == "solar-village":
        assert 1 < max(since) < 7 and sum(each < 1 for each in since[1:]) >= 1
    else:
        assert heat > 1000
