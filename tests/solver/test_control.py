"""Guidance, the controller and the rules: on paper, and on seeded random plants."""

import json
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from solver import AssetState, Controller, Guidance, PlanRejected, guide, solve
from solver.algorithms.foresight import least_cost, with_foresight
from solver.policies.rules import Rule, Setting, settings
from solver.verify import verify
from tests.kit import (
    START,
    about,
    battery,
    followed,
    genset,
    hydro,
    make_case,
    of,
    one_day,
    park,
    planned,
)
from tests.solver.test_properties import random_case

ANY_CHARGING = {"coordination": {"renewable_charging_only": False}}
EMPTY = battery(initial_fraction=0, final_fraction="auto")


def ruled(site, demand, setting=Setting(), **series):  # noqa: B008
    case = make_case(site, demand, **series)
    return followed(case, Rule(setting))[0]


def test_load_following_takes_renewables_then_the_store_then_the_cheapest_gensets():
    fleet = [genset(name="big", cost_per_h=20), genset(name="small", max_kw=50, cost_per_h=5)]
    site = {"diesel": fleet, "wind": [park()], "battery": [battery(initial_fraction=0.2)]}
    trace = ruled(site | ANY_CHARGING, [30, 60, 60, 80, 120], park_kw=[70, 10, 10, 0, 0])
    assert of(trace, "battery") == about([-40, 50, 10, 0, 0])
    assert (of(trace, "small")[:4], of(trace, "big")[:4]) == (
        about([0, 0, 40, 0]),
        about([0, 0, 0, 80]),
    )
    assert trace.expected_cost == about(45 + 100 + 145)


@pytest.mark.parametrize(("margin", "given"), [(1, 40), (3, 20)])
def test_a_rule_leaves_in_store_the_energy_that_backs_the_reserve(margin, given):
    reserve = {"demand_fraction": 0.2, "shortfall_cost_per_kwh": 5}
    site = {"diesel": [genset()], "battery": [battery(initial_fraction=0.5)], "reserve": reserve}
    assert of(ruled(site, [100], Setting(reserve_margin=margin)), "battery") == about([given])


@pytest.mark.parametrize(("until", "power"), [(0, [100, 0, 0, 100]), (0.9, [100, 70, 0, 0])])
def test_cycle_charging_runs_flat_out_until_its_set_point(until, power):
    site = {"diesel": [genset(cost_per_h=9)], "battery": [EMPTY], **ANY_CHARGING}
    assert of(ruled(site, [35, 35, 30, 30], Setting(until)), "genset") == about(power)


@pytest.mark.parametrize(("keeps_on", "is_on"), [(False, [0, 0, 0, 1, 0]), (True, [1] * 5)])
def test_a_rule_waits_out_a_gensets_notice_or_keeps_it_on(keeps_on, is_on):
    site = {"diesel": [genset(notice_h=2, cost_per_h=1)], "unserved_cost_per_kwh": 9}
    trace = ruled(site, [0, 10, 10, 10, 0], Setting(keeps_slow_on=keeps_on))
    assert of(trace, "genset", "is_on") == is_on


@pytest.mark.parametrize(("evenly", "first"), [(False, 0), (True, -10)])
def test_a_rule_serves_a_contract_late_or_evenly_and_in_full(evenly, first):
    ev = {"name": "ev", "energy_kwh": 240, "max_kw": 40, "shortfall_cost_per_kwh": 2}
    site = {"diesel": [genset()], "demand_response": {"energy": [ev]}}
    power = of(ruled(site, [0] * 24, Setting(spreads_contracts=evenly)), "ev")
    assert (power[0], sum(power)) == about((first, -240))


def test_the_controller_starts_a_genset_only_on_the_day_that_needs_it():
    site = {"diesel": [genset(cost_per_h=60)], "wind": [park()], "unserved_cost_per_kwh": 5}
    outcome = planned(site, 50, park_kw=[[0], [100]])
    controller, state = (
        Controller(outcome.case.plant, guide(outcome)),
        {"genset": AssetState(is_on=False)},
    )
    calm, windy = (
        controller.step(START, {"demand_kw": 50, "park_kw": kw}, state) for kw in (0, 90)
    )
    assert outcome.orders["genset"] == [1]
    assert (calm.power_kw["genset"], windy.is_on["genset"]) == (50, False)


