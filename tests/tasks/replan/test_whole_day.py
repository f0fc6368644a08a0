"""A day that is revised twice reads the same, and whole, wherever it is shown."""

import json
import re
from datetime import datetime
from functools import partial
from html import unescape
from zoneinfo import ZoneInfo

import pytest

from tasks.report.document.html import as_html
from tasks.report.document.terminal import as_text
from tasks.report.run.page import operators_document, stored_document
from tasks.site.load import load_site
from tasks.store.followed_sums import SUMMED
from tasks.store.records import read_record
from tasks.upkeep import status
from tests.sites import DAY, SITE
from tests.tasks.replan.kit import planned, query, revised, two_gensets

PUMP = {"name": "pump", "power_kw": 5, "hours": 2, "windows": [{"start": "06:00", "end": "10:00"}]}
OUT = {"out_until": f"{DAY} 11:00"}


@pytest.fixture
def day(tmp_path):
    """Both gensets are out in the morning, so load is lost. The evening's revision knows of none."""
    site = two_gensets(tmp_path, demand_response=SITE["demand_response"] | {"switched": [PUMP]})
    runs = [planned(site), revised(site, "08:00", genset=OUT, spare=OUT), revised(site, "18:00")]
    assert runs[1]["followed_unserved_kwh"] > 50 and runs[2]["followed_unserved_kwh"] == 0
    return site, runs


def plain(html):
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", html.partition("<main>")[2])).split())


def test_the_page_the_terminal_the_export_and_sql_agree(day, skerry):
    site, runs = day
    home, (first, second, third) = site.parent / "home", runs
    by_hand = sum(
        row["power_kw"]
        for run, start, end in ((first, 0, 8), (second, 8, 18), (third, 18, 24))
        for row in run["record"]["followed_steps"]
        if row["asset"] in ("genset", "spare")
        and start <= row["time"].astimezone(ZoneInfo(SITE["timezone"])).hour < end
    )
    (found,) = query(site, f"SELECT {', '.join(SUMMED)} FROM followed_by_day")
    sql = dict(zip(SUMMED, found, strict=True))
    assert (sql["diesel_kwh"], sql["fuel_l"]) == pytest.approx((by_hand, by_hand / 4))
    assert sql["unserved_kwh"] == pytest.approx(second["followed_unserved_kwh"])
    assert query(site, f"SELECT {', '.join(SUMMED)} FROM followed_by_month") == [found]
    by_step = (
        "SELECT sum(cost), sum(net_cost), sum(fuel_l), count(DISTINCT time) FROM followed_by_step"
    )
    assert query(site, by_step) == [pytest.approx((*found[:2], sql["fuel_l"], 24))]

    exported = json.loads(skerry("export", "--format", "json", "--home", home).out)
    assert {name: exported[f"followed_{name}"] for name in SUMMED} == pytest.approx(sql)

    read, evening = partial(read_record, home), datetime.fromisoformat(f"{DAY}T19:00+01:00")
    page = plain(as_html(operators_document(third["run_id"], read, evening)))
    terminal = " ".join(as_text(stored_document(third["run_id"], read)).split())
    for shown in (page, terminal):
        assert "LOSES LOAD" in shown and "UNSERVED LOAD" in shown
        assert re.search(r"PAST\W+genset is out of service until 11:00", shown)
        assert re.search(r"PAST\W+Start pump", shown)
        whole = shown.partition("The whole day")[2]
        for figure in (f"{sql['cost']:,.2f}", f"{sql['fuel_l']:,.0f} l"):
            assert figure in whole[:300]
    assert "between 08:00 and 11:00" in page

    said = status._day(load_site(site).site, home, DAY, evening)
    assert said["unserved_load"] and f"{sql['unserved_kwh']:,.1f} kWh" in said["message"]
