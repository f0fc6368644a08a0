"""`skerry review`, and the daily flows' part in it, against a real Prefect server."""

import json
from pathlib import Path

import pytest

from tasks.report.served.catalogue import Catalogue
from tasks.report.served.reports import Reports
from tasks.report.served.site_pages import SitePages
from tasks.site.load import load_site
from tests.tasks.review.village import Village


def test_sites_are_ranked_and_a_broken_one_stops_no_other(api, skerry, home, tmp_path):
    good = Village(0, row_minutes=60).write(tmp_path / "a", name="good")
    wasteful = Village(0, row_minutes=60, levels=(0.6, 0.95))
    bad = wasteful.write(tmp_path / "b", name="<b>bad</b>", currency="KES")
    (broken := tmp_path / "broken.yaml").write_text("name: [")
    ran = skerry("review", good, broken, bad, "--month", "2026-03", "--json")
    assert ran.code == 0, ran.err
    result = json.loads(ran.out)
    first, second, third = result["sites"]
    assert (first["site"], second["site"], third["site"]) == ("<b>bad</b>", "good", str(broken))
    assert "broken.yaml, line 1" in third["error"] and third["avoidable_cost"] is None
    assert first["fuel_l"] == pytest.approx(wasteful.truth["fuel_l"], rel=0.01)
    page = Path(result["report"]).read_text("utf-8")
    assert " KES" in page and " USD" in page and "<b>" not in page and "broken.yaml" in page

    query = "SELECT site, code FROM reviews JOIN review_findings USING (review_id)"
    assert "<b>bad</b>,panel_levels_differ" in skerry("sql", query, "--csv").out
    month = Path(skerry("report", "good", "--month", "2026-03").out.strip()).read_text("utf-8")
    assert "The best settings would have saved" in month
    catalogue = Catalogue(home, [load_site(good)])
    assert "Measured, on 31 of the days" in SitePages(catalogue, bool).fuel("good", "2026-03").html
    assert "What happened" in Reports(catalogue).report("fuel.good_2026-03")

    assert skerry("review", broken).code == skerry("review", good, "--month", "2030-01").code == 2


def test_the_daily_flows_store_the_meters_and_tell_what_is_due(api, skerry, home, tmp_path, inbox):
    village = Village(row_minutes=60)
    tank = {"capacity_l": 1500, "lead_days": 90, "log": "tank.csv"}
    quick = {"scenarios": {"draws": 4, "keep": 1}, "follows": "guidance"}
    site = village.write(tmp_path, fuel_tank=tank, notify=inbox.keys, **quick)
    assert "has no plan" in skerry("settle", site, "--date", "2026-03-05").err
    stored = skerry("sql", "SELECT day, served_kwh > 150 FROM measured_by_day", "--csv").out
    assert stored.lower().splitlines()[1:] == ["2026-03-05,true"]

    result = json.loads(skerry("run", site, "--date", "2026-03-31", "--json").out)
    assert any("Order fuel now" in each for each in result["warnings"])
    assert "Order fuel now" in Path(result["report"]).read_text("utf-8")
    assert "fuel or a service is due" in str(inbox.messages)