def test_orders_that_need_notice_bind_whatever_comes():
    mill = {"name": "mill", "cost_per_h": 5}
    site = {"diesel": [genset(cost_per_h=6, notice_h=1)], "wind": [park()], "dump_cost_per_kwh": 0}
    outcome = planned(
        site | {"demand_response": {"sheddable": [mill]}}, 50, park_kw=[[0], [9]], mill_kw=20
    )
    measured = {"demand_kw": 50, "park_kw": 900, "mill_kw": 20}
    action = Controller(outcome.case.plant, guide(outcome)).step(
        START, measured, {"genset": AssetState(is_on=False)}
    )
    assert action.is_on == {"genset": True, "mill": False}


def peak_day():
    """The genset gives 100 kW at 1. The last step needs about 40 kWh more, or loses it at 5."""
    site = {"diesel": [genset(cost_per_h=1)], "battery": [EMPTY], "unserved_cost_per_kwh": 5}
    return planned(site | ANY_CHARGING, [[0, 100, 140], [0, 100, 141]])


def test_guidance_stores_energy_for_a_peak_and_says_what_it_is_worth():
    outcome = peak_day()
    guidance = guide(outcome)
    trace, _ = followed(outcome.case, Controller(outcome.case.plant, guidance))
    assert trace.energy_kwh("unserved") == 0
    store, engine = guidance.values["battery"], guidance.values["genset"]
    assert store["aim_fraction"][1] >= 0.4 and store["value_per_kwh"][0] >= 1
    assert engine["start_below_fraction"][0] >= 0.4 and engine["run_chance"].tolist() == [1, 1, 1]
    assert (
        ruled(outcome.case.plant.model_dump(exclude_unset=True), [0, 100, 140]).energy_kwh(
            "unserved"
        )
        == 40
    )


def test_the_thresholds_of_a_fleet_are_the_loads_at_which_a_second_genset_is_needed():
    fleet = [genset(name=name, cost_per_h=9) for name in ("one", "two")]
    values = guide(planned({"diesel": fleet}, [[50, 50], [60, 60]])).values
    assert values["two"]["start_above_kw"][1] == pytest.approx(100, abs=2.6)
    assert values["two"]["stop_below_kw"][1] == pytest.approx(100, abs=2.6)
    assert (
        values["one"]["start_above_kw"][1] < 2.6
        and np.isnan(values["one"]["start_below_fraction"]).all()
    )


@pytest.mark.parametrize(("price", "end"), [(None, 0.7), (9, 0)])
def test_the_controller_keeps_a_firm_target_and_values_a_priced_one_itself(price, end):
    """Each morning's wind fills the battery, so what is left at night is worth nothing."""
    cells = battery(final_fraction=0.7, shortfall_cost_per_kwh=price)
    site = {"diesel": [genset()], "wind": [park()], "battery": [cells]}
    outcome = planned(site, [[0, 50, 50], [0, 60, 60]], park_kw=[200, 0, 0])
    _, state = followed(outcome.case, Controller(outcome.case.plant, guide(outcome)))
    assert state["battery"].fraction == about(end)


@pytest.mark.parametrize(("wind", "given"), [(0, 0), (300, 50)])
def test_an_auto_target_keeps_energy_for_a_peak_unless_wind_will_refill_the_store(wind, given):
    """Each morning's 200 kW needs a full battery. The last step could use it in place of diesel."""
    site = {"diesel": [genset()], "wind": [park()], "battery": [battery(final_fraction="auto")]}
    state = {"battery": AssetState(1)}
    demand, blowing = [0, 200, 0, 50], [wind, 0, 300, 0]
    outcome = planned(site | {"unserved_cost_per_kwh": 5}, demand, park_kw=blowing, state=state)
    assert of(outcome, "battery")[-1] == about(given)
    outcome.plan.steering[0] += 1
    with pytest.raises(PlanRejected, match="end_price"):
        verify(outcome.case, outcome.plan)


def test_an_auto_target_takes_no_price():
    with pytest.raises(ValueError, match="remove shortfall_cost_per_kwh"):
        make_case({"battery": [EMPTY | {"shortfall_cost_per_kwh": 1}]}, [0])


@pytest.mark.parametrize(("load", "warns"), [(10, False), (40, True)])
def test_a_priced_target_that_is_missed_by_much_gets_a_warning(load, warns):
    site = {"diesel": [genset()], "battery": [battery(shortfall_cost_per_kwh=0.5)]}
    assert any("final_fraction to auto" in each for each in planned(site, [load]).warnings) == warns


