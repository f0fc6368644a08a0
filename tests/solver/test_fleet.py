"""A plant from its data sheets: each key solved on paper, and run by the controller and a rule."""

from copy import deepcopy
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from solver import AssetState, Controller, PlanRejected, guide, solve
from solver.engine.replay import over_scenarios
from solver.policies.rules import Rule, Setting
from solver.verify import verify
from tests.kit import START, about, battery, followed, genset, make_case, of, park, planned

TABLE = {20: 10, 50: 25, 80: 28, 100: 40}
"""Not convex: the stretch from 50 to 80 kW is the cheapest."""


def every_way(site, demand, **keys):
    """The MILP's plan, then what the controller and load following make of the same day."""
    outcome = planned(site, demand, **keys)
    case = outcome.case
    controller = Controller(case.plant, replace(guide(outcome), script=None))
    rule = Rule(Setting(timer_h=13))
    return [outcome, followed(case, controller)[0], followed(case, rule)[0]]


def tabled(**keys):
    return {"name": "genset", "fuel_curve_l_per_h": TABLE} | keys


def test_a_fuel_table_that_is_not_convex_is_priced_exactly():
    site = {"diesel": [tabled(cost_per_h=1)], "fuel_price_per_l": 2}
    for outcome in every_way(site, [35, 50, 65, 90]):
        assert of(outcome, "genset", "fuel_l") == about([17.5, 25, 26.5, 34])
        assert outcome.expected_cost == outcome.objective == about(2 * 103 + 4)


def test_two_gensets_are_loaded_where_their_table_is_cheapest():
    site = {"diesel": [tabled(name=name, must_run=True) for name in "ab"], "fuel_price_per_l": 1}
    for outcome in every_way(site, [100]):
        assert sorted(of(outcome, name)[0] for name in "ab") == about([20, 80])
    for outcome in every_way(site | {"coordination": {"share_load": True}}, [100]):
        assert (of(outcome, "a"), outcome.expected_cost) == (about([50]), about(50))


def test_the_fuel_price_also_applies_to_a_straight_line():
    site = {"diesel": [genset(cost_per_kwh=0, fuel_l_per_h=4, fuel_l_per_kwh=0.25)]}
    assert planned(site | {"fuel_price_per_l": 2}, [40]).expected_cost == about(28)


