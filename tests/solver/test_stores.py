"""Stores and the coordination rules, on cases solved on paper."""

import pytest

from solver import AssetState, solve
from solver.algorithms.appraise import appraise
from tests.kit import about, battery, genset, hydro, make_case, of, park, planned

EMPTY, DRAINABLE = {"initial_fraction": 0}, {"final_fraction": 0}


def plant(**keys):
    return {"diesel": [genset(max_kw=500)], "wind": [park()]} | keys


def hydrogen(**keys):
    machines = {"electrolyser_kw": 100, "fuel_cell_kw": 50}
    rates = {"electrolyser_kwh_per_kg": 50, "fuel_cell_kwh_per_kg": 20}
    return {"name": "h2", "tank_kg": 10, **machines, **rates} | keys


def test_a_battery_loses_energy_each_way():
    outcome = planned(plant(battery=[battery(efficiency=0.9, **EMPTY)]), [0, 100], park_kw=[100, 0])
    assert of(outcome, "battery", "level_kwh") == about([90, 0])
    assert outcome.expected_cost == about(100 - 81)


def test_a_batterys_power_and_depth():
    cells = battery(duration_h=4, depth_of_discharge=0.6, **DRAINABLE)
    assert planned(plant(battery=[cells]), [100], park_kw=0).diesel_kwh == about(75)
    assert planned(plant(battery=[cells]), [100] * 4, park_kw=0).diesel_kwh == about(340)


def test_quadratic_wear_spreads_the_discharge():
    cells = battery(cost_per_kw2_h=0.004, **DRAINABLE)
    outcome = planned(plant(battery=[cells]), [100, 100], park_kw=0)
    assert of(outcome, "battery") == about([50, 50])
    assert outcome.expected_cost == about(100 + 2 * 0.004 * 50**2)


def test_the_end_target_holds_however_dear():
    outcome = planned(plant(battery=[battery()]), [100, 0], park_kw=[0, 30])
    assert (of(outcome, "battery"), outcome.warnings) == (about([30, -30]), ())


def test_a_battery_below_its_floor_recovers_first():
    cells = battery(depth_of_discharge=0.7, initial_fraction=0.1, **DRAINABLE)
    wind = park(cost_per_kwh=0.1)
    outcome = planned(
        plant(battery=[cells], wind=[wind]), [50, 0, 50, 0, 0], park_kw=[0, 15, 0, 50, 50]
    )
    assert of(outcome, "battery", "level_kwh") == about([10, 25, 25, 30, 30])
    assert "starts at 10.0 kWh, below its minimum of 30.0 kWh" in outcome.warnings[0]


def test_an_unreachable_end_target_gives_a_plan_and_a_shortfall():
    cells = battery(initial_fraction=0.5, final_fraction=1)
    outcome = planned(plant(battery=[cells]), [[40, 40], [60, 60]], park_kw=0)
    assert of(outcome, "battery", "level_kwh") == about([50, 50])
    assert outcome.objective == outcome.expected_cost == about(100)
    assert "shortfall is 50.0 kWh expected" in outcome.warnings[0]


@pytest.mark.parametrize("mode", ["two_stage", "per_scenario"])
def test_an_end_target_gives_way_before_load_is_cut(mode):
    site = plant(battery=[battery()], unserved_cost_per_kwh=5)
    outcome = planned(site, [[530], [100]], park_kw=0, options={"mode": mode})
    assert outcome.energy_kwh("unserved") == 0
    assert [of(outcome, "battery", scenario=n) for n in (0, 1)] == [about([30]), about([0])]


@pytest.mark.parametrize(("value", "given"), [(0.9, 40), (1.1, 0)])
def test_a_priced_target_is_the_value_of_stored_energy(value, given):
    outcome = planned(plant(battery=[battery(shortfall_cost_per_kwh=value)]), [40], park_kw=0)
    assert of(outcome, "battery") == about([given])
    assert outcome.expected_cost == about(40 - given)
    assert outcome.objective == about(40 - given + value * given)


def test_full_stores_do_not_burn_an_excess():
    held = genset(min_kw=50, min_up_h=2, initial_on=True, initial_hours=0)
    stores = {"battery": [battery(efficiency=0.5)], "pumped_hydro": [hydro(efficiency=0.5)]}
    rules = {"coordination": {"renewable_charging_only": False}, "dump_cost_per_kwh": 3}
    outcome = planned({"diesel": [held], **stores, **rules}, [20])
    assert of(outcome, "dump") == about([-30])
    for store in ("battery", "hydro"):
        assert of(outcome, store, "charge_kw") == of(outcome, store, "discharge_kw") == about([0])
    assert outcome.warnings[0].startswith("Dumped energy: 30.0 kWh")


