"""Which steps a revision changes, and how the day reads afterwards."""

import csv
import io
import json
import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from tasks.errors import BadInput, Unavailable
from tasks.replan.revision import require_open_steps, timing_warnings
from tasks.site.day import next_step, read_moment
from tasks.site.load import load_site
from tests.release.conftest import home, pin  # noqa: F401
from tests.release.kit import FIRST
from tests.sites import DAY, METER, SITE
from tests.tasks.replan.kit import (
    orders,
    planned,
    prepared,
    query,
    revised,
    revision,
    settled,
    stored,
    two_gensets,
)

TRIP = {"out_until": f"{DAY} 16:00"}
STEPS = "SELECT local_time, asset, is_on, expected_kw, revision, issued_by FROM plan ORDER BY ALL"


@pytest.fixture
def site(tmp_path):
    return two_gensets(tmp_path, mill={"cost_per_h": 99})


def test_a_time_takes_effect_from_the_next_step(site):
    model = load_site(site).site

    def first(text):
        day, step = next_step(model, read_moment(model, text, "--at"))
        return day.date.day, step

    assert first("2026-10-20 10:00") == first("2026-10-20T09:00:01") == (20, 10)
    assert first("2026-10-20T09:00Z") == (20, 10)
    assert first("2026-10-20 23:30") == (21, 0)
    assert (first("2026-10-25 01:00+01:00"), first("2026-10-25 01:00+00:00")) == ((25, 1), (25, 2))
    for text, cause in [
        ("2026-10-25 01:30", r"occurs twice .* 01:30\+01:00 or .*01:30\+00:00"),
        ("2026-03-29 01:30", "does not exist"),
        ("2026-10-20", "should be a date and time"),
        ("10:00", "should be a date and time"),
        ("0001-01-01 00:00", "from 1950"),
    ]:
        with pytest.raises(BadInput, match=cause):
            first(text)


def test_the_day_is_shown_and_counted_once_and_whole(site, skerry):
    first = planned(site)
    before = query(site, STEPS)
    second = revised(site, "10:00", genset=TRIP)
    middle = query(site, STEPS)
    third = revised(site, "13:20")
    after = query(site, STEPS)
    hour = len(before) // 24
    assert after[: 10 * hour] == before[: 10 * hour] and after[: 14 * hour] == middle[: 14 * hour]
    assert [row[4] for row in after[::hour]] == [0] * 10 + [1] * 4 + [2] * 10
    assert (third["revision"], third["steps"]) == (2, 10)
    assert third["valid_from"] == f"{DAY}T13:00:00+00:00"
    assert "genset is off from 10:00 to 16:00, where it was to run." in second["changes"]
    assert any(re.match("spare runs from 1", text) for text in second["changes"])

    ((run_id, steps, cost, diesel, fuel),) = query(
        site, "SELECT run_id, steps, expected_cost, diesel_kwh, fuel_l FROM latest_runs"
    )
    by_hand = """SELECT sum(expected_kw), sum(8 * is_on::INT + expected_kw * if(asset = 'spare', 0.6, 0.3))
        FROM plan WHERE kind = 'diesel'"""
    ((kwh, running),) = query(site, by_hand)
    terms = dict(query(site, "SELECT term, sum(cost) FROM expected_costs GROUP BY ALL"))
    assert (run_id, steps) == (third["run_id"], 24) and cost > first["expected_cost"]
    assert (diesel, fuel, terms["diesel"]) == pytest.approx((kwh, kwh / 4, running))
    assert sum(terms.values()) == pytest.approx(cost)
    served = dict(query(site, "SELECT asset, -sum(expected_kw) FROM plan GROUP BY ALL"))
    contracts = query(site, "SELECT asset, served_kwh, payment FROM expected_contracts ORDER BY 1")
    assert [row[1:] for row in contracts] == [
        pytest.approx((served["ev"], 0.2 * (50 - served["ev"]))),
        pytest.approx((served["mill"], 0)),
    ]

    where = ("--home", site.parent / "home")
    whole = json.loads(skerry("export", "--format", "json", *where).out)
    rows = list(csv.DictReader(io.StringIO(skerry("export", *where).out)))
    shown = sorted((r[0], r[1], r[4], r[5]) for r in after)
    for each in (whole["orders"], rows):
        found = ((r["local_time"], r["asset"], int(r["revision"]), r["issued_by"]) for r in each)
        assert sorted(found) == shown
    assert (whole["revision"], whole["expected_cost"]) == (2, cost)
    report = Path(skerry("report", second["run_id"], *where).out.strip()).read_text()
    assert "revision 1 from 10:00" in report and "where it was to run" in report


