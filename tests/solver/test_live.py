"""The controller, given what a real plant gives it."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from solver import AssetState, Case, Controller, Guidance, Plant, Scenarios, guide, solve
from solver.live.controller import LiveController

START = datetime(2026, 10, 25, tzinfo=UTC)
"""On the Canaries, 01:00 and 02:00 UTC are 01:00 and 02:00 again after the summer's 01:00."""
MAIN = {"name": "main", "min_kw": 20, "max_kw": 100, "cost_per_h": 8, "cost_per_kwh": 0.3}
MAIN |= {"start_cost": 2, "min_up_h": 1}
KEYS = {
    "timezone": "Atlantic/Canary",
    "step_minutes": 60,
    "unserved_cost_per_kwh": 10,
    "dump_cost_per_kwh": 0.1,
    "diesel": [MAIN, MAIN | {"name": "spare", "cost_per_kwh": 0.5}],
    "wind": [{"name": "park", "model": "series", "rated_kw": 200}],
    "battery": [
        {"name": "bank", "capacity_kwh": 200, "power_kw": 80, "efficiency": 0.95}
        | {"depth_of_discharge": 0.8, "initial_fraction": 0.5, "final_fraction": "auto"}
    ],
    "coordination": {"renewable_charging_only": False},
}
PLANT = Plant(**KEYS)
CALM = {"demand_kw": 50, "park_kw": 0, "bank.fraction": 0.2, "main.is_on": 0, "spare.is_on": 0}
WINDY = CALM | {"park_kw": 150, "bank.fraction": 0.95}


@pytest.fixture(scope="module")
def guidance():
    times = tuple(START + timedelta(hours=n) for n in range(8))
    values = {"demand_kw": np.full((2, 8), 50) * [[0.9], [1.1]], "park_kw": np.zeros((2, 8))}
    return guide(solve(Case(PLANT, Scenarios(("a", "b"), np.full(2, 0.5), times, values))))


def run(live, readings, seconds, first=0, every=10):
    times = (START + timedelta(seconds=n) for n in range(first, first + seconds, every))
    return [live.advise(time, readings) for time in times]


def state(level, is_on=False):
    return {
        "bank": AssetState(level),
        "main": AssetState(is_on=is_on),
        "spare": AssetState(is_on=False),
    }


@pytest.mark.parametrize(
    ("reading", "said"),
    [
        ({"park_kw": 65535}, "park_kw reads 65,535, which is not plausible"),
        ({"demand_kw": -400}, "demand_kw reads -400, which is not plausible"),
        ({"park_kw": float("nan")}, "park_kw is missing"),
        ({"park_kw": None}, "park_kw is missing"),
    ],
)
def test_a_reading_that_is_missing_or_impossible_is_named(guidance, reading, said):
    advice = LiveController(PLANT, guidance).advise(START, CALM | reading)
    assert (advice.source, advice.is_on, advice.power_kw) == (
        "none",
        {},
        {},
    ) and said in advice.reason
    with pytest.raises(ValueError, match=said):
        Controller(PLANT, guidance).step(START, CALM | reading, state(0.2))


def test_noise_is_clipped(guidance):
    noisy = CALM | {"park_kw": -0.2, "bank.fraction": 1.002}
    action = Controller(PLANT, guidance).step(START, noisy, state(1.002))
    advice = LiveController(PLANT, guidance).advise(START, noisy)
    assert action.power_kw["bank"] == advice.power_kw["bank"] == 50


def test_a_run_of_unknown_length_may_only_just_have_begun(guidance):
    assert Controller(PLANT, guidance).step(START, WINDY, state(0.95, True)).is_on["main"]
    said = run(LiveController(PLANT, guidance), WINDY | {"main.is_on": 1}, 3900)
    stop = next(each for each in said if not each.is_on["main"])
    assert timedelta(hours=1) <= stop.time - START <= timedelta(minutes=62)
    assert "minimum run time" in said[1].reason and stop.reason.startswith(
        "Stop main: the load is 50 kW"
    )


def test_after_its_guidance_it_gives_the_rule_and_says_so(guidance):
    advice = LiveController(PLANT, guidance).advise(START + timedelta(hours=8), CALM)
    assert (advice.source, advice.is_on["main"]) == ("rule", True)
    assert (
        "this follows the site's usual strategy, because no plan covers this time" in advice.reason
    )


def test_a_plant_of_other_sizes_is_refused(guidance):
    other = Plant(**KEYS | {"diesel": [MAIN | {"max_kw": 150}, KEYS["diesel"][1]]})
    with pytest.raises(ValueError, match="main had a size of 100, and has 150"):
        Controller(other, Guidance.from_dict(guidance.to_dict()))


