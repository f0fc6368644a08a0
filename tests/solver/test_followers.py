"""Each follower does only what it can, and is told only what it can hold."""

import csv
import json
from datetime import UTC, datetime

import numpy as np
import pytest

from solver import AssetState, Plant
from solver.engine.engine import Engine
from solver.engine.replay import replay
from solver.inputs.panel import Panel, steps_kw
from solver.policies.makes import LoadDemand, cannot_hold, todays_settings, victron_settings
from solver.policies.rules import Rule, Setting
from solver.tuning.search import tuned
from tests.kit import about, battery, genset, make_case, of, park
from tests.solver.test_site_controller import ANY_CHARGING, FLEET, LADDER, LEVELS, village, weather

VICTRON = {"panel": "victron"}


def run(site, demand, park_kw=0, minutes=None):
    case = make_case(site, demand, **{"park_kw": park_kw} if "wind" in site else {})
    plant, record = case.plant, case.scenarios
    if minutes:
        plant, record = plant.run_every(minutes), record.every(minutes, 60)
    return replay(plant, Rule(Setting(panel=plant.controller)), record, {}).outcome


def minutes_on(outcome, name="genset"):
    """The first minute of each run, and the one after its last."""
    return np.flatnonzero(np.diff(of(outcome, name, "is_on"), prepend=0, append=0)).tolist()


def test_a_victron_acts_within_the_records_step():
    # It falls from 50 to 30 kWh at 24 kW, and rises to 80 at 16 kW.
    assert minutes_on(run(village(**VICTRON, **LEVELS), [24] * 5)) == [50, 238]


def test_a_victron_keeps_its_minimum_run_time():
    narrow = {"start_below_fraction": 0.3, "stop_above_fraction": 0.31, "min_run_minutes": 45}
    assert minutes_on(run(village(**VICTRON, **narrow), [24] * 2)) == [50, 95]


@pytest.mark.parametrize(
    ("keys", "lost_kwh"),
    [({}, 8), ({"starts_on_overload": True}, 0), ({"start_above_kw": 18, "stop_below_kw": 16}, 0)],
)
def test_nothing_saves_a_victrons_load_but_a_rule_that_is_enabled(keys, lost_kwh):
    site = village(0.9, **VICTRON, **LEVELS, **keys)
    site["battery"][0]["discharge_kw"] = 20
    assert run(site, [10, 28, 10]).energy_kwh("unserved") == about(lost_kwh)


@pytest.mark.parametrize(("measurement", "hours"), [("consumption", 1), ("inverter_output", 0)])
def test_a_victron_subtracts_ac_power_only_from_the_inverters_output(measurement, hours):
    loads = {"start_above_kw": 18, "stop_below_kw": 16, "load_measurement": measurement}
    outcome = run(village(**VICTRON, **loads), [10, 28, 10], [0, 20, 0])
    assert sum(of(outcome, "genset", "is_on")) == 60 * hours


def test_a_victron_runs_in_quiet_hours_if_its_settings_say_so():
    site = village(0.3, **VICTRON, **LEVELS)
    site["diesel"][0]["quiet_hours"] = [{"start": "22:00", "end": "06:00"}]
    assert minutes_on(run(site, [10]))[0] == 0
    assert minutes_on(run(site | {"controller": {"accepts": "on_off", **LEVELS}}, [10])) == []


