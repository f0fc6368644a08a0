"""The link's hand on an emulated GX, on a fast clock."""

import csv
import json
from datetime import UTC, datetime

import pytest

from solver import AssetState
from solver.policies.makes import panel_settings
from solver.tuning.backstop import backstop
from tasks.errors import BadInput, Unavailable
from tasks.link import control
from tasks.site.load import bundled, load_site
from tests.closed_loop import BACKSTOP, Loop
from tests.venus import FACTORY, GeneratorService, Village

NIGHT = datetime(2027, 3, 4, 1, tzinfo=UTC)
START, TIMER = "generator/0/ManualStart", "generator/0/ManualStartTimer"


def mini_grid(mode="act", *more):
    link = f"link={{mqtt: {{host: 127.0.0.1}}, preset: victron, control: {mode}}}"
    keys = [link, "demand_response={}", "diesel.genset.min_up_h=0.5", *more]
    return load_site(bundled() / "sites/mini-grid.yaml", keys).site


@pytest.fixture
def looped(tmp_path):
    def make(mode="act", settings=BACKSTOP, *more):
        return Loop(mini_grid(mode, *more), tmp_path, Village(0.5), settings, NIGHT)

    return make


def logged(folder):
    return [*csv.DictReader((folder / "writes/2027-03-04.csv").read_text().splitlines())]


def test_the_emulator_starts_as_victrons_own_code_does(shared):
    folder = shared / "reference/victron"
    rows = [*csv.DictReader((folder / "day.csv").read_text().splitlines())]
    for name, given in json.loads((folder / "settings.json").read_text()).items():
        service, ran = GeneratorService(FACTORY | given), []
        for minute, row in enumerate(rows):
            seen = [float(row[key]) for key in ("soc_pct", "load_w", "ac_pv_w")]
            for second in (0, 1, 20, 21, 59):
                service.tick(60 * minute + second, *seen)
            ran.append(int(service.is_switched_on))
        assert ran == [int(row[name]) for row in rows], name


def test_the_emulator_has_the_timings_and_the_race_of_a_manual_start():
    service = GeneratorService(
        FACTORY | {"WarmUpTime": 30, "CoolDownTime": 60, "GeneratorStopTime": 10}
    )

    def states(first, last):
        return [service.tick(now, 50, 0, 0) or service.state for now in range(first, last)]

    service.manual |= {"ManualStartTimer": 300, "ManualStart": 1}
    assert [*map(states(0, 380).index, (2, 1, 3, 4, 0))] == [0, 31, 300, 361, 371]
    service.manual |= {"ManualStartTimer": 40, "ManualStart": 1}
    assert states(380, 430)[-1] == 3
    service.manual["ManualStartTimer"] = 300
    states(430, 431)
    service.manual["ManualStart"] = 1
    assert states(431, 9000)[-1] == 1


def test_it_starts_renews_keeps_the_minimum_run_and_releases(looped, tmp_path):
    (loop := looped()).run(60, wanted=True)
    assert loop.gx.writes == [(TIMER, 300), (START, 1), (TIMER, 300)] and loop.gx.plant.genset_kw
    loop.run(1700, wanted=False)
    assert loop.gx.plant.genset_kw and {*loop.gx.writes[3:]} == {(TIMER, 300)}
    loop.run(200, wanted=False)
    assert loop.gx.writes[-1] == (TIMER, 1) and loop.gx.service.state == 0
    rows = logged(tmp_path)
    assert [int(e["value"]) for e in rows] == [value for _, value in loop.gx.writes]
    assert [*dict.fromkeys(e["reason"] for e in rows)] == [
        "the advice is to run",
        "its minimum run time",
        "the advice is to stop",
    ]
    loop.run(200, wanted=True)
    assert loop.gx.starts == 1 and "minimum stop time" in loop.control.lease.status


def test_a_trial_only_logs(looped, tmp_path):
    (loop := looped("trial")).run(600, wanted=True)
    loop.run(1500, wanted=False)
    rows = logged(tmp_path)
    assert not loop.gx.writes and {e["is_sent"] for e in rows} == {"false"}
    assert [e["value"] for e in (*rows[:3], rows[-1])] == ["300", "1", "300", "1"]


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"AutoStartEnabled": 0}, "its automatic start is off"),
        ({"Soc/Enabled": 0}, "its start on battery state of charge is off"),
        ({"Soc/StartValue": 30}, "its stop state of charge is not above its start value"),
        ({"Soc/StartValue": 15}, "below the battery's minimum of 20%"),
        ({"QuietHours/Enabled": 1}, "its stop state of charge in quiet hours is not above"),
        (
            {"AcLoad/Enabled": 1, "AcLoad/StopValue": 1600},
            "its start load is not above its stop",
        ),
    ],
)
def test_it_does_not_arm_over_an_unsound_backstop(looped, settings, said):
    (loop := looped("act", BACKSTOP | settings)).run(120, wanted=True)
    assert not loop.gx.writes and said in loop.control.lease.trouble


