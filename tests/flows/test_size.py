"""`skerry size` against a real Prefect server."""

import json
from pathlib import Path

from pytest import approx

from tests.tasks.size.plant import BATTERY, write


def test_the_answer_reaches_the_terminal_the_page_and_sql(api, skerry, home, tmp_path):
    genset = {"name": "genset", "fuel_curve_l_per_h": {6: 2.8, 20: 6}}
    keys = {"battery": [BATTERY], "coordination": {"renewable_charging_only": False}}
    site = write(tmp_path / "site", seed=0, diesel=[genset], **keys)
    ran = skerry("size", site, "--json")
    assert ran.code == 0, ran.err
    result = json.loads(ran.out)
    best, advice = result["best"], result["live_advice"]
    # Load following runs this genset at half load, which a plan avoids.
    assert advice["days"] == 28 and 0 < advice["saving_per_year"] < 0.3 * best["annual_cost"]
    assert "Cost against investment" in Path(result["report"]).read_text("utf-8")
    query = """
        SELECT net_present_cost, sum(purchase + replacement + upkeep + fuel + salvage), max(size)
        FROM sizing_designs JOIN sizing_devices USING (sizing_id, design)
        WHERE role = 'best' GROUP BY ALL
    """
    row = [*map(float, skerry("sql", query, "--csv").out.split()[-1].split(","))]
    assert row == approx([best["net_present_cost"]] * 2 + [best["sizes"]["solar"]])

    again = skerry("size", site)
    assert "Resuming" in again.err and f"pays back in {best['payback_years']:.1f}" in again.out
