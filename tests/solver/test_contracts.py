"""Demand response and reserve, on cases solved on paper."""

from datetime import UTC, datetime, timedelta

import pytest

from solver import AssetState, PlanRejected, solve
from solver.devices.sheddable import Sheddable
from solver.verify import verify
from tests.kit import START, about, battery, genset, make_case, of, park, planned


def plant(**response):
    return {"diesel": [genset(max_kw=500)], "wind": [park()], "demand_response": response}


def charger(**keys):
    return {"name": "ev", "energy_kwh": 100, "max_kw": 40, "shortfall_cost_per_kwh": 0.5} | keys


def test_curtailment_reaches_the_demand_but_not_the_contracts():
    site = plant(curtailment_cost_per_kwh=0.5, sheddable=[{"name": "mill", "cost_per_h": 99}])
    outcome = planned(site, [80], park_kw=0, mill_kw=30)
    assert (of(outcome, "curtailment"), outcome.expected_cost) == (about([80]), about(70))


def test_shedding_is_paid_only_for_the_hours_off():
    outcome = planned(
        plant(sheddable=[{"name": "mill", "cost_per_h": 30}]), 0, park_kw=0, mill_kw=[20, 50]
    )
    assert (of(outcome, "mill", "is_on"), outcome.expected_cost) == ([1, 0], about(50))


def test_the_cap_on_shed_hours_goes_to_the_best_ones():
    mill = {"name": "mill", "cost_per_h": 1, "max_shed_h": 1.5}
    outcome = planned(plant(sheddable=[mill]), 0, park_kw=0, mill_kw=[20, 50, 40])
    assert of(outcome, "mill", "is_on") == [1, 0, 1]


def test_a_profile_runs_around_midnight():
    mill = Sheddable(name="mill", cost_per_h=1, profile_kw={"22:00": 40, "2:00": 0})
    hours = [START.replace(hour=hour) for hour in (0, 2, 12, 23)]
    assert mill.profile_at(hours).tolist() == about([20, 0, 20, 30])


def test_an_energy_contract_takes_cheap_power_up_to_its_limits():
    outcome = planned(plant(energy=[charger()]), 0, park_kw=[100, 0, 10])
    assert (of(outcome, "ev"), outcome.expected_cost) == (about([-40, 0, -10]), about(25))
    assert planned(plant(energy=[charger()]), 0, park_kw=[99] * 4).energy_kwh("ev") == about(100)


def test_windows_run_over_midnight_and_hold_whole_steps():
    ev = charger(windows=[{"start": "22:00", "end": "01:30"}])
    assert of(planned(plant(energy=[ev]), 0, park_kw=[99] * 3), "ev") == about([-40, 0, 0])


def test_the_look_ahead_is_owed_its_share_of_tomorrow():
    site = plant(enabled=False, energy=[charger(energy_kwh=48)])
    outcome = planned(site, [0] * 27, park_kw=0, options={"lookahead_h": 3})
    assert (outcome.expected_cost, outcome.objective) == about((48, 54))


def test_without_demand_response_everything_is_served():
    mill = {"name": "mill", "cost_per_h": 0}
    site = plant(enabled=False, curtailment_cost_per_kwh=0, sheddable=[mill], energy=[charger()])
    assert planned(site, [10] * 3, park_kw=0, mill_kw=5).expected_cost == about(145)


@pytest.mark.parametrize("enabled", [True, False])
def test_a_contract_that_cannot_fit_gives_a_plan_and_a_warning(enabled):
    site = plant(enabled=enabled, energy=[charger(energy_kwh=3000, max_kw=100)])
    outcome = planned(site, [0] * 24, park_kw=500)
    assert (outcome.energy_kwh("ev"), outcome.expected_cost) == about((2400, 300))
    assert "can receive at most 2,400 kWh" in outcome.warnings[0]


def test_unserved_energy_is_priced_and_announced():
    outcome = planned({"diesel": [genset()], "unserved_cost_per_kwh": 9}, [[50, 130], [50, 50]])
    assert outcome.expected_cost == about((150 + 270 + 100) / 2)
    assert "Unserved energy: 15.0 kWh expected, with a probability of 50.0%" in outcome.warnings[0]