def test_pumped_hydro_in_flow_and_volume():
    sizes = {"head_m": 10, "max_flow_m3_s": 1, "min_volume_m3": 400, "max_volume_m3": 4000}
    lake = hydro(efficiency=0.8, **sizes)
    outcome = planned(plant(pumped_hydro=[lake]), [200, 0], park_kw=[0, 500])
    assert of(outcome, "hydro") == about([98.1 * 0.8, -98.1 / 0.8])
    assert of(outcome, "hydro", "turbine_flow_m3_s") == about([1, 0])
    assert of(outcome, "hydro", "volume_m3") == about([400, 4000])
    assert of(outcome, "hydro", "lower_volume_m3") == about([4000, 400])


def test_pumps_may_be_smaller_and_less_efficient_than_turbines():
    lake = hydro(max_pump_flow_m3_s=20 / 3600, pump_efficiency=0.5, **EMPTY)
    outcome = planned(plant(pumped_hydro=[lake]), [0, 100], park_kw=[500, 0])
    assert of(outcome, "hydro") == about([-40, 20])


def test_the_least_flow():
    lake = hydro(min_flow_m3_s=30 / 3600, **DRAINABLE)
    assert of(planned(plant(pumped_hydro=[lake]), [20, 40], park_kw=0), "hydro") == about([0, 40])


@pytest.mark.parametrize(("switch_cost", "cost"), [(10, 20), (30, 50)])
def test_each_start_and_each_stop_is_paid(switch_cost, cost):
    lake = hydro(min_flow_m3_s=0.001, switch_cost=switch_cost, **DRAINABLE)
    assert planned(plant(pumped_hydro=[lake]), [0, 50, 0], park_kw=0).expected_cost == about(cost)


def test_a_known_state_makes_the_first_switch_count():
    lake = hydro(min_flow_m3_s=0.001, switch_cost=10, **DRAINABLE)
    site, idle = plant(pumped_hydro=[lake]), {"hydro": AssetState(1, power_kw=0)}
    assert planned(site, [50], park_kw=0).expected_cost == about(0)
    assert planned(site, [50], park_kw=0, state=idle).expected_cost == about(10)


def test_the_turbine_ramps_and_yesterdays_pumping_may_be_dropped():
    site = plant(pumped_hydro=[hydro(ramp_kw_per_h=20, **DRAINABLE)])
    outcome = planned(
        site, [90, 90, 90, 0], park_kw=0, state={"hydro": AssetState(1, power_kw=-100)}
    )
    assert of(outcome, "hydro") == about([20, 40, 20, 0])


@pytest.mark.parametrize("was_kw", [-0.3, 0.3])
def test_hydro_measured_at_a_standby_load_can_stop_or_reach_its_least_flow(was_kw):
    lake = hydro(min_flow_m3_s=30 / 3600, ramp_kw_per_h=10, **DRAINABLE)
    state = {"hydro": AssetState(1, power_kw=was_kw)}
    outcome = planned(plant(pumped_hydro=[lake]), [90, 90], park_kw=0, state=state)
    assert of(outcome, "hydro") == about([30, 40])


def test_hydrogen_by_the_kilogram():
    tank = hydrogen(electrolyser_min_kw=30, **EMPTY)
    outcome = planned(plant(hydrogen=[tank]), [0, 0, 100], park_kw=[150, 20, 0])
    assert of(outcome, "h2", "mass_kg") == about([2, 2, 0])
    assert of(outcome, "h2") == about([-100, 0, 40])


@pytest.mark.parametrize(("green", "cost"), [(True, 100 + 500), (False, 150)])
def test_diesel_fills_a_store_only_where_that_is_allowed(green, cost):
    gensets = [genset(), genset(name="backup", cost_per_kwh=10)]
    rules = {"renewable_charging_only": green}
    site = {"diesel": gensets, "battery": [battery(**EMPTY)], "coordination": rules}
    assert planned(site, [0, 150]).expected_cost == about(cost)


def test_shedding_can_make_a_surplus():
    response = {"sheddable": [{"name": "mill", "cost_per_h": 10}]}
    site = plant(battery=[battery(**EMPTY)], demand_response=response)
    outcome = planned(site, [0, 100], park_kw=[40, 0], mill_kw=[45, 0])
    assert of(outcome, "demand", "surplus_kw") == about([40, -100])
    assert outcome.expected_cost == about(10 + 60)


