"""Better settings from a site's own record, judged on days that the search did not see."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

from solver.inputs.panel import Panel
from solver.policies.rules import Setting
from solver.tuning.doubts import assumptions, controller_doubts
from tasks.errors import BadInput
from tasks.report.document.html import write_html
from tasks.report.document.terminal import as_text
from tasks.report.studies.tuning import tuning_document
from tasks.site.load import load_site
from tasks.tune.days import read_days
from tasks.tune.tune import Found, judge, search, tuning_json
from tests.sites import SITE, write_site
from tests.tasks.report import page_kit

CAUTIOUS = {"accepts": "on_off", "start_below_fraction": 0.7, "stop_above_fraction": 0.95}


def sunny(days=24):
    times = pd.date_range("2026-03-01", periods=24 * days, freq="h", tz="UTC", name="time")
    rng = np.random.default_rng(0)
    sun = np.maximum(np.sin((times.hour - 6) * np.pi / 12), 0) * rng.uniform(60, 160, days).repeat(
        24
    )
    return pd.DataFrame(
        {"demand_kw": rng.uniform(30, 50, len(times)), "park_kw": sun}, times
    ).round(1)


def village(folder, table=None, **changes):
    cells = SITE["battery"][0] | {"capacity_kwh": 800, "duration_h": 5}
    keys = {"battery": [cells], "demand_response": {}, "controller": CAUTIOUS, "timezone": "UTC"}
    keys |= {"coordination": {"renewable_charging_only": False}, "currency": "<b>USD"}
    return write_site(folder, sunny() if table is None else table, **keys | changes)


def split_of(path, *overrides, first=None, last=None):
    return read_days(load_site(path, overrides), first, last, path.parent / "home")


def test_it_finds_a_saving_and_then_says_to_leave_those_settings_alone(tmp_path):
    split = split_of(path := village(tmp_path))
    assert (split.every[0].date, split.every[-1].date) == (date(2026, 3, 1), date(2026, 3, 24))
    record = judge(split, found := search(split))
    result = tuning_json(record) | {"credit": None, "warnings": []}
    old, new = (result["figures"][side] for side in ("today", "found"))
    assert result["verdict"] == "change" and Panel(**result["controller"]) == Panel(
        **found.panel.model_dump()
    )
    low, high = result["saving_interval"]
    assert (
        low < result["saving"] == pytest.approx(old["cost"] - new["cost"])
        and result["saving"] < high
    )
    assert new["fuel_l"] < 0.9 * old["fuel_l"] and new["unserved_kwh"] == 0

    write_html(tmp_path / "page.html", tuning_document(result, record.days.site))
    with page_kit.chromium() as reader, reader.open(tmp_path / "page.html") as page:
        assert page.locator("h1").inner_text() == "isle: Change the settings."
        assert "<b>USD" in page.locator(".verdict").inner_text()
        first = page_kit.table_rows(page.locator("table").first)[0]
        assert first[:2] == ["Start at this state of charge", "70 %"]
        said = page.locator("main").inner_text()
        assert "Minimum run time" in said and "Start on inverter overload" in said
        assert "Victron" not in said and "Deep Sea" not in said

    again = split_of(path, f"controller={json.dumps(result['controller'])}")
    result = tuning_json(judge(again, found))
    assert (result["verdict"], result["controller"]) == ("no_saving", result["today"])
    document = tuning_document(result | {"credit": None, "warnings": []}, again.site)
    assert document.title.startswith("isle: Keep") and not document.parts("section")


def test_the_search_sees_nothing_of_the_days_that_judge_it(tmp_path):
    split, table = split_of(village(tmp_path / "a")), sunny()
    judged = {day.date for stretch in split.judged for day in stretch[1:]}
    table.loc[np.isin(table.index.date, list(judged)), "park_kw"] *= 0.5
    assert (
        len(judged) == 8
        and search(split_of(village(tmp_path / "b", table))).panel == search(split).panel
    )


def test_settings_that_lose_load_are_not_advised_however_cheap(tmp_path):
    quiet = SITE["diesel"][0] | {"quiet_hours": [{"start": "22:00", "end": "05:00"}]}
    split = split_of(village(tmp_path, diesel=[quiet], unserved_cost_per_kwh=0.01))
    found = Found(Panel(accepts="on_off", start_below_fraction=0.02), "load_following", Setting())
    result = tuning_json(judge(split, found))
    assert result["saving_interval"][0] > 0
    assert (result["verdict"], result["controller"]) == ("loses_load", CAUTIOUS)


def test_settings_that_run_more_in_quiet_hours_are_not_advised_however_cheap(tmp_path):
    quiet = SITE["diesel"][0] | {"quiet_hours": [{"start": "00:00", "end": "05:00"}]}
    evening = {"start": "18:00", "end": "00:00", "start_below_fraction": 0.9}
    today = {"panel": "victron", "start_below_fraction": 0.6, "stop_above_fraction": 0.65}
    today["windows"] = [evening | {"stop_above_fraction": 1}]
    split = split_of(village(tmp_path, diesel=[quiet], controller=today))
    cheap = Panel(panel="victron", start_below_fraction=0.25, stop_above_fraction=0.3)
    result = tuning_json(judge(split, Found(cheap, "load_following", Setting(panel=cheap))))
    assert result["verdict"] == "louder" and result["panel_settings"]["Soc/StartValue"] == 60


def test_a_deep_sea_gets_one_order_and_two_shares_even_where_todays_cannot_be_held(tmp_path):
    gensets = [
        SITE["diesel"][0] | {"name": n, "max_kw": kw, "min_kw": 5}
        for n, kw in {"a": 30, "b": 60}.items()
    ]
    swapping = [{"gensets": ["a"], "up_to_kw": 37}, {"gensets": ["b"]}]
    split = split_of(
        village(tmp_path, diesel=gensets, controller={"panel": "deep_sea", "ladder": swapping})
    )
    result = tuning_json(judge(split, search(split))) | {"credit": None, "warnings": []}
    scheme = result["panel_settings"]
    assert (result["verdict"], result["today"], sorted(scheme["order"])) == (
        "change",
        None,
        ["a", "b"],
    )
    assert scheme["less_percent"] < scheme["more_percent"] <= 90
    printed = " ".join(as_text(tuning_document(result, split.site)).split())
    assert f"Calling for more sets {scheme['more_percent']} %" in printed
    assert [each.code for each in controller_doubts(split.site)] == ["settings_cannot_be_held"]


def test_a_start_below_the_floor_and_a_free_start_are_warned_of(tmp_path):
    path = village(tmp_path)
    site = load_site(
        path,
        [
            "controller.start_below_fraction=0.1",
            "battery.battery.depth_of_discharge=0.8",
            "diesel.genset.start_cost=0",
        ],
    ).site
    assert "of 10% is never reached" in next(controller_doubts(site))
    assert [each.code for each in assumptions(site)] == ["start_cost_assumed"]
    site = load_site(path, ["diesel.genset.start_cost=1"]).site
    assert not [*controller_doubts(site), *assumptions(site)]


def test_a_short_or_faulty_record_is_refused_with_the_cause(tmp_path):
    with pytest.raises(BadInput, match="for 10 of the 10 days from 2026-03-01 to 2026-03-10"):
        split_of(village(tmp_path, sunny(10)))
    table = sunny(60)
    table.loc["2026-03-10":"2026-04-15", "demand_kw"] = None
    with pytest.raises(BadInput, match=r"(?s)23 of the 60 days.*2026-03-10: No usable data"):
        split_of(village(tmp_path, table))
    with pytest.raises(BadInput, match="has a value only every 60 minutes"):
        split_of(village(tmp_path), "simulate.step_minutes=5")


def test_a_repeated_file_is_used_once_so_that_no_judged_day_is_a_searched_one(tmp_path):
    split = split_of(village(tmp_path), "demand.repeat=true", "series.park.repeat=true")
    assert len({day.fine.values["demand_kw"].tobytes() for day in split.every}) > 20
    assert len(split.every) == 24 and "is repeated" in split.warnings[0]
