"""The link's keys, its log as a source, and loading a controller. No broker is needed."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from flows.live import load_controller
from tasks.errors import BadInput, Unavailable
from tasks.link.adviser import Adviser
from tasks.link.client import Message
from tasks.report.run.export import export
from tasks.report.studies.fuel import day_verdict
from tasks.site.load import load_site
from tasks.store.in_force import in_force
from tasks.store.link_files import ReadingsLog
from tasks.store.schema import TABLES
from tests.sites import DAY, write_site
from tests.tasks.replan.kit import MAIN, planned

NOON = datetime(2026, 10, 20, 12, tzinfo=UTC)
VALUES = {"demand_kw": 60, "park_kw": 0, "battery.fraction": 0.45, "genset.is_on": 1}
LINK = {"mqtt": {"host": "127.0.0.1"}, "readings": {name: {"topic": name} for name in VALUES}}


def linked(folder, link=LINK, **keys):
    plant = {
        "demand": None,
        "series": [],
        "demand_response": {},
        "diesel": [MAIN | {"min_up_h": 1}],
    }
    return write_site(folder, link=link, **plant | keys)


def test_a_linked_site_is_planned_and_settled_from_its_log_alone(tmp_path, settle):
    path = linked(tmp_path, timezone="UTC")
    with pytest.raises(Unavailable, match="The link has logged no demand_kw"):
        planned(path)
    journal = ReadingsLog(tmp_path / "home/link/isle")
    for row in range(-4 * 288, 150):
        wobble = {"demand_kw": 60 + row % 7, "park_kw": row % 5}
        journal.note(
            NOON + timedelta(minutes=5 * row),
            VALUES | wobble | {"advised_s": 300, "followed_s": 150},
        )
    (tmp_path / "home/link/isle/readings/2026-10-15.csv").write_bytes(bytes(4096))
    result = planned(path)
    assert "2026-10-15.csv is damaged, and is left out" in " ".join(result["warnings"])
    assert (
        result["follows"] == "guidance"
        and "the state logged at 2026-10-20 00:00" in result["state_source"]
    )
    (start,) = (
        r for r in result["record"]["states"] if (r["asset"], r["moment"]) == ("battery", "start")
    )
    assert start["fraction"] == 0.45 and result["diesel_kwh"] == pytest.approx(24 * 61, rel=0.08)
    settled = settle(path)
    assert settled["cost"] == pytest.approx(result["expected_cost"], rel=0.05)
    said = "The link gave advice for 24.0 h, and the gensets followed it for 50% of that time."
    assert said in day_verdict(settled["fuel"])


def test_a_log_that_a_power_cut_spoilt_keeps_its_whole_rows(tmp_path):
    (path := tmp_path / "readings/2026-10-19.csv").parent.mkdir()
    whole, told = "time,demand_kw\n2026-10-19T00:00:00+00:00,5.0\n", []
    path.write_text(f"{whole}2026-10-1" + "\0" * 99)
    ReadingsLog(tmp_path, told.append).mend()
    assert path.read_text() == whole and "is damaged. It is set aside" in told[0]
    assert len([*path.parent.glob("*.damaged-*")]) == 1


def test_a_clock_that_is_reset_changes_no_running_time_and_no_logged_row(tmp_path):
    adviser = Adviser(load_site(linked(tmp_path)), tmp_path / "home", print)
    adviser.connection.trouble = None
    for tick, jump_h in enumerate([0] * 40 + [3] * 40 + [0] * 40):
        for topic, value in (VALUES | {"park_kw": 200, "demand_kw": 60 + tick // 40}).items():
            adviser.hear(Message(topic, str(value).encode(), False, 10 * tick))
        advice = adviser.tick(NOON + timedelta(seconds=10 * (tick % 80), hours=jump_h), 10 * tick)
        assert advice.is_on["genset"]
    assert adviser.controller.watch.state["genset"].hours_in_state == pytest.approx(1190 / 3600)
    rows = (tmp_path / "home/link/isle/readings/2026-10-20.csv").read_text().splitlines()
    first = dict(zip(*(row.split(",") for row in rows[:2]), strict=True))
    assert (first["time"], first["demand_kw"]) == (NOON.isoformat(), "60.0000")


@pytest.mark.parametrize(
    ("readings", "said"),
    [
        ({"park_kw": None}, "link.readings: lacks park_kw"),
        ({"sun_kw": {"topic": "a"}}, "sun_kw: is not a known reading; this plant has demand_kw"),
        ({"park_kw": {"topic": "a", "unit": "%"}}, "`unit` should be W or kW or MW"),
        ({"park_kw": {"topic": "a/#"}}, "should be one topic"),
    ],
)
def test_a_link_that_cannot_work_is_refused(tmp_path, readings, said):
    readings = {k: v for k, v in (LINK["readings"] | readings).items() if v}
    with pytest.raises(BadInput, match=said):
        load_site(linked(tmp_path, LINK | {"readings": readings}))


def test_one_call_loads_the_same_controller_from_a_home_and_from_an_export(tmp_path):
    curve = {"name": "genset", "fuel_curve_l_per_h": {30: 10, 90: 25, 150: 44}}
    planned(write_site(tmp_path, diesel=[curve], fuel_price_per_l=1.2))
    home, path = tmp_path / "home", tmp_path / "plan.json"
    path.write_text(export(in_force(home, "isle", DAY, TABLES), "json"))
    for time, source in ((NOON, "guidance"), (NOON + timedelta(days=1), "rule")):
        one, other = (
            each.advise(time, VALUES)
            for each in (load_controller(home, day=DAY), load_controller(path))
        )
        assert one.source == source and one.is_on["genset"] and one.power_kw == other.power_kw
    path.write_text(json.dumps({"orders": []}))
    with pytest.raises(ValueError, match="Write it again"):
        load_controller(path)