@pytest.mark.parametrize(("fraction", "pumped"), [(0.7999, 0), (0.8, 50)])
def test_no_pumping_just_under_the_threshold(fraction, pumped):
    # This battery is too slow to cross the threshold within the step.
    cells = battery(capacity_kwh=1, duration_h=1000, efficiency=0.01, initial_fraction=fraction)
    cells |= {"shortfall_cost_per_kwh": 0}
    rules = {"pump_above_battery_fraction": 0.8}
    site = plant(battery=[cells], pumped_hydro=[hydro(**EMPTY)], coordination=rules)
    outcome = planned(site, [0, 100], park_kw=[50, 0])
    assert of(outcome, "hydro", "charge_kw") == pytest.approx([pumped, 0], abs=1e-3 * pumped)
    assert of(outcome, "hydro", "y2")[0] == bool(pumped)


def test_the_battery_fills_before_the_pump_runs():
    cells, rules = battery(efficiency=0.5, **EMPTY), {"pump_above_battery_fraction": 0.2}
    site = plant(battery=[cells], pumped_hydro=[hydro(**EMPTY)], coordination=rules)
    outcome = planned(site, [0, 200], park_kw=[100, 0])
    assert (of(outcome, "battery"), of(outcome, "hydro")) == (about([-40, 10]), about([-60, 60]))
    assert of(outcome, "demand", "y1") == of(outcome, "hydro", "y2a") == [1, 0]


def test_the_priority_rule_works_between_any_stores():
    rules = {"priority": [{"store": "battery", "after": "h2", "above_fraction": 0.1}]}
    site = plant(battery=[battery(**EMPTY)], hydrogen=[hydrogen(**EMPTY)], coordination=rules)
    outcome = planned(site, [0, 200], park_kw=[100, 0])
    assert (of(outcome, "h2"), of(outcome, "battery")) == (about([-50, 20]), about([-50, 50]))


@pytest.mark.parametrize(("rules", "cost"), [("published", 0), ("physical", 60)])
def test_the_published_first_step_is_free(rules, cost):
    outcome = planned(plant(battery=[battery()]), [60, 0], park_kw=0, options={"rules": rules})
    assert outcome.expected_cost == about(cost)


@pytest.mark.parametrize(("rules", "stored"), [("published", 160), ("physical", 40)])
def test_the_published_surplus_counts_gross_wind_once_for_each_store(rules, stored):
    turbine = {"name": "wind", "rated_kw": 80, "power_curve_kw": {0: 0, 10: 80}, "efficiency": 0.5}
    gensets = [genset(max_kw=200), genset(name="backup", max_kw=500, cost_per_kwh=10)]
    site = {"diesel": gensets, "wind": [turbine]}
    site |= {"battery": [battery(**EMPTY)], "pumped_hydro": [hydro(**EMPTY)]}
    outcome = planned(site, [0, 0, 500], wind_m_s=[0, 10, 0], options={"rules": rules})
    assert of(outcome, "battery")[2] + of(outcome, "hydro")[2] == about(stored)


def test_a_look_ahead_keeps_energy_for_the_night_and_is_not_counted():
    gensets = [genset(), genset(name="backup", cost_per_kwh=10)]
    site = {"diesel": gensets, "battery": [battery(**DRAINABLE)]}
    outcome = planned(site, [100, 200], options={"lookahead_h": 1})
    assert (outcome.case.day_steps, outcome.expected_cost, outcome.objective) == about(
        (1, 100, 200)
    )
    assert outcome.end_state()["battery"].fraction == about(1)


def test_one_rare_scenarios_trouble_leaves_the_others_targets_firm():
    site = {
        "diesel": [genset(max_kw=50, cost_per_kwh=0.3)],
        "battery": [battery()],
        "demand_response": {"sheddable": [{"name": "mill", "cost_per_h": 40}]},
        "unserved_cost_per_kwh": 3,
    }
    day = {"demand": [[50, 50], [50, 51]], "mill_kw": 20, "probability": [0.99, 0.01]}
    plan, study = planned(site, **day), planned(site, **day, options={"mode": "per_scenario"})
    # Shed for both hours, 80, and diesel, 30. The rare day takes 1 kWh from the battery, at 1.5.
    assert (study.objective, plan.objective) == about((109.815, 110.015))
    assert [of(plan, "battery", "level_kwh", n)[-1] for n in (0, 1)] == about([100, 99])
    information = appraise(plan, plan.case.scenarios).information_value
    assert (information.low, information.high) == about((0.2, 0.2))


@pytest.mark.parametrize("unserved", [None, 3])
def test_orders_gain_nothing_by_making_a_target_give_way(unserved):
    site = {"diesel": [genset(cost_per_kwh=2)], "battery": [battery()]}
    case = make_case(site | {"unserved_cost_per_kwh": unserved}, [50])
    off = solve(case, {"genset": [0]})
    assert (of(off, "battery"), off.energy_kwh("unserved")) == (about([50]), 0)
    assert off.objective > solve(case).objective == about(100)
