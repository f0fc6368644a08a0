"""The state from which a revision starts, and the outages that pass from run to run."""

from datetime import timedelta

import pytest

from solver import AssetState
from tasks.errors import BadInput
from tasks.replan.changes import unknown_to_next_day
from tasks.replan.start import revision_start
from tasks.report.sheet.handout import handout
from tests.kit import only_first
from tests.sites import DAY
from tests.tasks.replan.kit import (
    orders,
    planned,
    query,
    revised,
    revision,
    settled,
    state_file,
    two_gensets,
)

NEXT = DAY + timedelta(days=1)
DEAR_MILL = {"cost_per_h": 99}


def test_without_a_file_it_starts_where_the_plan_leads(tmp_path):
    contract = {"name": "ev", "energy_kwh": 400, "max_kw": 20, "shortfall_cost_per_kwh": 1}
    mill = {"name": "mill", "cost_per_h": 0.1, "profile_kw": {"00:00": 10}}
    site = two_gensets(
        tmp_path,
        main={"initial_on": True, "initial_hours": 3, "min_up_h": 24},
        demand_response={"sheddable": [mill], "energy": [contract]},
        scenarios={"draws": 6, "keep": 2},
    )
    planned(site)
    second = revised(site, "06:00")
    start = revision_start(revision(site, "10:00"), None, {})
    assert start.source == f"where the plan in force ({second['run_id']}) leads by 10:00"
    assert start.state["ev"].delivered_kwh > 100
    assert start.state["mill"].shed_h == 10
    assert (start.state["genset"].is_on, start.state["genset"].hours_in_state) == (True, 13)

    file = state_file(site, at=f"{DAY} 09:30", assets={"battery": {"level_kwh": 40}})
    mixed = revision_start(revision(site, "09:40"), file, {})
    assert mixed.state == start.state | {"battery": AssetState(0.4)}
    assert mixed.source.startswith(f"the measured state in {file} for battery; where the plan")
    assert "that of 09:30. It is assumed to apply at 10:00" in mixed.warnings[0]


@pytest.mark.parametrize("way", only_first(1, ["outages", "--set"]))
def test_an_outage_holds_until_a_state_ends_it(tmp_path, way):
    site = two_gensets(tmp_path, mill=DEAR_MILL)
    planned(site)
    outage = {"start": f"{DAY} 10:00", "end": f"{NEXT} 06:00"}
    if way == "--set":
        revised(site, "10:00", f"diesel.genset.outages=[{outage}]")
    else:
        revised(site, "10:00", genset={"outages": [outage]})
    later = revised(site, "12:00", genset={"is_on": False})
    assert f"genset is out from 10:00 to {NEXT} 06:00, as given earlier" in later["said"]
    assert orders(site, "genset")[10:] == "0" * 14
    assert later["run_id"] in planned(site, NEXT)["state_source"]
    assert orders(site, "genset", NEXT)[:8] == "00000011"

    repaired = revised(site, "18:00", genset={"out_until": f"{DAY} 19:00"})
    assert orders(site, "genset")[10:21] == "0" * 9 + "11"
    assert f"No longer true: genset is out from 10:00 to {NEXT} 06:00." in repaired["changes"]
    planned(site, NEXT)
    assert "1" in orders(site, "genset", NEXT)[:3]


def test_an_evening_trip_reaches_the_plan_that_was_already_made_for_tomorrow(tmp_path):
    site = two_gensets(tmp_path, mill=DEAR_MILL)
    planned(site), planned(site, NEXT)
    trip = revised(site, "20:00", genset={"out_until": f"{NEXT} 06:00"})
    assert next(unknown_to_next_day(trip["run"])).startswith("genset is out")
    assert "It is settled as off then" in settled(site, NEXT)["message"]
    revised(site, f"{NEXT} 00:00")
    assert orders(site, "genset", NEXT)[:6] == "000000"
    revised(site, f"{NEXT} 02:00", genset={"is_on": True})
    revised(site, f"{NEXT} 03:00")
    assert "1" in orders(site, "genset", NEXT)[3:6]


def test_a_trip_that_breaks_a_minimum_time_and_a_ramp_still_settles(tmp_path):
    limits = {"min_up_h": 12, "min_down_h": 4, "ramp_kw_per_h": 30, "initial_on": False}
    site = two_gensets(tmp_path, limits, mill=DEAR_MILL, battery=[], solve={"lookahead_h": 2})
    planned(site)
    last = revised(site, "09:10", genset={"out_until": f"{DAY} 11:00"})
    assert orders(site, "genset")[:14] == "1" * 10 + "0000"
    row = settled(site)
    assert "scheduled to run for 1 h of an outage, first at 09:00" in row["message"]
    assert "without its minimum times" in row["message"]
    ((whole_day,),) = query(site, "SELECT expected_cost FROM latest_runs")
    assert (row["run_id"], row["expected_cost"]) == (last["run_id"], whole_day)
    # Nothing ran in the hour of the trip. Ramping down for it would have lost load before it too.
    assert 100 < row["unserved_kwh"] < 135


def test_a_bad_moment_or_outage_is_refused_by_line(tmp_path):
    site = two_gensets(tmp_path)
    planned(site)
    (file := tmp_path / "state.yaml").write_text(
        f"at: {DAY} 06:00\nassets:\n  genset: {{out_until: {DAY} 05:00}}\n"
        "  spare: {out_until: 2026-10-25 01:30}\n  battery: {fraction: 1, starts: 1}\n"
    )
    with pytest.raises(BadInput) as caught:
        revision_start(revision(site, "10:00"), file, {})
    for expected in (
        f"at (line 1): is {DAY} 06:00, but the plan begins at {DAY} 10:00",
        "assets.genset.out_until (line 3): is before the moment of the state",
        "assets.spare.out_until (line 4): occurs twice",
        "assets.battery (line 5): starts does not apply",
    ):
        assert expected in str(caught.value)


def test_a_genset_that_has_just_tripped_is_off_whatever_was_expected(tmp_path):
    site = two_gensets(tmp_path, main={"must_run": True})
    planned(site)
    revision = revised(site, "10:00", genset={"out_until": f"{DAY} 16:00"})
    tripped = state_file(site, assets={"genset": {"out_until": f"{NEXT} 06:00"}})
    for result in (revision, planned(site, NEXT, state=tripped)):
        assert "genset is off." in handout(result["record"]).state