def test_the_controller_keeps_a_turbine_able_to_ramp_down():
    site = {"diesel": [genset()], "pumped_hydro": [hydro(ramp_kw_per_h=20, final_fraction=0)]}
    power = of(ruled(site, [80] * 8, state={"hydro": AssetState(1, power_kw=0)}), "hydro")
    assert abs(np.diff([0, *power])).max() <= 20 + 1e-6 and sum(power) == about(100)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"time": START + timedelta(hours=3)}, "covers"),
        ({"measured_kw": {"demand_kw": np.nan}}, "demand_kw is missing"),
        ({"state": {"genset": AssetState(is_on=True)}}, "battery needs fraction"),
        ({"state": {"genset": AssetState(is_on=True), "battery": AssetState(50)}}, "from 0 to 1"),
    ],
)
def test_the_controller_refuses_what_it_would_have_to_guess(change, words):
    outcome = peak_day()
    state = {"genset": AssetState(is_on=True), "battery": AssetState(0.5)}
    given = {"time": START, "measured_kw": {"demand_kw": 5}, "state": state}
    with pytest.raises(ValueError, match=words):
        Controller(outcome.case.plant, guide(outcome)).step(**given | change)


def test_guidance_for_another_plant_is_refused():
    with pytest.raises(ValueError, match="another plant"):
        Controller(
            make_case({"diesel": [genset()], "wind": [park()]}, [0], park_kw=0).plant,
            guide(peak_day()),
        )


@pytest.mark.parametrize("seed", range(16))
def test_every_policy_keeps_every_limit_and_none_beats_the_bound(seed):
    case = random_case(seed, START).with_options(lookahead_h=0)
    plant, day = case.plant, one_day(case)
    exported = json.loads(
        json.dumps(guide(solve(case.with_options(gap=0.05))).to_dict(), allow_nan=False)
    )
    policies = [
        with_foresight(day, 0.7),
        Controller(plant, Guidance.from_dict(exported)),
        *(
            Rule(each, day.scenarios.times[-1])
            for each in list(settings(plant, cycle_charging=bool(seed % 2)))[::3]
        ),
    ]
    traces = [followed(case, policy) for policy in policies]
    costs = [each.expected_cost - 0.7 * each.stored_kwh_change for each, _ in traces]
    bound = least_cost(day, 0.7)
    assert bound is None or bound <= min(costs) + 1e-4
    # Its chords, and a store's ramp down, can leave foresight a little above the best.
    # Where the MILP would cut load that a policy may not, foresight is only the best rule.
    is_exact = bound is not None and not traces[0][0].energy_kwh("unserved")
    assert costs[0] <= min(costs) + 0.02 * abs(min(costs)) + 5 or not is_exact


@pytest.mark.parametrize("seed", range(12))
def test_a_plan_of_a_day_known_exactly_is_carried_out_at_its_expected_cost(seed):
    day = one_day(random_case(seed, START))
    outcome = solve(day)
    guidance = Guidance.from_dict(guide(outcome).to_dict())
    trace, _ = followed(day, Controller(day.plant, guidance))
    # The MILP may find it cheaper to cut load than to serve it. The controller does not.
    if trace.energy_kwh("unserved") >= outcome.energy_kwh("unserved") - 1e-4:
        assert trace.expected_cost == pytest.approx(outcome.expected_cost, abs=1e-3)
    else:
        assert trace.expected_cost > outcome.expected_cost


@pytest.mark.parametrize("seed", range(4))
def test_the_costs_ahead_alone_come_close_to_the_optimum_of_a_known_day(seed):
    rng = np.random.default_rng(seed)
    fleet = [genset(name=f"g{n}", min_kw=30, cost_per_h=15, start_cost=8) for n in range(2)]
    site = {"diesel": fleet, "wind": [park()], "dump_cost_per_kwh": 0, **ANY_CHARGING}
    site["battery"] = [battery(efficiency=0.95, initial_fraction=0.5, final_fraction="auto")]
    day = one_day(make_case(site, rng.uniform(40, 140, 12), park_kw=rng.uniform(0, 120, 12)))
    outcome = solve(day)
    trace, _ = followed(day, Controller(day.plant, replace(guide(outcome), script=None)))
    put_by = trace.stored_kwh_change - outcome.stored_kwh_change
    assert trace.expected_cost - 1.15 * put_by == pytest.approx(outcome.expected_cost, rel=0.04)
