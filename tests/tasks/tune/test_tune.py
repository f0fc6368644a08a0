"""Better settings from a site's own record, judged on days that the search did not see."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

from solver.inputs.panel import Panel
from tasks.errors import BadInput
from tasks.report.document.html import write_html
from tasks.report.studies.tuning import tuning_document
from tasks.site.load import load_site
from tasks.tune.days import read_days
from tasks.tune.tune import judge, search, tuning_json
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
        **found.model_dump()
    )
    assert (
        0
        < result["saving_interval"][0]
        < result["saving"]
        == pytest.approx(old["cost"] - new["cost"])
    )
    assert new["fuel_l"] < 0.9 * old["fuel_l"] and new["unserved_kwh"] == 0

    write_html(tmp_path / "page.html", tuning_document(result, record.days.site))
    with page_kit.chromium() as reader, reader.open(tmp_path / "page.html") as page:
        assert page.locator("h1").inner_text() == "isle: Change the settings."
        assert "<b>USD" in page.locator(".verdict").inner_text()
        first = page_kit.table_rows(page.locator("table").first)[0]
        assert (first[1], first[3]) == ("70 %", "Victron, Battery SOC: start value")

    again = split_of(path, f"controller={json.dumps(result['controller'])}")
    result = tuning_json(judge(again, found))
    assert (result["verdict"], result["controller"]) == ("no_saving", result["today"])
    document = tuning_document(result | {"credit": None, "warnings": []}, again.site)
    assert document.title.startswith("isle: Leave") and not document.parts("section")


def test_the_search_sees_nothing_of_the_days_that_judge_it(tmp_path):
    split, table = split_of(village(tmp_path / "a")), sunny()
    judged = {day.date for stretch in split.judged for day in stretch[1:]}
    table.loc[np.isin(table.index.date, list(judged)), "park_kw"] *= 0.5
    assert len(judged) == 8 and search(split_of(village(tmp_path / "b", table))) == search(split)


def test_settings_that_lose_load_are_not_advised_however_cheap(tmp_path):
    quiet = SITE["diesel"][0] | {"quiet_hours": [{"start": "22:00", "end": "05:00"}]}
    split = split_of(village(tmp_path, diesel=[quiet], unserved_cost_per_kwh=0.01))
    result = tuning_json(judge(split, Panel(accepts="on_off", start_below_fraction=0.02)))
    assert result["saving_interval"][0] > 0
    assert (result["verdict"], result["controller"]) == ("loses_load", CAUTIOUS)


def test_a_short_or_faulty_record_is_refused_with_the_cause(tmp_path):
    with pytest.raises(BadInput, match="for 10 of the 10 days from 2026-03-01 to 2026-03-10"):
        split_of(village(tmp_path, sunny(10)))
    table = sunny(60)
    table.loc["2026-03-10":"2026-04-15", "demand_kw"] = None
    with pytest.raises(BadInput, match=r"(?s)23 of the 60 days.*2026-03-10: No usable record"):
        split_of(village(tmp_path, table))
    with pytest.raises(BadInput, match="has a value only every 60 minutes"):
        split_of(village(tmp_path), "simulate.step_minutes=5")


def test_a_repeated_file_is_used_once_so_that_no_judged_day_is_a_searched_one(tmp_path):
    split = split_of(village(tmp_path), "demand.repeat=true", "series.park.repeat=true")
    assert len({day.fine.values["demand_kw"].tobytes() for day in split.every}) > 20
    assert len(split.every) == 24 and "repeated profile" in split.warnings[0]