@pytest.mark.parametrize(
    ("site", "words"),
    [
        ({"diesel": [tabled()]}, "fuel_price_per_l: needed"),
        ({"diesel": [tabled(max_kw=500)], "fuel_price_per_l": 1}, "in kW, not per cent"),
        ({"diesel": [tabled(fuel_curve_l_per_h={20: 0.4, 99: 0.3})]}, "litres an hour"),
        ({"diesel": [tabled(fuel_l_per_kwh=0.3)]}, "give fuel_curve_l_per_h, or"),
        ({"diesel": [tabled(fuel_curve_l_per_h={"5": 1, "5.0": 2, "9": 3})]}, "twice"),
        ({"diesel": [genset()], "fuel_price_per_l": 1}, "needs its fuel_curve"),
        ({"diesel": [genset()], "reserve": {"min_gensets_on": 2}}, "only 1 gensets"),
        ({"battery": [battery(power_kw=5)]}, "not both"),
        ({"battery": [battery(duration_h=None, charge_kw=5)]}, "needs power_kw"),
        ({"coordination": {"changeover_h": 5}}, "without duty_order"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(site, words):
    with pytest.raises(ValueError, match=words):
        make_case(site, [0])


@pytest.mark.parametrize("hour", [1, 2, 3])
@pytest.mark.parametrize("key", ["quiet_hours", "outages"])
def test_must_run_gives_way_to_a_bar_and_to_the_rest_after_it(key, hour):
    day = f"{START:%Y-%m-%d} " if key == "outages" else ""
    bar = {key: [{"start": f"{day}0{hour}:30", "end": f"{day}0{hour + 1}:00"}]}
    site = {"diesel": [genset(must_run=True, cost_per_h=1, min_down_h=2, **bar)]}
    for outcome in every_way(site, [0] * (hour + 4)):
        assert of(outcome, "genset", "is_on") == [*[1] * hour, 0, 0, 1, 1]


def test_a_cap_on_starts_keeps_a_genset_on_between_two_loads():
    fleet = [genset(cost_per_h=5, max_starts_per_day=1, initial_on=False)]
    site = {"diesel": fleet, "unserved_cost_per_kwh": 9}
    plan, controlled, ruled = every_way(site, [10, 0, 10])
    assert (of(plan, "genset", "is_on"), plan.expected_cost) == ([1, 1, 1], about(35))
    assert of(controlled, "genset", "is_on") == of(ruled, "genset", "is_on") == [1, 1, 1]
    used = {"genset": AssetState(is_on=False, starts=1)}
    assert planned(site, [10], state=used).energy_kwh("unserved") == about(10)


@pytest.mark.parametrize(
    ("keys", "was", "wanted", "running"),
    [
        ({"min_up_h": 3}, AssetState(is_on=True, hours_in_state=1), "000100", "110111"),
        ({"min_down_h": 2}, AssetState(is_on=False, hours_in_state=1), "110110", "010010"),
        ({"ramp_kw_per_h": 40}, AssetState(is_on=True, power_kw=100), "000000", "110000"),
        ({"must_run": True}, AssetState(is_on=False), "000000", "111111"),
        # The day changes after three steps, and brings a new start.
        ({"max_starts_per_day": 1}, AssetState(is_on=False, starts=1), "111101", "000100"),
        (
            {"min_up_h": 2, "quiet_hours": [{"start": "22:00", "end": "23:00"}]},
            AssetState(is_on=False),
            "111000",
            "001100",
        ),
    ],
)
def test_the_nearest_running_is_one_that_the_model_can_hold(keys, was, wanted, running):
    site = {"diesel": [genset(**keys)], "dump_cost_per_kwh": 1}
    case = make_case(site, [0] * 6, state={"genset": was}, start=START + timedelta(hours=21))
    (unit,), wished = case.plant.diesel, np.array([each == "1" for each in wanted])
    found = unit.nearest_running(wished, was, unit.is_out(case), 1, midnights=[3]) * 1.0
    assert found.tolist() == [int(each) for each in running]
    assert solve(case, {"genset": found}).status == "optimal"
    assert solve(case, {"genset": wished * 1.0}).status == "infeasible"


def test_gensets_share_the_load_by_their_ratings():
    fleet = [genset(name="big", max_kw=200), genset(name="small", cost_per_kwh=2)]
    for outcome in every_way({"diesel": fleet, "coordination": {"share_load": True}}, [150, 240]):
        assert (of(outcome, "big"), of(outcome, "small")) == (about([150, 160]), about([0, 80]))


@pytest.mark.parametrize(
    ("running", "meter", "lead"), [(None, 50, "b"), ("a", 50, "a"), ("a", 150, "b")]
)
def test_the_duty_order_keeps_a_running_genset_until_it_is_far_ahead(running, meter, lead):
    site = {"diesel": [genset(name=name, cost_per_h=5, start_cost=3) for name in "ab"]}
    state = {n: AssetState(is_on=n == running, running_h=meter * (n == "a")) for n in "ab"}
    outcomes = every_way(site | {"coordination": {"duty_order": True}}, [50, 50, 150], state=state)
    for outcome in outcomes:
        assert of(outcome, lead, "is_on") == [1, 1, 1]
    assert outcomes[0].end_state()[lead].running_h == 3 + meter * (lead == "a")


def test_running_hours_even_out_over_chained_days():
    fleet = [genset(name=name, cost_per_h=5, start_cost=3) for name in "ab"]
    site, state = {"diesel": fleet, "coordination": {"duty_order": True, "changeover_h": 40}}, {}
    for _ in range(8):
        state = planned(site, [50] * 24, state=state).end_state()
    assert (state["a"].running_h, state["b"].running_h) == (96, 96)


def test_one_genset_stays_on_unless_none_can_run():
    outage = {"start": "2026-06-01 01:00", "end": "2026-06-01 02:00"}
    site = {
        "diesel": [genset(min_kw=20, outages=[outage])],
        "wind": [park()],
        "unserved_cost_per_kwh": 9,
    }
    for outcome in every_way(site | {"reserve": {"min_gensets_on": 1}}, [50] * 3, park_kw=99):
        assert of(outcome, "genset") == about([20, 0, 20])


def test_reserve_adds_a_fixed_part_and_each_renewables_own_share():
    reserve = {
        "fixed_kw": 7,
        "renewable_fraction": 0.5,
        "pv_fraction": 0.1,
        "shortfall_cost_per_kwh": 0.1,
    }
    site = {"wind": [park()], "pv": [park(name="roof")], "reserve": reserve}
    for outcome in every_way(site, [50], park_kw=20, roof_kw=30):
        assert of(outcome, "reserve", "required_kw") == about([7 + 10 + 3])


@pytest.mark.parametrize(("cells", "running"), [([], 2), ([battery()], 1)])
def test_the_loss_of_the_largest_genset_is_covered_by_another_or_by_a_battery(cells, running):
    fleet = [genset(name=name, cost_per_h=5) for name in "ab"]
    reserve = {"largest_unit": True, "shortfall_cost_per_kwh": 4}
    site = {"diesel": fleet, "battery": cells, "reserve": reserve}
    for outcome in every_way(site, [100] * 2):
        assert of(outcome, "reserve", "shortfall_kw") == about([0, 0])
    assert planned(site, [100]).expected_cost == about(100 + 5 * running)


def test_a_battery_charges_and_discharges_within_its_own_limits():
    cells = battery(
        duration_h=None, power_kw=30, charge_kw=10, initial_fraction=0.5, final_fraction=0
    )
    site = {"diesel": [genset()], "wind": [park()], "battery": [cells]}
    plan, controlled, ruled = (
        of(e, "battery") for e in every_way(site, [0, 50, 50], park_kw=[500, 0, 0])
    )
    assert plan == about([-10, 30, 30]) == ruled and controlled[0] == about(-10)


def desalination(**keys):
    load = {"name": "desal", "power_kw": 40, "hours": 3, "min_up_h": 2} | keys
    return {"diesel": [genset()], "wind": [park()], "demand_response": {"switched": [load]}}


def test_a_switched_load_runs_its_hours_in_whole_runs_on_the_free_power():
    wind = [40, 0, 0, 40, 0, 40, *[0] * 18]
    plan, controlled, ruled = every_way(desalination(), 0, park_kw=wind)
    assert (plan.orders["desal"][:6].tolist(), plan.expected_cost) == (
        [0, 0, 0, 1, 1, 1],
        about(40),
    )
    assert of(controlled, "desal") == of(plan, "desal")
    assert np.flatnonzero(of(ruled, "desal")).tolist() in ([11, 12, 13], [12, 13, 14])


@pytest.mark.parametrize(("ends", "hours", "warns"), [("02:00", 4, False), ("01:00", 2, True)])
def test_a_switched_load_takes_the_fewest_whole_runs_that_its_windows_allow(ends, hours, warns):
    windows = [{"start": "00:00", "end": ends}, {"start": "04:00", "end": "06:00"}]
    outcome = planned(desalination(windows=windows), [0] * 24, park_kw=0)
    assert outcome.orders["desal"].sum() == hours
    assert any("only 2 h fit" in each for each in outcome.warnings) == warns


def test_a_switched_load_finishes_the_run_that_it_is_in():
    state = {"desal": AssetState(is_on=True, hours_in_state=1, delivered_kwh=40)}
    late = START + timedelta(hours=19)
    outcome = planned(desalination(), 0, park_kw=[0, 0, 0, 40, 40], state=state, start=late)
    assert outcome.orders["desal"].tolist() == [1, 1, 0, 0, 0]


@pytest.mark.parametrize(("green", "warns"), [(True, True), (False, False)])
def test_a_run_says_when_green_charging_leaves_a_store_short(green, warns):
    cells = battery(initial_fraction=0.3, final_fraction=0.5, shortfall_cost_per_kwh=2)
    site = {
        "diesel": [genset()],
        "battery": [cells],
        "coordination": {"renewable_charging_only": green},
    }
    assert any("renewable_charging_only" in each for each in planned(site, [10]).warnings) == warns


def put(asset, quantity, values):
    return lambda plan: plan.values[asset][quantity].__setitem__((0, slice(len(values))), values)


CORRUPTIONS = {
    "quiet_hours": [put("c", "is_on", [1] * 6)],
    "must_run": [put("c", "is_on", [1, 0])],
    "daily_starts": [put("a", "is_on", [1, 0, 1, 0, 1])],
    "min_gensets_on": [put("a", "is_on", [0])],
    "duty_order": [lambda plan: [put("a", "is_on", [0])(plan), put("b", "is_on", [1])(plan)]],
    "share_load": [put("a", "power_kw", [49.9]), put("a", "power_kw", [50.1])],
    "trip_cover": [put("a", "power_kw", [51])],
    "fuel": [put("a", "fuel_l", [24.9]), put("a", "fuel_l", [25.1])],
    "switched_load": [put("desal", "power_kw", [-39]), put("desal", "power_kw", [-41])],
    "switched_window": [put("desal", "is_on", [1] * 6)],
    "switched_min_up": [put("desal", "is_on", [1, 0, 1, 1])],
    "switched_hours": [put("desal", "is_on", [1, 1, 0]), put("desal", "is_on", [1] * 4)],
}


@pytest.fixture(scope="module")
def good():
    fleet = [tabled(name=name, max_starts_per_day=1) for name in "ab"]
    fleet.append(tabled(name="c", must_run=True, quiet_hours=[{"start": "05:00", "end": "06:00"}]))
    site = desalination(windows=[{"start": "00:00", "end": "04:00"}]) | {"diesel": fleet}
    site |= {"fuel_price_per_l": 1, "coordination": {"share_load": True, "duty_order": True}}
    site["reserve"] = {"min_gensets_on": 2, "largest_unit": True}
    return solve(make_case(site, [60, 60, 60, 100, 100, 100], park_kw=0))


@pytest.mark.parametrize(
    ("rule", "change"), [(r, c) for r, each in CORRUPTIONS.items() for c in each]
)
def test_each_rule_catches_its_corruptions(good, rule, change):
    plan = deepcopy(good.plan)
    change(plan)
    with pytest.raises(PlanRejected) as caught:
        verify(good.case, plan)
    assert rule in {each.rule for each in caught.value.violations}


def test_a_replay_keeps_to_the_ramps_where_they_bar_an_equal_share():
    """The tested genset starts at 10 kW, while the other can come down only to 80."""
    tested = genset(name="b", ramp_kw_per_h=10, test_runs=[{"start": "00:00", "end": "01:00"}])
    site = {"diesel": [genset(name="a", ramp_kw_per_h=10), tested]}
    state = {"a": AssetState(is_on=True, power_kw=90), "b": AssetState(is_on=False)}
    case = make_case(site | {"coordination": {"share_load": True}}, [90], state=state)
    outcome = over_scenarios(case, Rule(Setting())).outcome
    assert (of(outcome, "a"), of(outcome, "b")) == (about([80]), about([10]))
