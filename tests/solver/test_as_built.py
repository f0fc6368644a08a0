"""Inverters, real batteries, surplus loads, outages and gensets' habits, each solved on paper."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from pydantic import ValidationError

from solver import AssetState, Controller, PlanRejected, Plant, guide, solve
from solver.engine.replay import replay
from solver.inputs.panel import Panel
from solver.live.controller import LiveController
from solver.policies.rules import Rule, Setting
from solver.verify import verify
from tests.kit import START, about, battery, followed, genset, hydro, make_case, of, park, planned

FREE = {"coordination": {"renewable_charging_only": False}}
LOST = {"unserved_cost_per_kwh": 10}
BOILER = {"name": "boiler", "max_kw": 30, "value_per_kwh": 0.2}


def cells(**keys):
    return battery(**{"final_fraction": 0} | keys)


def shared(**keys):
    roof = park(name="roof", dc_coupled_to="battery")
    bank = cells(inverter_kw=30, initial_fraction=0.5, capacity_kwh=200) | keys
    return {"diesel": [genset()], "pv": [roof], "battery": [bank]}


def out(first, last, **keys):
    start, end = (START + timedelta(hours=each) for each in (first, last))
    return [{"start": start, "end": end} | keys]


def policies(case):
    """The guidance, load following and a panel. The guidance is not left to replay the plan."""
    guidance = replace(guide(solve(case)), script=None)
    rules = (Rule(Setting(panel=each)) for each in (None, Panel(charges=False)))
    return [followed(case, each)[0] for each in (Controller(case.plant, guidance), *rules)]


def rejected(outcome, **changes):
    """The rules that a plan breaks on a plant with other keys."""
    plant = Plant(**outcome.case.plant.model_dump(exclude_unset=True) | changes)
    with pytest.raises(PlanRejected) as error:
        verify(replace(outcome.case, plant=plant), outcome.plan)
    return {each.rule for each in error.value.violations}


def test_the_inverter_limits_pv_and_battery_together():
    case = make_case(shared(), [45, 45], roof_kw=[60, 40])
    for outcome in (solve(case), *policies(case)):
        assert of(outcome, "genset") == about([15, 15])
    assert "inverter" in rejected(solve(case), **shared(inverter_kw=25))


@pytest.mark.parametrize("is_green", [True, False])
def test_pv_above_the_inverter_charges_the_battery(is_green):
    """The load takes all of the inverter, so there is no surplus. The other 30 kW are stored."""
    plant = shared(initial_fraction=0) | {"coordination": {"renewable_charging_only": is_green}}
    case = make_case(plant, [70, 30], roof_kw=[60, 0])
    for outcome in (solve(case), *policies(case)):
        assert of(outcome, "roof") == about([60, 0])
        assert of(outcome, "battery")[1] == about(30)
    assert solve(case).expected_cost == about(40)


def test_the_grid_charges_only_through_the_inverter():
    plant = shared(initial_fraction=0, final_fraction=0.25) | {"wind": [park()]}
    plant["pv"][0]["cost_per_kwh"] = 0.1
    case = make_case(plant, [0], roof_kw=[60], park_kw=[100])
    assert (of(solve(case), "park"), of(solve(case), "roof")) == (about([30]), about([20]))


@pytest.mark.parametrize(("share", "short"), [(0, 15), (0.5, 15)])
def test_the_inverter_bounds_the_reserve_but_not_for_a_cloud_over_its_own_pv(share, short):
    """25 kW pass, which leaves 5 for the 20 that are asked."""
    reserve = {"fixed_kw": 20, "pv_fraction": share, "shortfall_cost_per_kwh": 0.1}
    case = make_case(shared() | {"diesel": [], "reserve": reserve}, [25], roof_kw=[25])
    for outcome in (solve(case), *policies(case)):
        assert of(outcome, "reserve", "shortfall_kw") == about([short])


def test_the_charge_slows_where_the_level_passes_the_bend():
    """From 75 % a quarter of an hour at 20 kW reaches 80 %, and 5 kW go on from there."""
    bank = cells(initial_fraction=0.75, duration_h=5, final_fraction=1)
    plant = {"wind": [park()], "battery": [bank | {"charge_taper_kw": {0.8: 5}}]}
    case = make_case(plant, [0, 0], park_kw=[100, 100])
    for outcome in (solve(case), *policies(case)):
        assert of(outcome, "battery", "level_kwh") == about([83.75, 88.75])
    quick = planned(plant | {"battery": [bank]}, [0, 0], park_kw=[100, 100])
    assert "charge_taper" in rejected(quick, **plant)


def test_a_standing_draw_is_a_load_and_self_discharge_stops_at_the_floor():
    bank = cells(standing_kw=2, self_discharge_per_day=0.24, depth_of_discharge=0.5)
    case = make_case({"battery": [bank | {"initial_fraction": 0.9}], **LOST}, [0, 0])
    for outcome in (solve(case), *policies(case)):
        assert of(outcome, "battery standing draw") == about([-2, -2])
        assert of(outcome, "battery", "level_kwh") == about([87.6, 85.224])
    low = planned({"battery": [bank | {"initial_fraction": 0.4}], "diesel": [genset()]}, [0, 0])
    assert (of(low, "battery", "level_kwh"), low.expected_cost) == (about([40, 40]), about(4))


def weekly(since, sun, **keys):
    """Wear makes a charge cost something, so that none is made without a reason."""
    bank = cells(initial_fraction=0.5, cost_per_kwh=0.01, full_charge_every_days=7)
    plant = {"diesel": [genset()], "wind": [park()], "battery": [bank], **FREE} | keys
    state = {"battery": AssetState(0.5, days_since_full=since)}
    return make_case(plant, [0] * 24, park_kw=np.eye(24)[12] * sun, state=state)


@pytest.mark.parametrize(
    ("since", "sun", "peak", "diesel"),
    [(1, 0, 50, 0), (4, 60, 100, 0), (4, 0, 50, 0), (6.5, 20, 100, 30), (None, 0, 100, 50)],
    ids=["not near", "early in sun", "early and dull", "due", "not known"],
)
def test_a_full_charge_is_taken_from_the_sun_or_else_when_due(since, sun, peak, diesel):
    case = weekly(since, sun)
    for outcome in (solve(case), *policies(case)):
        assert max(of(outcome, "battery", "level_kwh")) == about(peak)
        assert outcome.diesel_kwh == about(diesel)
    days = solve(case).end_state()["battery"].days_since_full
    assert days < 1 if peak == 100 else days == about(since + 1)


def test_a_full_charge_gives_way_to_the_load_with_a_warning():
    case = weekly(7, 60, diesel=[], battery=[cells(full_charge_every_days=7)], **LOST)
    case.scenarios.values["demand_kw"][0, 0] = 30
    outcome = solve(case)
    assert outcome.energy_kwh("unserved") == 0
    assert "misses it in 1 of 1 scenarios: at worst it reaches 80%" in " ".join(outcome.warnings)
    lax = solve(weekly(1, 0))
    lax.plan.values["battery"]["is_peak"] = np.eye(24)[:1]
    with pytest.raises(PlanRejected, match="full_charge"):
        verify(replace(lax.case, state=weekly(7, 0).state), lax.plan)


def test_a_rule_makes_a_full_charge_every_so_many_days():
    bank = cells(initial_fraction=0.5, full_charge_every_days=3, initial_days_since_full=0.5)
    case = make_case({"diesel": [genset()], "battery": [bank], **FREE}, [10] * 24 * 7)
    trace = replay(case.plant, Rule(Setting()), case.scenarios, {})
    full = np.flatnonzero(np.array(of(trace.outcome, "battery", "level_kwh")) > 99.9)
    assert [divmod(each, 24) for each in full] == [(2, 16), (5, 16)]


def test_a_surplus_load_gets_what_the_store_cannot_take_and_no_diesel():
    bank = cells(initial_fraction=0.8)
    plant = {"diesel": [genset()], "wind": [park()], "battery": [bank]}
    case = make_case(plant | {"demand_response": {"surplus": [BOILER]}}, [10, 110], park_kw=[45, 0])
    for outcome in (solve(case), *policies(case)):
        assert of(outcome, "boiler") == about([-15, 0])
    assert solve(case).expected_cost == about(10 - 15 * 0.2)
    smaller = {"surplus": [BOILER | {"max_kw": 10}]}
    assert "surplus_load" in rejected(solve(case), demand_response=smaller)


@pytest.mark.parametrize("rule", [{"fixed_kw": 30}, {"largest_unit": True, "min_gensets_on": 1}])
@pytest.mark.parametrize(
    ("key", "load"),
    [
        ("surplus", BOILER),
        ("energy", {"name": "ev", "energy_kwh": 30, "max_kw": 30, "shortfall_cost_per_kwh": 2}),
        ("switched", {"name": "pump", "power_kw": 30, "hours": 1}),
        ("sheddable", {"name": "mill", "cost_per_h": 99}),
    ],
)
@pytest.mark.parametrize(("counts", "short"), [(True, 0), (False, 30)])
def test_a_load_that_can_drop_out_is_reserve(key, load, counts, short, rule):
    plant = {
        "diesel": [genset(min_kw=30, max_kw=30, must_run=True)],
        "wind": [park()],
        "reserve": rule | {"shortfall_cost_per_kwh": 0.1},
        "demand_response": {key: [load | {"counts_as_reserve": counts}]},
    }
    case = make_case(plant, [50], park_kw=[60], mill_kw=[30], start=START - timedelta(hours=1))
    state = {load["name"]: AssetState(is_on=False, delivered_kwh=0)} if key != "sheddable" else {}
    case = replace(case, state=state)
    for outcome in (solve(case), *policies(case)):
        assert of(outcome, "reserve", "shortfall_kw") == about([short])


@pytest.mark.parametrize("left_kw", [0, 15])
@pytest.mark.parametrize(
    ("key", "device"),
    [
        ("wind", park()),
        ("battery", cells()),
        ("pumped_hydro", hydro(final_fraction=0)),
        ("diesel", genset(name="cheap", cost_per_kwh=0)),
    ],
)
def test_any_source_can_be_out_or_derated(key, device, left_kw):
    def plant(**keys):
        found = {"diesel": [genset()]}
        found[key] = [*found.get(key, []), device | keys]
        return found

    limited = plant(outages=out(1, 2, max_kw=left_kw))
    case = make_case(limited, [30, 30, 30], park_kw=[50] * 3)
    for outcome in (solve(case), *policies(case)):
        assert of(outcome, device["name"])[1] <= left_kw + 1e-6
    assert of(solve(case), device["name"]) == about([30, left_kw, 30])
    assert "outage" in rejected(planned(plant(), [30] * 3, park_kw=[50] * 3), **limited)


def test_any_load_can_be_out():
    response = {
        "surplus": [BOILER],
        "energy": [{"name": "ev", "energy_kwh": 20, "max_kw": 20, "shortfall_cost_per_kwh": 2}],
        "switched": [{"name": "pump", "power_kw": 10, "hours": 1}],
        "sheddable": [{"name": "mill", "cost_per_h": 99}],
    }
    response = {key: [each | {"outages": out(0, 23)}] for key, (each,) in response.items()}
    plant = {"wind": [park()], "demand_response": response}
    case = make_case(plant, [0] * 24, park_kw=[100] * 24, mill_kw=[5] * 24)
    guided = Controller(case.plant, replace(guide(solve(case)), script=None))
    rule = Rule(Setting(timer_h=3))
    for outcome in (solve(case), followed(case, guided)[0], followed(case, rule)[0]):
        assert of(outcome, "park") == about([0] * 23 + [65])


def test_a_derating_takes_reserve_and_overrides_the_ramp():
    own = genset(ramp_kw_per_h=10, outages=out(1, 2, max_kw=40))
    plant = {"diesel": [own], "reserve": {"fixed_kw": 15, "shortfall_cost_per_kwh": 1}}
    case = make_case(plant, [80, 30], state={"genset": AssetState(None, True, 9, 80)})
    for outcome in (solve(case), *policies(case)):
        assert of(outcome, "reserve", "shortfall_kw") == about([0, 5])


@pytest.mark.parametrize(("days", "runs"), [([], 1), (["Monday"], 1), ([1], 1), (["tue", 2], 0)])
def test_a_test_run_is_made_on_its_days(days, runs):
    tested = {"test_runs": [{"start": "01:00", "end": "01:30", "days": days}]}
    spare = genset(name="spare", min_kw=10, cost_per_kwh=2)
    case = make_case({"diesel": [genset(), spare | tested]}, [30] * 3)
    for outcome in (solve(case), *policies(case)):
        assert of(outcome, "spare", "is_on") == [0, runs, 0]
    assert solve(case).expected_cost == about(90 + 10 * runs)
    if runs:
        idle = planned({"diesel": [genset(), spare]}, [30] * 3)
        assert "test_run" in rejected(idle, diesel=[genset(), spare | tested])


def test_a_genset_stays_on_where_a_stop_would_cost_it_its_test_run():
    spare = genset(name="spare", min_kw=10, cost_per_kwh=2, min_down_h=3)
    spare["test_runs"] = [{"start": "02:00", "end": "03:00"}]
    state = {"spare": AssetState(None, True, 5, 10)}
    case = make_case({"diesel": [genset(), spare]}, [30] * 4, state=state)
    for outcome in (solve(case), *policies(case)):
        assert of(outcome, "spare", "is_on") == [1, 1, 1, 0]


def test_quiet_hours_are_broken_only_for_the_load():
    quiet = {"quiet_hours": [{"start": "00:00", "end": "02:00"}], "quiet_hours_cost_per_h": 25}
    bank = cells(initial_fraction=0.2, cost_per_kwh=1.5)
    case = make_case({"diesel": [genset(**quiet)], "battery": [bank], **LOST}, [20, 40])
    for outcome in (solve(case), *policies(case)[1:]):
        assert of(outcome, "genset", "is_on") == [0, 1]
        assert outcome.expected_cost == about(30 + 40 + 25)
    assert "may have to run in its quiet hours, first at 01:00" in solve(case).warnings[0]


SHEET = {25: 5.8, 50: 9.7, 75: 13.8, 100: 18.4}


def test_a_data_sheet_is_given_as_it_stands():
    gallons = {f"{load}%": litres / 3.785411784 for load, litres in SHEET.items()}
    own = {"name": "genset", "rated_kva": 80, "fuel_curve_gal_per_h": gallons}
    outcome = planned({"diesel": [own], "fuel_price_per_gal": 3.785411784}, [32])
    assert (outcome.burnt("fuel_l"), outcome.expected_cost) == (about(9.7), about(9.7))
    plant = outcome.case.plant
    assert (plant.diesel[0].min_kw, plant.diesel[0].max_kw, outcome.warnings) == (16, 64, ())
    assert Plant(**plant.model_dump()).model_dump() == plant.model_dump()


@pytest.mark.parametrize(
    ("keys", "warns"), [({}, True), ({"rated_kva": 80}, True), ({"max_kw": 100}, False)]
)
def test_a_table_that_looks_like_per_cent_gets_a_warning(keys, warns):
    own = {"name": "genset", "fuel_curve_l_per_h": SHEET} | keys
    outcome = planned({"diesel": [own], "fuel_price_per_l": 1}, [50])
    assert ("looks like per cent" in " ".join(outcome.warnings)) == warns


@pytest.mark.parametrize(
    ("plant", "words"),
    [
        (shared(inverter_kw=None), "'battery' needs inverter_kw"),
        (shared(name="bank"), "'battery' is not a battery"),
        (shared(charge_taper_kw={0.8: 5, 0.9: 8}), "should not rise"),
        (shared(charge_taper_kw={80: 5}), "less than 1"),
        (shared(full_charge_from="12:00"), "need full_charge_every_days"),
        ({"diesel": [genset(rated_kva=80)]}, "rated_kva or max_kw, not both"),
        ({"diesel": [genset(power_factor=0.9)]}, "needs rated_kva"),
        ({"diesel": [genset(quiet_hours_cost_per_h=5)]}, "needs quiet_hours"),
        ({"diesel": [genset(fuel_curve_l_per_h={"50%": 5, 100: 9})]}, "every load in per cent"),
        ({"diesel": [genset(max_kw=None, fuel_curve_l_per_h={"5%": 5, "9%": 9})]}, "needs max_kw"),
        (
            {"diesel": [genset(test_runs=[{"start": "1:00", "end": "2:00", "days": [31]}])]},
            "1 to 28",
        ),
        ({"demand_response": {"surplus": [BOILER]}, "unserved_cost_per_kwh": 0.1}, "to boiler"),
        ({"fuel_price_per_l": 1, "fuel_price_per_gal": 4}, "not both"),
    ],
)
def test_keys_that_cannot_be_meant_are_refused(plant, words):
    with pytest.raises(ValidationError, match=words):
        Plant(timezone="UTC", **plant)


def test_a_battery_that_gensets_may_not_charge_stays_in_use_while_it_waits():
    bank = cells(initial_fraction=0.5, full_charge_every_days=3, initial_days_since_full=9)
    case = make_case({"diesel": [genset()], "battery": [bank]}, [10] * 3)
    outcome, _ = followed(case, Rule(Setting()))
    assert of(outcome, "battery") == about([10] * 3)


def test_live_advice_ends_a_full_charge_at_a_gauge_that_stops_at_99():
    bank = cells(full_charge_every_days=3, full_charge_from="00:00")
    live = LiveController(
        make_case({"diesel": [genset(cost_per_h=1)], "battery": [bank], **FREE}, [0]).plant
    )
    told = []
    for minute, level in enumerate([0.9] * 3 + [0.99] + [0.98] * 3):
        readings = {"demand_kw": 10, "battery.fraction": level, "genset.is_on": any(told[-1:])}
        told.append(live.advise(START + timedelta(minutes=minute), readings).is_on["genset"])
    assert (told[2], told[-1]) == (True, False)


@pytest.mark.parametrize("has_dc_pv", [True, False])
def test_a_small_charger_limits_only_what_comes_from_the_ac_side(has_dc_pv):
    """Free wind fills the battery at 5 kW. Its own PV adds 20 kW, past the charger."""
    site = shared(charger_kw=5, initial_fraction=0) | {"wind": [park()]}
    if not has_dc_pv:
        site |= {"pv": [park(name="roof")], "battery": [cells(charger_kw=5, initial_fraction=0)]}
    case = make_case(site, [10, 40], roof_kw=[20, 0], park_kw=[60, 0])
    taken = 25 if has_dc_pv else 5
    for outcome in (solve(case), *policies(case)):
        assert of(outcome, "battery")[0] == about(-taken)
    smaller = [site["battery"][0] | {"charger_kw": 4}]
    assert rejected(solve(case), battery=smaller)


@pytest.mark.parametrize("key", ["switched", "energy"])
@pytest.mark.parametrize("later", [0, 1])
def test_a_load_is_owed_nothing_on_the_days_that_it_rests(key, later):
    own = {"switched": {"power_kw": 8, "hours": 4}}.get(key)
    own = own or {"energy_kwh": 32, "max_kw": 8, "shortfall_cost_per_kwh": 9}
    mill = own | {"name": "mill", "days": [f"{START + timedelta(days=later):%A}"]}
    case = make_case({"diesel": [genset()], "demand_response": {key: [mill]}}, [10] * 48)
    wanted = [-32 * (day == later) for day in range(2)]
    rule = followed(case, Rule(Setting()))[0]
    for outcome in (solve(case), rule):
        assert np.reshape(of(outcome, "mill"), (2, 24)).sum(axis=1) == about(wanted)
    assert rule.expected_cost == pytest.approx(solve(case).expected_cost)
    other = mill | {"days": [f"{START + timedelta(days=1 - later):%a}"]}
    assert rejected(solve(case), demand_response={key: [other]})
