"""Gensets, PV and wind, on cases solved on paper."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pvlib
import pytest

from solver import AssetState, solve
from tests.kit import about, genset, make_case, of, park, planned

BACKUP = genset(name="backup", max_kw=1000, cost_per_kwh=10)


def test_the_objective_uses_chords_and_the_cost_the_exact_quadratic():
    unit = genset(min_kw=10, max_kw=110, cost_per_h=2, cost_per_kwh=0.5, cost_per_kw2_h=0.01)
    outcome = planned({"diesel": [unit]}, [10, 60, 65, 0])
    linear = 3 * 2 + 0.5 * 135
    assert outcome.expected_cost == about(linear + 0.01 * (10**2 + 60**2 + 65**2))
    assert outcome.objective == about(linear + 0.01 * (10**2 + 60**2 + (60**2 + 70**2) / 2))
    assert of(outcome, "genset", "is_on") == [1, 1, 1, 0]


@pytest.mark.parametrize(("minutes", "cost"), [(15, 12.5), (30, 25), (60, 50)])
def test_costs_scale_with_the_step(minutes, cost):
    plant = {"step_minutes": minutes, "diesel": [genset(cost_per_h=10)]}
    assert planned(plant, [40]).expected_cost == about(cost)


def test_the_limits_leave_the_rest_to_a_dearer_genset():
    outcome = planned({"diesel": [genset(min_kw=30), BACKUP]}, [20, 50, 130])
    assert of(outcome, "genset") == about([0, 50, 100])
    assert outcome.expected_cost == about(150 + 10 * 50)


def test_the_ramp_holds_both_ways_but_not_into_an_unknown_first_step():
    outcome = planned({"diesel": [genset(ramp_kw_per_h=30), BACKUP]}, [100, 100, 40, 100, 100])
    assert of(outcome, "genset") == about([100, 70, 40, 70, 100])


def test_a_genset_whose_least_load_exceeds_its_ramp_can_start_and_stop():
    unit = genset(min_kw=50, ramp_kw_per_h=10)
    outcome = planned({"diesel": [unit, BACKUP]}, [0, 100, 100, 100, 0])
    assert of(outcome, "genset") == about([0, 50, 60, 50, 0])


@pytest.mark.parametrize(("start_cost", "is_on", "cost"), [(3, [1, 0, 1], 36), (8, [1, 1, 1], 43)])
def test_a_start_is_paid_unless_idling_is_cheaper(start_cost, is_on, cost):
    unit = genset(cost_per_h=5, start_cost=start_cost, initial_on=False)
    outcome = planned({"diesel": [unit]}, [10, 0, 10])
    assert (of(outcome, "genset", "is_on"), outcome.expected_cost) == (is_on, about(cost))


def test_minimum_up_time():
    unit = genset(cost_per_h=1, min_up_h=2.5, initial_on=False)
    assert of(planned({"diesel": [unit]}, [10, 0, 0, 0, 0]), "genset", "is_on") == [1, 1, 1, 0, 0]


def test_minimum_down_time():
    unit = genset(min_kw=10, min_down_h=2)
    outcome = planned({"diesel": [unit, BACKUP]}, [50, 0, 20, 20])
    assert of(outcome, "genset") == about([50, 0, 0, 20])


def test_a_rest_that_began_yesterday_is_finished():
    unit = genset(min_down_h=3, initial_on=False, initial_hours=1)
    assert of(planned({"diesel": [unit, BACKUP]}, [50] * 3), "genset") == about([0, 0, 50])


def test_a_start_at_2330_holds_until_0230_and_ramps_over_midnight():
    unit = genset(min_kw=20, cost_per_h=1, min_up_h=3, ramp_kw_per_h=40, initial_on=False)
    plant = {"step_minutes": 30, "diesel": [unit, BACKUP]}
    plant["dump_cost_per_kwh"] = 0
    today = planned(plant, [0] * 47 + [20])
    state = today.end_state()
    assert state["genset"] == AssetState(None, True, 0.5, pytest.approx(20))
    tomorrow = planned(plant, [45] + [0] * 7, state=state)
    assert of(tomorrow, "genset") == about([40, 20, 20, 20, 20, 0, 0, 0])


def test_hours_in_a_state_add_up_across_days():
    state = {"genset": AssetState(is_on=True, hours_in_state=5)}
    outcome = planned({"diesel": [genset()]}, [10, 10], state=state)
    assert outcome.end_state()["genset"].hours_in_state == 7


def test_an_outage_blocks_every_step_that_it_touches_in_local_time():
    unit = genset(outages=[{"start": "2026-06-01 02:30", "end": "2026-06-01 04:00"}])
    outcome = planned({"timezone": "Atlantic/Canary", "diesel": [unit, BACKUP]}, [50] * 4)
    assert of(outcome, "genset") == about([50, 0, 0, 50])


def test_an_outage_overrides_yesterdays_ramp_and_minimum_time():
    outage = {"start": "2026-06-01 01:00", "end": "2026-06-02"}
    unit = genset(ramp_kw_per_h=10, min_up_h=5, outages=[outage])
    state = {"genset": AssetState(None, True, 1, 100)}
    outcome = planned({"diesel": [unit, BACKUP]}, [100] * 3, state=state)
    assert of(outcome, "genset") == about([100, 0, 0])
    assert "before its minimum up time" in outcome.warnings[0]


def test_fuel_is_reported_only_when_every_genset_has_a_curve():
    unit = genset(cost_per_h=1, fuel_l_per_h=2, fuel_l_per_kwh=0.25)
    outcome = planned({"diesel": [unit]}, [40, 0, 80])
    assert (outcome.burnt("fuel_l"), outcome.burnt("co2_kg")) == about((34, 34 * 2.68))
    assert planned({"diesel": [unit, BACKUP]}, [40]).burnt("fuel_l") is None


def test_the_empirical_pv_model_and_its_cap():
    array = {"name": "pv", "model": "empirical", "rated_kw": 100, "efficiency": 0.2}
    outcome = planned({"pv": [array]}, 0, ghi_w_m2=[0, 500, 1000], temp_c=20)
    assert of(outcome, "pv", "available_kw") == about([0, 12.5 + 30 + 19.6, 110])


def test_pvwatts_follows_rating_heat_and_orientation():
    def available(temp_c=25, **keys):
        plant = {"latitude": 45, "longitude": 0, "pv": [{"name": "pv", "rated_kw": 100} | keys]}
        noon = datetime(2026, 3, 20, 11, 30, tzinfo=UTC)
        return of(
            planned(plant, 0, ghi_w_m2=[700], temp_c=temp_c, start=noon), "pv", "available_kw"
        )[0]

    # 70 kW, less 1 % at the glass, 7.6 % for cells at 46 °C, 14 % of losses, and 3.7 % in the inverter.
    assert available() == pytest.approx(70 * 0.99 * 0.924 * 0.86 * 0.9627, rel=2e-3)
    assert available(temp_c=40) < available() < available(tilt_deg=45)
    assert available(tilt_deg=45, azimuth_deg=0) < available() / 2
    assert available(inverter_kw=30) == about(30)


@pytest.mark.parametrize(
    ("latitude", "tilt", "facing", "wind"),
    [(18, 15, 180, 7), (60, 45, 180, 3), (-35, 90, 90, 12), (45, 0, 180, None)],
)
def test_pvwatts_is_within_a_hundredth_of_pvlibs_chain(latitude, tilt, facing, wind):
    start = datetime(2026, 3, 1, tzinfo=UTC)
    middles = pd.date_range(start, periods=24, freq="h") + pd.Timedelta(minutes=30)
    place = pvlib.location.Location(latitude, 0)
    sun = place.get_solarposition(middles)
    ghi = pvlib.clearsky.haurwitz(sun.apparent_zenith).ghi * np.tile([1, 0.7, 0.3], 8)
    weather = pvlib.irradiance.erbs(ghi, sun.zenith, middles).assign(
        ghi=ghi, temp_air=20, wind_speed=wind or 1
    )
    system = pvlib.pvsystem.PVSystem(
        surface_tilt=tilt,
        surface_azimuth=facing,
        module_parameters={"pdc0": 100, "gamma_pdc": -0.0037},
        inverter_parameters={"pdc0": 100 / 0.96},
        module_type="glass_polymer",
        racking_model="open_rack",
    )
    chain = pvlib.modelchain.ModelChain.with_pvwatts(system, place).run_model(weather)
    array = {"name": "pv", "rated_kw": 100, "tilt_deg": tilt, "azimuth_deg": facing}
    plant = {"latitude": latitude, "longitude": 0, "pv": [array]}
    columns = {"ghi_w_m2": list(ghi), "temp_c": 20} | ({"wind_m_s": wind} if wind else {})
    ours = of(planned(plant, 0, start=start, **columns), "pv", "available_kw")
    theirs = chain.results.ac.fillna(0).to_numpy()
    assert abs(ours - theirs).sum() < 0.01 * theirs.sum()


def test_the_cubic_wind_curve_at_the_hub():
    speeds = {"cut_in_m_s": 2, "rated_m_s": 10, "cut_out_m_s": 20, "alpha": 0.1, "beta": 0.005}
    hub = {"hub_height_m": 40, "shear_exponent": 0.5, "efficiency": 0.5}
    turbine = {"name": "wind", "rated_kw": 100, **speeds, **hub}
    outcome = planned({"wind": [turbine]}, 0, wind_m_s=[0.9, 2.5, 6, 10, 10.1])
    assert of(outcome, "wind", "available_kw") == about([0, 6, 50, 50, 0])


def test_a_makers_curve_gives_nothing_past_its_ends():
    turbine = {"name": "wind", "rated_kw": 100, "power_curve_kw": {12: 100, 4: 20, 25: 100}}
    outcome = planned({"wind": [turbine]}, 0, wind_m_s=[3, 8, 25, 26])
    assert of(outcome, "wind", "available_kw") == about([0, 60, 100, 0])


def test_renewables_are_curtailed_and_paid_only_for_what_is_used():
    plant = {"diesel": [genset()], "wind": [park(cost_per_kwh=0.2, rated_kw=60)]}
    outcome = planned(plant, [50, 50, 90], park_kw=[80, 30, 80])
    assert of(outcome, "park") == about([50, 30, 60])
    assert outcome.expected_cost == about(0.2 * 140 + 50)


def test_a_plant_with_no_devices():
    assert planned({}, [0, 0]).expected_cost == 0
    assert planned({"unserved_cost_per_kwh": 2}, [[5], [15]]).expected_cost == about(20)
    assert solve(make_case({}, [5])).status == "infeasible"


def test_a_case_refuses_scenarios_that_do_not_fit_the_plant():
    with pytest.raises(ValueError, match="park_kw"):
        make_case({"wind": [park()]}, [1])
    with pytest.raises(ValueError, match="demand_kw"):
        make_case({}, [np.nan])
    with pytest.raises(ValueError, match="sum to 1"):
        make_case({}, [[1], [2]], probability=[0.5, 0.4])
    with pytest.raises(ValueError, match="lacks"):
        make_case({}, [1], state={"ghost": AssetState()})


@pytest.mark.parametrize("is_on", [True, None])
@pytest.mark.parametrize(("demand", "power"), [([100, 100], [50, 60]), ([0, 0], [0, 0])])
def test_a_genset_measured_below_its_least_load_can_reach_it_or_stop(is_on, demand, power):
    unit, state = genset(min_kw=50, ramp_kw_per_h=10), AssetState(is_on=is_on, power_kw=5)
    outcome = planned({"diesel": [unit, BACKUP]}, demand, state={"genset": state})
    assert of(outcome, "genset") == about(power)


@pytest.mark.parametrize(("sudden", "before"), [(False, 30), (True, 90)])
def test_a_genset_ramps_down_for_an_outage_unless_it_is_sudden(sudden, before):
    outage = {"start": "2026-06-01 01:00", "end": "2026-06-01 02:00", "sudden": sudden}
    outcome = planned({"diesel": [genset(ramp_kw_per_h=30, outages=[outage]), BACKUP]}, [90, 90])
    assert of(outcome, "genset") == about([before, 0])


def test_an_order_of_nan_leaves_its_step_free():
    case = make_case({"diesel": [genset(cost_per_h=1), BACKUP]}, [50, 50, 0, 0])
    outcome = solve(case, {"genset": np.array([np.nan, 0, np.nan, 1])})
    assert of(outcome, "genset", "is_on") == [1, 0, 0, 1]
