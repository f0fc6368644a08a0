"""What a day starts from when earlier days are settled, skipped, or of another plant."""

from datetime import timedelta

import pytest

from solver import AssetState
from tasks.schedule.state import starting_state
from tasks.store.records import write_record
from tests.sites import DAY, SITE, begin, write_site
from tests.tasks.backtest.kit import issue, settled


def start(run, days, measured=None):
    return starting_state(run.file, DAY + timedelta(days=days), run.home, measured)


@pytest.fixture
def run(tmp_path):
    """Its plan leaves the battery a quarter full and charging, and the genset on."""
    run = begin(write_site(tmp_path))
    head = {"run_id": run.id, "site": "isle", "day": DAY, "kind": "plan", "status": "optimal"}
    ends = [
        {"asset": "battery", "moment": "end", "fraction": 0.25, "power_kw": -5},
        {"asset": "genset", "moment": "end", "is_on": True, "hours_in_state": 3, "power_kw": 60},
    ]
    write_record(
        run.home, run.id, {"runs": [head | {"created_at": run.created_at}], "states": ends}
    )
    return run


def test_a_first_run_and_the_day_after_a_plan_have_no_warning(run):
    assert (start(run, 0).source, start(run, 0).warnings) == ("the site file", ())
    assert (start(run, 1).state["genset"].is_on, start(run, 1).warnings) == (True, ())


@pytest.mark.parametrize("name", ["isle_north", "is"])
def test_another_sites_plans_are_not_this_ones(run, name):
    other = start(begin(run.file.path, DAY, f"name={name}"), 2)
    assert (other.source, other.warnings) == ("the site file", ())


@pytest.mark.parametrize("days", [2, 8])
def test_after_skipped_days_only_store_levels_are_kept_and_the_run_says_so(run, days):
    found, plan = start(run, days), f"the end of the plan for 2026-10-20 ({run.id})"
    assert found.state == {"battery": AssetState(0.25), "genset": AssetState()}
    assert found.source == f"{plan} for battery; the site file for genset"
    store, genset = found.warnings
    assert "no day has a plan since 2026-10-20" in store
    assert f"Assumed from {plan}: battery holds 25.0 kWh (25%)." in store
    assert "Assumed from the site file: genset may be on or off" in genset


def test_after_a_long_gap_the_site_file_is_used_and_the_run_says_so(run):
    found = start(run, 9)
    (warning,) = found.warnings
    assert (found.source, found.state["battery"]) == ("the site file", AssetState(1))
    assert "since 2026-10-20" in warning and "battery holds 100.0 kWh (100%)" in warning


def test_a_renamed_genset_is_named_with_its_old_name_and_the_values_assumed(run):
    keys = {"name": "big", "initial_on": True, "initial_hours": 2, "initial_kw": 40}
    found = start(begin(write_site(run.file.path.parent, diesel=[SITE["diesel"][0] | keys])), 1)
    (warning,) = found.warnings
    assert "of big is not known" in warning and "it has genset instead" in warning
    assert "the site file: big is on for 2 h, at 40 kW." in warning
    assert found.state["battery"] == AssetState(0.25, power_kw=-5)


def test_an_added_store_is_named_with_its_level(run):
    both = [*SITE["battery"], SITE["battery"][0] | {"name": "spare", "initial_fraction": 0.6}]
    (warning,) = start(begin(write_site(run.file.path.parent, battery=both)), 1).warnings
    assert "the site file: spare holds 60.0 kWh (60%)." in warning


def test_a_measured_state_warns_only_of_what_falls_back_to_a_guess(run, tmp_path):
    (path := tmp_path / "state.yaml").write_text("assets: {genset: {is_on: false}}")
    (warning,) = start(run, 0, path).warnings
    assert f"{path} leaves it out" in warning and "battery holds 100.0 kWh" in warning
    assert start(run, 1, path).warnings == ()
    path.write_text("assets: {genset: {is_on: false}, battery: {fraction: 0.5}}")
    assert start(run, 2, path).warnings == ()


def test_a_damaged_older_plan_does_not_stop_the_day(run):
    (run.home / "runs" / run.id / "runs.parquet").write_text("broken")
    found = start(run, 2)
    assert found.source == "the site file"
    assert "2026-10-20 is ignored" in found.warnings[0]
    assert "battery holds 100.0 kWh" in found.warnings[1]


def test_the_settled_end_beats_the_planned_one_until_the_day_is_planned_again(tmp_path):
    issue(run := begin(write_site(tmp_path)))
    planned, record = start(run, 1), settled(run)
    found, name = start(run, 1), record["settlements"][0]["settlement_id"]
    (end,) = (row for row in record["followed_states"] if row["asset"] == "battery")
    assert found.source == f"the settled end of the previous day's plan ({name})"
    assert found.state["battery"] == AssetState(end["fraction"], power_kw=end["power_kw"])
    assert found.state != planned.state and found.warnings == ()
    assert name in start(run, 2).source

    (run.home / "runs" / name / "followed_states.parquet").rename(tmp_path / "aside")
    damaged = start(run, 1)
    assert damaged.source == planned.source and "is ignored" in damaged.warnings[0]
    (tmp_path / "aside").rename(run.home / "runs" / name / "followed_states.parquet")

    issue(again := begin(run.file.path))
    assert start(run, 1).source == f"the end of the previous day's plan ({again.id})"


def test_a_settlement_that_kept_no_state_leaves_the_planned_one(run):
    name = f"settlement.isle_{DAY}_old"
    row = {
        "settlement_id": name,
        "run_id": run.id,
        "status": "optimal",
        "created_at": run.created_at,
    }
    write_record(run.home, name, {"settlements": [row]})
    assert start(run, 1).source == f"the end of the previous day's plan ({run.id})"


def test_settling_with_a_renamed_store_says_what_it_assumed(tmp_path):
    issue(begin(path := write_site(tmp_path)))
    (row,) = settled(begin(path, DAY, "battery.battery.name=bank"))["settlements"]
    assert "Assumed from the site file: bank holds 100.0 kWh (100%)." in row["message"]
