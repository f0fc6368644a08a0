from datetime import timedelta

import pytest

from solver import AssetState
from tasks.errors import BadInput
from tasks.schedule.state import starting_state
from tasks.site.load import load_site
from tasks.store.records import write_record
from tests.sites import DAY, begin, record_of, write_site

NEXT = DAY + timedelta(days=1)


def test_measured_state_beats_yesterdays_plan_which_beats_the_site_file(tmp_path):
    run = begin(write_site(tmp_path, state_folder="states"))
    first = starting_state(run.file, NEXT, run.home, None)
    assert (first.source, first.state["battery"]) == ("the site file", AssetState(1))
    assert "No measured state was found" in first.warnings[0]

    record = record_of(run)
    write_record(run.home, run.id, record)
    second = starting_state(run.file, NEXT, run.home, None)
    shares = {row["scenario"]: row["probability"] for row in record["scenarios"]}
    last = [row for row in record["storage"] if row["time"] == run.day.times[-1]]
    assert second.source == f"the end of the previous day's plan ({run.id})"
    assert "is assumed to end as its on/off schedule expected" in second.warnings[0]
    assert second.state["battery"].fraction == pytest.approx(
        sum(shares[r["scenario"]] * r["fraction"] for r in last)
    )

    (tmp_path / "states").mkdir()
    (tmp_path / "states" / f"{NEXT}.yaml").write_text("assets: {battery: {level_kwh: 25}}")
    third = starting_state(run.file, NEXT, run.home, None)
    assert third.state == {"battery": AssetState(0.25), "genset": second.state["genset"]}
    assert third.source.endswith(f".yaml for battery; {second.source} for genset")


def test_a_comparison_is_no_previous_plan(tmp_path):
    study = begin(write_site(tmp_path)).study(demand_response=False)
    write_record(study.home, study.id, record_of(study))
    assert starting_state(study.file, NEXT, study.home, None).source == "the site file"


def test_a_bad_state_file_gets_all_its_errors(tmp_path):
    (path := tmp_path / "state.yaml").write_text(
        "day: 2026-01-01\nassets:\n  battery: {level_kwh: 101, is_on: true}\n"
        "  genset: {is_on: false, power_kw: 5}\n  park: {power_kw: 1}\n"
    )
    with pytest.raises(BadInput) as caught:
        starting_state(load_site(write_site(tmp_path)), DAY, None, path)
    for expected in (
        "day (line 1): is 2026-01-01, but the day planned is 2026-10-20",
        "assets.battery (line 3): is_on does not apply",
        "level_kwh should be from 0 to 100, not 101",
        "assets.genset (line 4): power_kw should be from 0 to 0, not 5",
        "assets.park (line 5): power_kw does not apply to it",
    ):
        assert expected in str(caught.value)
