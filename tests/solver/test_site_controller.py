"""The site's own controller, and the search for its settings."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from pydantic import ValidationError

from solver import Controller, PlanRejected, guide, solve
from solver.engine.replay import replay
from solver.inputs.panel import Panel
from solver.policies.fixed_orders import FixedOrders
from solver.policies.rules import Rule, Setting
from solver.policies.script import Scripted
from solver.policies.sheet import Sheet, TopUp
from solver.tuning.search import tuned
from solver.tuning.trial import trial_of
from tests.kit import START, about, battery, followed, genset, make_case, of, one_day, park

ANY_CHARGING = {"coordination": {"renewable_charging_only": False}}
LEVELS = {"start_below_fraction": 0.3, "stop_above_fraction": 0.8}
FLEET = [genset(name="small", max_kw=50, cost_per_h=1), genset(name="big", cost_per_h=9)]
LADDER = [
    {"gensets": ["small"], "up_to_kw": 45},
    {"gensets": ["big"], "up_to_kw": 90, "down_below_kw": 30},
    {"gensets": ["small", "big"]},
]


def village(fraction=0.5, **controller):
    site = {"diesel": [genset(max_kw=40, cost_per_h=5)], "wind": [park()], **ANY_CHARGING}
    cells = battery(initial_fraction=fraction, final_fraction="auto")
    return site | {"battery": [cells], "controller": controller}


def as_set(site, demand, park_kw=0, **keys):
    case = make_case(site, demand, **keys, **{"park_kw": park_kw} if "wind" in site else {})
    return followed(case, Rule(Setting(panel=case.plant.controller)))[0]


def test_it_starts_at_one_level_and_runs_flat_out_until_the_other():
    trace = as_set(village(accepts="on_off", **LEVELS), [10] * 7)
    assert of(trace, "battery", "level_kwh") == about([40, 30, 60, 90, 80, 70, 60])
    assert of(trace, "genset") == about([0, 0, 40, 40, 0, 0, 0])


def test_a_genset_runs_until_each_condition_that_asked_for_it_has_let_go():
    site = village(0.5, **LEVELS, start_above_kw=38, stop_below_kw=30)
    # Only the load asked, so it stops with the level between the two values.
    assert of(as_set(site, [39, 35, 5]), "genset", "is_on") == [1, 1, 0]
    # Here the level asks too, at 30 kWh, and holds it on after the load has let go.
    assert of(as_set(site, [60, 35, 5, 5, 5]), "genset", "is_on") == [1, 1, 1, 1, 0]


def test_a_window_has_other_values_and_keeps_those_that_it_leaves_out():
    window = {"start": "02:00", "end": "04:00", "start_below_fraction": 0.6}
    trace = as_set(village(0.7, **LEVELS, windows=[window]), [10] * 5)
    assert of(trace, "genset", "is_on") == [0, 0, 1, 0, 0]


def test_without_charging_a_genset_follows_the_load_and_stops_when_the_wind_covers_it():
    trace = as_set(village(0.2, **LEVELS, charges=False), [25, 50, 10], [0, 0, 15])
    assert (of(trace, "genset"), of(trace, "battery")) == (about([25, 40, 0]), about([0, 10, -5]))


def test_a_ladder_steps_up_and_down_at_its_own_loads():
    trace = as_set({"diesel": FLEET, "controller": {"ladder": LADDER}}, [40, 46, 35, 29, 95, 85])
    assert of(trace, "small", "is_on") == [1, 0, 0, 1, 1, 0]
    assert of(trace, "big", "is_on") == [0, 1, 1, 0, 1, 1]


@pytest.mark.parametrize("ladder", [[], [{"gensets": ["small"]}], LADDER])
def test_beneath_any_settings_another_genset_starts_before_load_is_lost(ladder):
    out = {"outages": [{"start": "2026-06-01 02:00", "end": "2026-06-02"}]}
    site = {"diesel": [FLEET[0] | out, FLEET[1]], "controller": {"ladder": ladder}}
    assert as_set(site, [20, 140, 20]).energy_kwh("unserved") == 0


@pytest.mark.parametrize(("keeps", "big"), [(False, 0), (True, 1)])
def test_it_steps_up_for_the_reserve_only_if_it_is_set_to(keeps, big):
    site = {"diesel": FLEET, "reserve": {"fixed_kw": 20, "shortfall_cost_per_kwh": 0.01}}
    trace = as_set(site | {"controller": {"ladder": LADDER, "keeps_reserve": keeps}}, [40])
    assert of(trace, "big", "is_on") == [big]


def test_it_curtails_up_to_its_setting_before_it_starts_a_genset():
    site = {"diesel": [genset()], "demand_response": {"curtailment_cost_per_kwh": 2}}
    trace = as_set(site | {"controller": {"curtails_up_to_kw": 10}}, [8, 12])
    assert (of(trace, "curtailment"), of(trace, "genset")) == (about([8, 0]), about([0, 12]))


def test_combined_dispatch_charges_only_below_its_load():
    case = make_case(village(0), [30, 10], park_kw=0)
    trace, _ = followed(case, Rule(Setting(0, charges_below_kw=20)))
    assert of(trace, "genset") == about([30, 40])


def test_on_off_binds_every_policy_and_the_verifier_holds_them_to_it():
    case = make_case(village(0, accepts="on_off"), [[10, 15], [12, 15]], park_kw=0)
    outcome, plant = solve(case), case.plant
    for policy in (
        Controller(plant, guide(outcome)),
        FixedOrders.of(outcome),
        Rule(Setting()),
    ):
        assert of(followed(case, policy)[0], "genset")[0] == about(40)
    free = one_day(replace(case, plant=plant.model_copy(update={"controller": None})))
    following = replay(free.plant, Rule(Setting()), free.scenarios, {})
    with pytest.raises(PlanRejected, match="on_off"):
        followed(case, Scripted(case.scenarios.times, following.entries[0]))


def test_a_plans_orders_and_guidance_hold_through_finer_steps():
    pump = {
        "name": "pump",
        "power_kw": 5,
        "hours": 1,
        "windows": [{"start": "01:00", "end": "02:00"}],
    }
    case = make_case(
        village(0.2) | {"demand_response": {"switched": [pump]}}, [[10] * 3, [20] * 3], park_kw=0
    )
    outcome, fine = solve(case), case.plant.model_copy(update={"step_minutes": 10})
    times = tuple(START + timedelta(minutes=10 * n) for n in range(18))
    values = {"demand_kw": np.tile([[5.0, 30]], 9), "park_kw": np.zeros((1, 18))}
    record = replace(case.scenarios.pick([0]), times=times, values=values)
    for policy in (Controller(fine, guide(outcome)), FixedOrders.of(outcome)):
        trace = replay(fine, policy, record, {}).outcome
        assert of(trace, "pump", "is_on") == [0] * 6 + [1] * 6 + [0] * 6
        assert trace.energy_kwh("unserved") == 0


@pytest.mark.parametrize(
    ("controller", "words"),
    [
        ({"stop_above_fraction": 0.5}, "stop_above_fraction needs start_below_fraction"),
        (LEVELS | {"stop_above_fraction": 0.2}, "should be at least start_below_fraction"),
        ({"start_above_kw": 5, "stop_below_kw": 6}, "should be at most start_above_kw"),
        (
            LEVELS | {"windows": [{"start": "01:00", "end": "02:00", "start_below_fraction": 0.9}]},
            "from 01:00",
        ),
        ({"windows": [{"start": "23:00", "end": "02:00"}] * 2}, "should not overlap"),
        ({"accepts": "on_off", "charges": False}, "charges cannot be false"),
        ({"panel": "victron", "accepts": "power"}, "panel: victron needs accepts: on_off"),
        ({"panel": "deep_sea"}, "needs two gensets or more"),
        ({"stop_above_cover_h": 2}, "needs start_below_cover_h"),
        ({"help_h": 3, "down_help_h": 2}, "needs help_h, and should not be less"),
        ({"discharges_above_fraction": 0.5}, "needs charges: false"),
        ({"ladder": [{"gensets": ["other"]}]}, "no genset is called 'other'"),
        ({"ladder": [{"gensets": ["genset"]}] * 2}, "except the last needs up_to_kw"),
    ],
)
def test_settings_that_cannot_be_meant_are_refused(controller, words):
    with pytest.raises(ValidationError, match=words):
        make_case(village(**controller), [1], park_kw=0)


def weather(seed, steps=96):
    rng = np.random.default_rng(seed)
    sun = np.maximum(np.sin(np.arange(steps) * np.pi / 12), 0) * rng.uniform(20, 160, steps)
    return {"demand": rng.uniform(20, 70, steps), "park_kw": sun}


@pytest.mark.parametrize("seed", range(6))
def test_the_search_prices_a_month_as_the_replay_does_even_with_one_start_a_day(seed):
    fleet = [each | {"min_kw": 10, "start_cost": 3, "max_starts_per_day": 1} for each in FLEET]
    cells = battery(capacity_kwh=300, efficiency=0.9, cost_per_kwh=0.02, depth_of_discharge=0.9)
    site = {"diesel": fleet[: 1 + seed % 2], "battery": [cells], "wind": [park()]}
    site["reserve"] = {"demand_fraction": 0.2, "shortfall_cost_per_kwh": 0.5}
    case = make_case(site | ANY_CHARGING, **weather(seed, 720))
    panel = Panel(**LEVELS, ladder=LADDER * (seed % 2), charges=seed > 1, keeps_reserve=seed > 3)
    trace, _ = followed(case, Rule(Setting(panel=panel)))
    totals = trial_of(case.plant, case.scenarios, 0).totals([panel])
    assert totals.cost[0, 0, -1] == about(trace.expected_cost)
    assert totals.unserved_kwh[0, 0, -1] == about(trace.energy_kwh("unserved"))


def test_tuning_leaves_room_for_the_sun_on_days_that_it_did_not_see():
    site = village(accepts="on_off", start_below_fraction=0.7, stop_above_fraction=1)
    site["battery"][0]["capacity_kwh"], site["diesel"][0]["max_kw"] = 500, 80
    seen, unseen = (make_case(site, **weather(seed, 240)) for seed in (0, 1))
    found = tuned(seen.plant, seen.scenarios, 1)
    old, new = (
        replay(seen.plant, Rule(Setting(panel=each)), unseen.scenarios, {})
        for each in (seen.plant.controller, found)
    )
    assert new.outcome.net_cost(1) < 0.9 * old.outcome.net_cost(1)
    assert Panel.model_validate(found.model_dump()).accepts == "on_off"


def test_tuning_fills_the_battery_before_quiet_hours():
    site = village(0.9)
    site["battery"][0]["capacity_kwh"] = 150
    site["diesel"][0]["quiet_hours"] = [{"start": "22:00", "end": "06:00"}]
    case = make_case(site | {"unserved_cost_per_kwh": 2}, [15] * 120, park_kw=0)
    traces = [Setting(0), Setting(panel=tuned(case.plant, case.scenarios, 1))]
    lost = [followed(case, Rule(each))[0].energy_kwh("unserved") for each in traces]
    assert lost[0] > 100 and lost[1] == 0


def test_a_contract_takes_what_is_left_over_and_is_topped_up_from_its_step():
    ev = {"name": "ev", "energy_kwh": 60, "max_kw": 20, "shortfall_cost_per_kwh": 0}
    site = village(0.9) | {"demand_response": {"energy": [ev]}}
    case = make_case(site, [0] * 5, park_kw=[15, 0, 0, 0, 0])
    sheet = Sheet(case.scenarios.times, Panel(), top_ups={"ev": TopUp(2, 20, 30, 60)})
    assert of(followed(case, sheet)[0], "ev") == about([-5, 0, -20, -5, 0])