@pytest.mark.parametrize(("most_kw", "by_load"), [(30, 0), (70, 1)])
def test_it_arms_over_the_backstop_that_tune_gives(looped, most_kw, by_load):
    settings = panel_settings(backstop(site := mini_grid(), most_kw), site)
    assert settings["Soc/StartValue"] == {30: 24, 70: 28}[most_kw] == settings["Soc/StopValue"] - 5
    assert settings["AcLoad/Enabled"] == by_load
    (loop := looped("act", settings)).run(60, wanted=True)
    assert loop.gx.plant.genset_kw


def test_the_guidance_counts_only_on_what_lies_above_the_backstop(looped):
    (loop := looped("act", BACKSTOP | {"Soc/StartValue": 30, "Soc/StopValue": 35})).run(30)
    seen = (loop.controller._above_backstop({"battery": AssetState(e)}) for e in (0.5, 0.25, 0.1))
    assert [each["battery"].fraction for each in seen] == pytest.approx([0.4, 0.2, 0.1])


def test_a_gx_that_stays_away_is_told_though_no_run_is_held(looped):
    (loop := looped()).run(30)
    loop.is_cut = True
    loop.run(200)
    assert not loop.control.lease.trouble
    loop.run(200)
    assert "finds no GX device" in loop.control.lease.trouble


def test_a_persons_stop_wins(looped):
    (loop := looped()).run(120, wanted=True)
    loop.gx.service.manual["ManualStart"] = 0
    loop.run(3000, wanted=True)
    assert loop.gx.starts == 1 and "stopped at the GX device" in loop.control.lease.trouble


@pytest.mark.parametrize("timer", [0, 7200])
def test_a_persons_start_wins(looped, timer):
    loop = looped()
    loop.gx.service.manual |= {"ManualStartTimer": timer, "ManualStart": 1}
    for wanted in (True, False):
        loop.run(1900, wanted=wanted)
    loop.control.release(NIGHT, "the link is stopping")
    assert not loop.gx.writes and loop.gx.plant.genset_kw


def test_a_doubt_releases_at_once(looped):
    (loop := looped()).gx.plant.level = 0.25
    loop.controller.take_up(loop.site, None)
    loop.run(120)
    assert loop.control.lease.is_held
    loop.gx.meter = lambda path, value: 100 if "Soc" in path else value
    loop.run(10)
    assert loop.gx.writes[-1] == (TIMER, 1) and "battery.fraction has jumped" in loop.advice.reason


def test_a_genset_that_gives_no_power_is_let_go_with_an_alarm(looped):
    (loop := looped()).gx.plant.level = 0.28
    loop.gx.plant.is_broken, loop.gx.plant.load_kw = True, 5
    loop.run(600)
    assert loop.gx.writes[-1] == (TIMER, 1) and "has produced no power" in loop.advice.faults[0]


def test_it_keeps_a_cap_on_starts_across_restarts(looped):
    loop = looped("act", BACKSTOP, "link.most_starts_per_day=2")
    for _ in range(3):
        loop.run(60, wanted=True)
        loop.run(2400, wanted=False)
        loop.restart()
    loop.run(60, wanted=True)
    assert loop.gx.starts == 2 and "its 2 starts for today" in loop.control.lease.trouble


def test_after_a_death_between_its_writes_it_ends_the_endless_run(looped):
    (loop := looped()).run(20, wanted=False)
    loop.run(10, wanted=True)
    loop.gx.service.manual["ManualStartTimer"], loop.is_dead = 0, True
    loop.run(600)
    loop.restart()
    loop.run(2400, wanted=False)
    assert loop.gx.service.state == 0


def test_it_makes_no_start_that_it_cannot_record(looped, monkeypatch):
    def full(*_):
        raise Unavailable("No space left on device.")

    monkeypatch.setattr(control, "keep_lease", full)
    (loop := looped()).run(60, wanted=True)
    assert not loop.gx.writes and "No space left" in loop.control.lease.trouble


@pytest.mark.parametrize(
    ("key", "said"),
    [("link.preset=null", "needs preset: victron"), ("controller={}", "set controller.panel")],
)
def test_a_site_that_it_cannot_act_on_is_refused(key, said):
    with pytest.raises(BadInput, match=said):
        mini_grid("act", key)
