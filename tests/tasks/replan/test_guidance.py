"""Guidance from a run to the store, the export and a controller that reads the export."""

import csv
import json

import pytest

from solver import AssetState, Controller, Guidance, solve
from tasks.past import redispatch
from tasks.site.load import load_site
from tests.sites import SITE, meter
from tests.tasks.replan.kit import planned, query, revised, settled, two_gensets

AUTO = SITE["battery"][0] | {"final_fraction": "auto", "shortfall_cost_per_kwh": None}
STATE = {
    "genset": AssetState(is_on=False),
    "spare": AssetState(is_on=False),
    "battery": AssetState(0),
    "ev": AssetState(delivered_kwh=0),
}


def test_a_controller_runs_from_the_export_and_follows_a_revision(tmp_path, skerry):
    path = two_gensets(tmp_path, battery=[AUTO], spare={"min_kw": 0})
    planned(path)
    revised(path, "10:00", genset={"is_on": False, "out_until": "2026-10-21 00:00"})
    exported = json.loads(skerry("export", "--format", "json", "--home", tmp_path / "home").out)
    guidance = Guidance.from_dict(exported["guidance"])
    assert len(guidance.times) == 24 and list(guidance.orders) == ["mill"]
    controller = Controller(load_site(path).site, guidance)
    measured = {"demand_kw": 80, "park_kw": 0, "mill_kw": 0}
    before, after = (controller.step(guidance.times[step], measured, STATE) for step in (9, 10))
    # The site file knows nothing of the outage. The guidance does.
    assert (before.power_kw["genset"], after.power_kw["spare"]) == pytest.approx((80, 80))

    rows = list(csv.DictReader(skerry("export", "--home", tmp_path / "home").out.splitlines()))
    worths = [float(row["value_per_kwh"]) for row in rows if row["asset"] == "battery"]
    assert worths == pytest.approx(guidance.values["battery"]["value_per_kwh"], abs=1e-4)
    assert 0.25 < worths[5] < 0.5 < worths[15]
    found = query(path, "SELECT DISTINCT asset, needs_notice FROM plan WHERE is_on IS NOT NULL")
    assert dict(found) == {"genset": False, "spare": False, "mill": True}


@pytest.mark.parametrize(("wind", "least", "most"), [(0, 0.25, 0.45), (250, 0, 0.02)])
def test_what_is_left_is_worth_diesel_in_a_calm_season_and_nothing_in_a_windy_one(
    tmp_path, monkeypatch, wind, least, most
):
    table = meter("2026-10-05", "2026-10-27")
    table["park_kw"] = (wind - table["park_kw"] / 20).abs()
    path = two_gensets(tmp_path, table=table, battery=[AUTO])
    planned(path)
    ((worth,),) = query(
        path, "SELECT coalesce(sum(price_per_kwh), 0) FROM end_values WHERE fraction > 0.5"
    )
    assert least <= worth <= most
    given = []
    monkeypatch.setattr(
        redispatch, "solve", lambda case, held: given.append(case) or solve(case, held)
    )
    assert settled(path)["status"] == "optimal"
    assert sum(price for at, price in given[0].end_values["battery"] if at > 0.5) == pytest.approx(
        worth
    )