def test_reserve_keeps_a_second_genset_spinning():
    spare = genset(name="spare", cost_per_h=7, cost_per_kwh=2)
    outcome = planned({"diesel": [genset(), spare], "reserve": {"demand_fraction": 0.25}}, [80, 81])
    assert of(outcome, "spare", "is_on") == [0, 1]


def test_reserve_for_renewables_limits_their_output():
    site = {"diesel": [genset(max_kw=30)], "wind": [park()], "reserve": {"renewable_fraction": 0.5}}
    assert of(planned(site, [60], park_kw=100), "park") == about([60])
    assert solve(make_case(site, [61], park_kw=100)).status == "infeasible"


@pytest.mark.parametrize(("fraction", "short"), [(0.1, 50), (0.3, 40), (1, 10)])
def test_a_store_backs_only_the_reserve_that_it_holds_energy_for(fraction, short):
    cells = battery(duration_h=2.5, depth_of_discharge=0.8, initial_fraction=fraction)
    cells |= {"capacity_kwh": 100, "final_fraction": 0}
    reserve = {"demand_fraction": 0.5, "duration_h": 1, "shortfall_cost_per_kwh": 0.1}
    outcome = planned(
        {"wind": [park()], "battery": [cells], "reserve": reserve}, [100], park_kw=100
    )
    assert of(outcome, "reserve", "shortfall_kw") == about([short])
    assert outcome.expected_cost == about(0.1 * short)


def evening(site, steps, **keys):
    return planned(site, [0] * steps, park_kw=0, start=START + timedelta(hours=18), **keys)


@pytest.mark.parametrize(("hours", "kwh"), [(48, 480), (30, 300)])
def test_each_calendar_day_has_its_own_quota(hours, kwh):
    site = plant(enabled=False, energy=[charger(energy_kwh=240)])
    power = of(planned(site, [0] * hours, park_kw=0), "ev")
    assert (sum(power[:24]), sum(power)) == about((-240, -kwh))


@pytest.mark.parametrize(("had", "owed"), [(None, 60), (0, 240), (200, 40), (300, 0)])
def test_a_quota_is_less_what_was_delivered(had, owed):
    site = plant(enabled=False, energy=[charger(energy_kwh=240)])
    outcome = evening(site, 30, state={"ev": AssetState(delivered_kwh=had)})
    assert (sum(of(outcome, "ev")[:6]), sum(of(outcome, "ev")[6:])) == about((-owed, -240))
    assert any("assumed to have received 180 kWh" in each for each in outcome.warnings) == (
        had is None
    )


def test_a_day_of_25_hours_has_one_quota():
    site = plant(enabled=False, energy=[charger(energy_kwh=240)]) | {"timezone": "Atlantic/Canary"}
    start = datetime(2026, 10, 23, 23, tzinfo=UTC)
    assert planned(site, [0] * 49, park_kw=0, start=start).energy_kwh("ev") == about(480)


@pytest.mark.parametrize(("before", "today"), [(None, 2), (1.5, 0), (1, 1), (5, 0)])
def test_the_cap_on_shedding_goes_by_calendar_day(before, today):
    site = plant(sheddable=[{"name": "mill", "cost_per_h": 1, "max_shed_h": 2}])
    outcome = evening(site, 12, mill_kw=10, state={"mill": AssetState(shed_h=before)})
    shed = 1 - outcome.orders["mill"]
    assert (shed[:6].sum(), shed[6:].sum()) == (today, 2)
    assert bool(outcome.warnings) == (before is None)


@pytest.mark.parametrize(("reserve_kw", "short"), [(None, 0), (10, 15), (0, 25)])
def test_only_the_headroom_that_the_site_names_counts_as_reserve(reserve_kw, short):
    reserve = {"demand_fraction": 0.5, "shortfall_cost_per_kwh": 1}
    site = {"diesel": [genset(ramp_kw_per_h=10, reserve_kw=reserve_kw)], "reserve": reserve}
    outcome = planned(site, [50])
    assert of(outcome, "reserve", "shortfall_kw") == about([short])
    outcome.plan.values["reserve"]["shortfall_kw"] -= 1
    with pytest.raises(PlanRejected, match="reserve: reserve"):
        verify(outcome.case, outcome.plan)