def from_paths(given):
    """With the panel's own default for whatever a case leaves out."""
    pairs = {"Soc": ("start_below_fraction", "stop_above_fraction", 100, 90, 90)}
    pairs["AcLoad"] = "start_above_kw", "stop_below_kw", 1000, 1900, 1200
    keys, window = VICTRON | {"min_run_minutes": given.get("MinimumRuntime", 0)}, {}
    for rule, (start, stop, scale, *defaults) in pairs.items():
        for key, end, default in zip((start, stop), ("Start", "Stop"), defaults, strict=True):
            if given.get(f"{rule}/Enabled"):
                keys[key] = given[f"{rule}/{end}Value"] / scale
                window[key] = given.get(f"{rule}/QuietHours{end}Value", default) / scale
    if given.get("QuietHours/Enabled"):
        hours = (given[f"QuietHours/{end}Time"] // 3600 for end in ("Start", "End"))
        keys["windows"] = [
            window | dict(zip(("start", "end"), map("{}:00".format, hours), strict=True))
        ]
    keys |= {
        f"load_{e.lower()}_delay_s": given.get(f"AcLoad/{e}Timer", 0) for e in ("Start", "Stop")
    }
    if given.get("AcLoad/Measurement"):
        keys["load_measurement"] = "inverter_output"
    return keys


def test_it_switches_as_victrons_own_code_does_to_the_minute(shared):
    folder = shared / "reference/victron"
    rows = list(csv.DictReader((folder / "day.csv").read_text().splitlines()))
    times = [datetime.fromisoformat(row["time"]).astimezone(UTC) for row in rows]
    refused = []
    for name, given in json.loads((folder / "settings.json").read_text()).items():
        plant = Plant(**village(**from_paths(given)), timezone="UTC").run_every(1)
        if not (panel := todays_settings(plant)):
            refused.append(name)
            continue
        assert given.items() <= victron_settings(panel, 0).items()
        engine = Engine.of(plant, times)
        request, lanes, ran = Rule(Setting(panel=panel)).request(engine, {}), engine.start({}), []
        kw = np.array([[[float(row[key]) / 1000 for key in ("load_w", "ac_pv_w")] for row in rows]])
        for step, row in enumerate(rows):
            lanes.stores["fraction"] = float(row["soc_pct"]) / 100
            engine.run(lanes, request, kw, slice(step, step + 1))
            ran.append(int(lanes.gensets["is_on"].item()))
        assert ran == [int(row[name]) for row in rows], name
    assert refused == ["equal_loads"]


def test_a_delay_is_remembered_across_midnight():
    loads = {"start_above_kw": 18, "stop_below_kw": 16, "load_start_delay_s": 600}
    plant = make_case(village(**VICTRON, **loads), [20], park_kw=0).plant
    record, state = (
        make_case(village(), [20], park_kw=0).scenarios,
        {"genset": AssetState(is_on=False, pending_s=420)},
    )
    assert (
        minutes_on(replay(plant, Rule(Setting(panel=plant.controller)), record, state).outcome)[0]
        == 3
    )


def test_hours_of_cover_weigh_the_level_against_the_load():
    cover = {"start_below_cover_h": 2, "stop_above_cover_h": 4}
    # 40 kWh is four hours of 10 kW, but under two of 25. It stops at 100 kWh, or at a light load.
    outcome = run(village(**cover), [10, 25, 25, 15, 15])
    assert of(outcome, "genset", "is_on") == [0, 1, 1, 0, 0]
    assert of(run(village(0.1, **cover, idle_below_kw=8), [7, 9]), "genset", "is_on") == [0, 1]


def test_a_ladder_counts_on_the_stores_for_what_they_hold():
    controller = {"ladder": LADDER, "help_h": 2, "down_help_h": 4, "charges": False}
    site = {"diesel": [FLEET[0] | {"initial_on": True}, FLEET[1]], "reserve": {"min_gensets_on": 1}}
    site |= {"battery": [battery(initial_fraction=0.6)], "controller": controller}
    # At 60 and 40 kWh the help is 30 and 20 kW, so 70 kW steps up only in the second hour.
    assert of(run(site, [70, 70]), "big", "is_on") == [0, 1]


def test_a_person_looks_once_a_step_and_at_once_before_load_is_lost():
    assert minutes_on(run(village(0.5, **LEVELS), [24] * 2, minutes=1))[0] == 60
    assert minutes_on(run(village(0.4, **LEVELS), [0, 60], minutes=1))[0] == 100


SCHEME = LoadDemand(("small", "big"), 1, 80, 60).ladder({"small": 50, "big": 100})


def test_a_deep_sea_sees_only_the_load_on_its_gensets():
    controller = {"panel": "deep_sea", "ladder": [each.model_dump() for each in SCHEME]}
    site = {"diesel": FLEET, "battery": [battery(initial_fraction=0.5)], "controller": controller}
    assert minutes_on(run(site, [0, 45, 35, 25]), "big") == [60, 180]
    assert minutes_on(run(site, [0, 45, 35, 25]), "small") == [0, 240]
    # The battery gives its 30 kWh at 60 kW, and only then is the load seen.
    site["controller"] = controller | {"discharges_above_fraction": 0.2}
    assert minutes_on(run(site, [60]), "big") == [30, 60]


@pytest.mark.parametrize(
    ("controller", "words"),
    [
        (VICTRON | {"start_above_kw": 20, "stop_below_kw": 20}, "stop below the start"),
        (VICTRON | {"start_below_fraction": 0.3}, "stop above the start"),
        (VICTRON | LEVELS | {"start_below_fraction": 0.305}, "whole percentages"),
        (VICTRON | LEVELS | {"start_below_cover_h": 1}, "no setting like `start_below_cover_h`"),
        (VICTRON | {"windows": [{"start": "01:00", "end": "02:00", **LEVELS}]}, "applies all day"),
        ({"panel": "deep_sea", "ladder": LADDER}, "never swaps"),
        ({"panel": "deep_sea", "ladder": [LADDER[0] | {"up_to_kw": 62}, LADDER[2]]}, "below 100 %"),
    ],
)
def test_settings_that_a_panel_cannot_hold_are_not_taken_for_todays(controller, words):
    site = village(**controller) | ({} if "ladder" not in controller else {"diesel": FLEET})
    plant = Plant(**site, timezone="UTC")
    assert words in " ".join(cannot_hold(plant.controller, plant)) and not todays_settings(plant)


def random_plant(seed, **controller):
    rng, count = np.random.default_rng(seed), 1 if controller.get("panel") == "victron" else 3
    quiet = [{"start": f"{rng.integers(20, 24)}:{30 * rng.integers(2):02}", "end": "06:00"}]
    gensets = [
        genset(name=f"g{n}", max_kw=rng.uniform(40, 110), cost_per_h=rng.uniform(1, 9))
        | {"min_up_h": rng.choice([0, 0.4, 2]), "start_cost": rng.choice([0, 2])}
        | {"quiet_hours": quiet * (seed % 2) * (n == 0)}
        for n in range(count)
    ]
    cells = battery(capacity_kwh=rng.uniform(150, 900), depth_of_discharge=rng.uniform(0.4, 0.95))
    cells["discharge_kw"] = rng.uniform(45, 110)
    site = {"diesel": gensets, "battery": [cells], "wind": [park()], "controller": controller}
    return make_case(site | ANY_CHARGING, **weather(seed, 72))


def assert_keeps_the_margins(panel, plant):
    (tank,), ratings_kw = (e.tank for e in plant.stores), {e.name: e.max_kw for e in plant.diesel}
    for low, high, start_kw, stop_kw in map(panel.conditions, (None, *panel.windows)):
        assert low < 0 or low - tank.floor / tank.capacity > 0.03 - 1e-9
        assert low < 0 or high - low > 0.05 - 1e-9
        assert start_kw > 1e29 or stop_kw <= 0.9 * start_kw + 1e-9
    steps = steps_kw(panel.ladder)
    for rung, (_, up_kw), (down_kw, _) in zip(panel.ladder, steps, steps[1:], strict=False):
        assert up_kw <= 0.9 * sum(ratings_kw[name] for name in rung.gensets) + 1e-3
        assert down_kw <= 0.9 * up_kw + 1e-3
    assert panel.min_run_minutes >= max(15, 60 * min(each.min_up_h for each in plant.diesel))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "follower",
    [VICTRON, {"panel": "deep_sea"}, {"accepts": "on_off"}, {"panel": "person"}],
    ids=str,
)
def test_every_answer_can_be_entered_and_keeps_the_margins(follower, seed):
    case = random_plant(seed, **follower)
    plant, panel = case.plant, tuned(case.plant, case.scenarios, 1)
    assert Panel.model_validate(panel.model_dump()).model_dump() == panel.model_dump()
    assert not [*cannot_hold(panel, plant)]
    assert_keeps_the_margins(panel, plant)
    outcome = replay(plant, Rule(Setting(panel=panel)), case.scenarios, {}).outcome
    assert outcome.energy_kwh("unserved") == 0
    if follower == VICTRON:
        values = victron_settings(panel, 0)
        assert {type(each) for each in values.values()} == {int}
        for quiet in ["", "QuietHours"][: 1 + values["QuietHours/Enabled"]]:
            assert 0 <= values[f"Soc/{quiet}StartValue"] < values[f"Soc/{quiet}StopValue"] <= 100
            if values["AcLoad/Enabled"]:
                start, stop = (values[f"AcLoad/{quiet}{e}Value"] for e in ("Start", "Stop"))
                assert 0 <= stop < start <= 1_000_000 and start % 5 == stop % 5 == 0


def test_the_site_may_widen_the_margins():
    case = random_plant(0, **VICTRON, margins={"band_fraction": 0.3, "floor_fraction": 0.1})
    panel, tank = tuned(case.plant, case.scenarios, 1), case.plant.stores[0].tank
    for low, high, *_ in map(panel.conditions, (None, *panel.windows)):
        assert low >= tank.floor / tank.capacity + 0.1 and high - low > 0.3 - 1e-9


def test_a_ladder_has_a_rung_for_more_than_the_record_has_needed():
    case = make_case({"diesel": [genset(name=f"g{n}", cost_per_h=9) for n in range(4)]}, [170] * 24)
    assert len(tuned(case.plant, case.scenarios, 1).ladder[-1].gensets) == 3
