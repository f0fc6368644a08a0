"""Advice that must not cost load: on the mini-grid's plant, with faults and false readings."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from solver import AssetState, Plant
from solver.live.controller import LiveController
from solver.live.safe import safe_action
from solver.verify.advice import Moment, advice_faults
from tests.kit import only_first

NIGHT, NOON = (datetime(2027, 3, 4, hour, tzinfo=UTC) for hour in (0, 12))
GENSET = {"name": "genset", "min_kw": 10, "max_kw": 40, "cost_per_h": 2, "cost_per_kwh": 0.3}
BATTERY = {"name": "battery", "capacity_kwh": 240, "power_kw": 60, "efficiency": 0.95}
KEYS = {
    "timezone": "UTC",
    "unserved_cost_per_kwh": 6,
    "diesel": [GENSET | {"min_up_h": 1, "min_down_h": 0.5}],
    "pv": [{"name": "solar", "model": "series", "rated_kw": 65}],
    "battery": [BATTERY | {"depth_of_discharge": 0.8}],
    "coordination": {"renewable_charging_only": False},
}
PLANT = Plant(**KEYS)
PUMPING = Plant(**KEYS, demand_response={"switched": [{"name": "pump", "power_kw": 5, "hours": 4}]})


def readings(load=25, level=0.2, genset=0, solar=0):
    return {"demand_kw": load, "battery.fraction": level, "genset_kw": genset, "solar_kw": solar}


class Clock:
    def __init__(self, plant=PLANT, time=NIGHT):
        self.live, self.time = LiveController(plant, every_s=30), time

    def run(self, minutes, values):
        for _ in range(round(2 * minutes)):
            self.time += timedelta(seconds=30)
            advice = self.live.advise(self.time, values() if callable(values) else values)
        return advice


def test_a_genset_that_tripped_is_the_last_resort_and_is_in_service_once_it_runs():
    (clock := Clock()).run(5, readings(genset=25))
    advice = clock.run(1, readings())
    assert "tripped" in advice.faults[0] and advice.is_on["genset"]
    # The revision that the trip brings has it out for hours.
    outage = {"start": NIGHT + timedelta(minutes=5), "end": NIGHT + timedelta(hours=4)}
    clock.live.take_up(
        Plant(**KEYS | {"diesel": [KEYS["diesel"][0] | {"outages": [outage]}]}), None
    )
    assert clock.run(1, readings()).is_on["genset"]
    for _ in range(20):
        advice = clock.run(5, readings(genset=25))
        assert advice.reason.startswith("Keep genset running") and not advice.faults


def test_the_pump_gives_way_before_load_is_lost():
    advice = Clock(PUMPING, NOON).run(1, readings(38, genset=38))
    assert advice.is_on == {"genset": True, "pump": False} and not advice.power_kw["unserved"]
    assert Clock(PUMPING, NOON).run(1, readings(30, genset=35)).is_on["pump"]


@pytest.mark.parametrize(
    ("values", "minutes", "said"),
    [
        (readings(level=1, genset=25), 1, "battery.fraction has jumped to 100%, from about 2"),
        (readings(level=1, genset=25), 360, "battery.fraction has jumped to 100%"),
        (readings(-12, genset=25), 1, "demand_kw reads -12"),
        (readings(solar=45), 1, "solar_kw reads 45 kW at night"),
        (readings(110), 3, "demand_kw is 40 kW more than the other readings could supply"),
    ],
)
def test_a_reading_that_the_others_belie_is_named(values, minutes, said):
    (clock := Clock()).run(2, readings(genset=25))
    advice = clock.run(minutes, values)
    assert advice.source == "none" and said in advice.reason


def test_a_level_that_stands_still_under_load_is_doubted_until_it_moves():
    clock = Clock()
    for minutes in (70, 290):
        advice = clock.run(minutes, readings(level=0.6))
        assert advice.source == "none" and "battery.fraction is higher than" in advice.reason
    assert clock.run(1, readings(level=0.59)).source == "rule"


@pytest.mark.parametrize("seed", only_first(1, range(2)))
def test_ordinary_meter_error_raises_no_doubt(seed):
    """Meters that are 3 % out and noisy, a gauge in whole per cent, and a battery that has aged."""
    rng, clock = np.random.default_rng(seed), Clock()
    bias, held_kwh, level, is_on = rng.uniform(0.97, 1.03, 3), rng.uniform(170, 240), 0.5, False
    for tick in range(2880):
        solar = 60 * max(-np.cos(tick * np.pi / 1440), 0) * rng.uniform(0.5, 1)
        load, room = rng.normal(18, 3), 60 * min(10 * (1 - level), 1)
        genset = np.clip(load - solar + room, 10, 40) * is_on
        solar = max(min(solar, load + room - genset), 0)
        flow = min(genset + solar - load, room)
        level += flow * (0.95 if flow > 0 else 1 / 0.95) / 120 / held_kwh
        kw = np.array([load, genset, solar]) * bias * rng.normal(1, 0.02, 3)
        advice = clock.run(0.5, readings(kw[0], round(level, 2), *kw[1:]))
        assert advice.source == "rule" and "safe choice" not in advice.reason, advice.reason
        is_on = advice.is_on["genset"]


def moment(level, is_on, hours=2, load=25, plant=PLANT):
    state = {"battery": AssetState(level), "genset": AssetState(is_on=is_on, hours_in_state=hours)}
    return Moment(plant, NIGHT, 1 / 12, {"demand": load}, {"solar": 0}, state)


@pytest.mark.parametrize(
    ("now", "is_on", "genset_kw", "battery_kw", "said"),
    [
        (moment(0.5, False), False, 0, 25, None),
        (moment(0.2, True), False, 0, 0, "lose 25 kW of load that can be served"),
        (moment(0.2, False), False, 0, 25, "take battery outside its limits"),
        (moment(0.5, True), True, 5, 20, "load genset outside its limits"),
        (moment(0.5, True, 0.5), False, 0, 25, "stop genset before its minimum run time"),
        (moment(0.5, False, 0.2), True, 25, 0, "start genset when it may not run"),
    ],
)
def test_the_check_names_each_fault_and_passes_the_safe_choice(
    now, is_on, genset_kw, battery_kw, said
):
    power_kw = {"genset": genset_kw, "battery": battery_kw}
    assert next(advice_faults(now, {"genset": is_on}, power_kw), None) == said
    safe = safe_action(now, {"genset": is_on})
    assert not [*advice_faults(now, safe.is_on, safe.power_kw)] and not safe.power_kw["unserved"]
    assert sum(safe.power_kw.values()) == pytest.approx(25)


def test_advice_that_fails_its_check_gives_way_to_the_safe_choice(monkeypatch):
    clock, choose = Clock(), LiveController._choose

    def blind(self, policy, time, loads, state, seconds):
        full = {**state, "battery": AssetState(1), "genset": AssetState(is_on=False)}
        return choose(self, policy, time, loads, full, seconds)

    monkeypatch.setattr(LiveController, "_choose", blind)
    advice = clock.run(1, readings())
    assert (
        advice.is_on["genset"] and "the safe choice, because the usual one would" in advice.reason
    )