def test_a_revision_may_be_corrected_but_the_steps_before_it_are_closed(site):
    planned(site)
    revised(site, "14:00", battery={"fraction": 0.3})
    with pytest.raises(BadInput, match=f"Revision 1 is in force from {DAY} 14:00"):
        revision(site, "13:00")
    again = revised(site, "13:30")
    assert query(site, "SELECT DISTINCT revision FROM plan ORDER BY 1") == [(0,), (2,)]
    starts = {r["asset"]: r for r in again["record"]["states"] if r["moment"] == "start"}
    assert starts["battery"]["fraction"] == 0.3


def test_a_revision_that_has_not_begun_gives_way_and_keeps_its_outage(tmp_path):
    day = datetime.now(UTC).date() + timedelta(days=3)
    source = METER | {"repeat": True}
    sources = {"demand": SITE["demand"] | source, "series": [SITE["series"][0] | source]}
    site = two_gensets(tmp_path, timezone="UTC", **sources)
    planned(site, day)
    revised(site, f"{day} 18:00", genset={"out_until": f"{day} 21:00"})
    assert "Revision 1, which was to begin at 18:00" in revised(site, f"{day} 10:00")["said"]
    assert query(site, "SELECT DISTINCT revision FROM plan ORDER BY 1") == [(0,), (2,)]
    assert orders(site, "genset", day)[18:21] == "000"


def test_steps_that_were_in_force_close_as_they_end(site):
    planned(site)
    run = revision(site, "10:00")
    run.revision.before.run["issued_at"] = datetime(2026, 10, 19, tzinfo=UTC)
    late = run.begins + timedelta(minutes=59)
    require_open_steps(run, late)
    assert "10:00 had begun when this revision was issued, at 10:59" in next(
        timing_warnings(run, late)
    )
    with pytest.raises(BadInput, match=f"10:00 to 11:00 are over.* Give {DAY} 11:00 or later"):
        require_open_steps(run, run.begins + timedelta(hours=1))


def test_a_rerun_replaces_only_a_plan_that_nobody_could_follow(site, skerry):
    first, second = planned(site), planned(site)
    assert second["issued"] and second["record"]["runs"][0]["replaces_run_id"] == first["run_id"]
    last = revised(site, "10:00", genset=TRIP)
    refused = planned(site)
    assert not refused["issued"] and "NOT ISSUED" in refused["warnings"][0]
    assert settled(site)["run_id"] == last["run_id"]
    assert skerry("export", refused["run_id"], "--home", site.parent / "home").code == 2

    day = DAY - timedelta(days=1)
    followed = planned(site, day, in_time=True)
    assert f"came into force at {day} 00:00" in planned(site, day)["said"]
    current = query(site, "SELECT run_id FROM latest_runs ORDER BY day")
    assert current == [(followed["run_id"],), (last["run_id"],)]
    with pytest.raises(BadInput, match="use another --home"):
        revision(site, f"{day} 10:00")


def test_of_two_revisions_at_once_the_second_is_not_issued(site):
    planned(site)
    slow = revision(site, "12:00")
    quick = revised(site, "10:00", genset=TRIP)
    with pytest.raises(Unavailable, match="changed while this revision was being made"):
        stored(slow, prepared(slow))
    assert query(site, "SELECT run_id FROM latest_runs") == [(quick["run_id"],)]


def test_it_needs_a_plan_of_the_same_plant(site):
    with pytest.raises(BadInput, match=f"no plan for {DAY}"):
        revision(site, "10:00")
    planned(site)
    for change, cause in [
        ("diesel.spare.name=hired", "hired is new, spare is gone"),
        ("step_minutes=30", "step_minutes is 30 instead of 60"),
        ("solve.mode=per_scenario", "no single on/off schedule"),
    ]:
        with pytest.raises(BadInput, match=cause):
            revision(site, "10:00", change)


def test_a_plan_that_a_release_made_can_be_revised(pin, home):  # noqa: F811
    site = home.parent / "isle.yaml"
    ((day, steps, cost),) = query(
        site,
        "SELECT day, steps, expected_cost FROM latest_runs WHERE site = 'isle' ORDER BY day DESC LIMIT 1",
    )
    assert ("from an older skerry" in revised(site, f"{day} 12:00")["said"]) == (pin is FIRST)
    whole = f"SELECT steps, revision, expected_cost FROM latest_runs WHERE day = '{day}'"
    assert query(site, whole) == [(steps, 1, pytest.approx(cost, rel=0.6))]
    assert query(site, f"SELECT count(DISTINCT time) FROM plan WHERE day = '{day}'") == [(steps,)]