def test_the_repeated_hour_is_two_steps(guidance):
    data = guidance.to_dict()
    for number, step in enumerate(data["steps"]):
        step["assets"]["spare"]["is_on"] = number == 1
    ordered = Guidance.from_dict(data)
    for fold in (0, 1):
        time = datetime(2026, 10, 25, 1, 30, fold=fold, tzinfo=ZoneInfo("Atlantic/Canary"))
        assert Controller(PLANT, ordered).step(time, WINDY, state(0.9)).is_on["spare"] == fold
        assert LiveController(PLANT, ordered).advise(time, WINDY).is_on["spare"] == fold


def test_a_genset_that_does_not_start_gives_way_to_another_with_an_alarm(guidance):
    live = LiveController(PLANT, guidance)
    said = run(live, CALM | {"main.is_on": 1, "main_kw": 0}, 340)
    assert said[0].is_on == {"main": True, "spare": False} and said[-1].is_on == {
        "main": False,
        "spare": True,
    }
    assert [a.text for each in said for a in each.alarms] == [
        "main was told to start, and has produced no power."
    ]
    assert run(live, CALM | {"spare.is_on": 1}, 600, 340)[-1].faults
    (back,) = live.advise(
        START + timedelta(seconds=940), CALM | {"spare.is_on": 1, "main_kw": 30}
    ).alarms
    assert (back.genset, back.is_out) == ("main", False)


def test_a_start_that_is_under_way_is_not_swapped_for_another_gensets(guidance):
    live = LiveController(PLANT, guidance)
    said = run(live, CALM, 30)
    dearer = Plant(**KEYS | {"diesel": [MAIN | {"cost_per_kwh": 0.9}, KEYS["diesel"][1]]})
    assert run(LiveController(dearer, guidance), CALM, 10)[0].reason.startswith("Start spare")
    live.take_up(dearer, guidance)
    said += run(live, CALM, 200, 30)
    assert all(each.is_on == {"main": True, "spare": False} for each in said)


def test_a_switched_load_waits_until_the_genset_that_it_needs_has_started():
    pump = {"name": "pump", "power_kw": 30, "hours": 24}
    live = LiveController(Plant(**KEYS | {"demand_response": {"switched": [pump]}}))
    first = run(live, CALM, 30)
    assert [(each.is_on["main"], each.is_on["pump"]) for each in first] == [(True, False)] * 3
    assert run(live, CALM | {"main.is_on": 1}, 10, 30)[0].is_on["pump"]


def test_a_switched_load_does_not_wait_while_another_genset_can_carry_it():
    pump = {"name": "pump", "power_kw": 30, "hours": 24}
    keys = {"diesel": [MAIN, KEYS["diesel"][1] | {"min_up_h": 0, "cost_per_kwh": 3}]}
    live = LiveController(Plant(**KEYS | keys | {"demand_response": {"switched": [pump]}}))
    (advice,) = run(live, CALM | {"spare.is_on": 1}, 10, 7200)
    assert advice.is_on == {"main": True, "spare": False, "pump": True}


def test_a_trip_is_an_alarm_at_once(guidance):
    live = LiveController(PLANT, guidance)
    run(live, CALM | {"main.is_on": 1}, 60)
    (advice,) = run(live, CALM, 10, 60)
    assert advice.is_on == {"main": False, "spare": True} and "tripped" in advice.alarms[0].text


def test_where_nobody_follows_it_the_alarms_end(guidance):
    said = run(LiveController(PLANT, guidance), CALM | {"demand_kw": 5}, 3000)
    assert [alarm.is_out for each in said for alarm in each.alarms] == [True, False]
    assert said[-1].reason.startswith("Start main") and not said[-1].faults


@pytest.mark.parametrize("every", [10, 60])
def test_noisy_readings_give_no_chatter_and_lose_no_load(guidance, every):
    live, rng = LiveController(PLANT, guidance, every_s=every), np.random.default_rng(0)
    level, is_on, history = 0.3, dict.fromkeys(("main", "spare"), False), []
    for second in range(0, 4 * 3600, every):
        readings = {
            "demand_kw": rng.normal(50, 6),
            "park_kw": 0,
            "bank.fraction": level + rng.normal(0, 0.002),
        }
        readings |= {f"{name}.is_on": on for name, on in is_on.items()}
        advice = live.advise(START + timedelta(seconds=second), readings)
        is_on, kw = advice.is_on, advice.power_kw["bank"]
        level -= every / 3600 * (kw / 0.95 if kw > 0 else kw * 0.95) / 200
        history.append(is_on)
        assert not advice.power_kw["unserved"] and not advice.alarms and level > 0.19
    assert 1 <= sum(one != other for one, other in pairwise(history)) <= 4
