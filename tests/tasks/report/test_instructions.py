"""The sheet of what to do, from guidance that is written out by hand."""

from datetime import UTC, date, datetime, timedelta

from flows.cli import terminal
from flows.runtime.announce import orders_markdown
from tasks.errors import Unavailable
from tasks.report.page import write_page
from tasks.report.sheet.handout import alerts, revised_plan, sheet
from tests.tasks.replan import kit as replan
from tests.tasks.report import page_kit as kit

MIDNIGHT = datetime(2026, 6, 10, tzinfo=UTC)


def at(hour):
    return MIDNIGHT + timedelta(hours=hour)


def genset(chance, was_on=False, **columns):
    return {"kind": "diesel", "was": {"is_on": was_on}, "run_chance": chance, **columns}


def store(aims, was=0.5):
    return {"kind": "battery", "was": {"fraction": was}, "aim_fraction": aims}


def ordered(kind, is_on, was_on=None):
    return {"kind": kind, "was": {"is_on": was_on}, "is_on": is_on, "needs_notice": True}


def plan(steps, first=0, outages=(), **assets):
    """Hourly steps from `first`. A column is a list, or one value for every step."""
    record = {name: [] for name in ("assets", "states", "set_points", "dispatch", "storage")}
    assets["demand"] = {"kind": "demand", "was": {}, "min_kw": -800}
    for position, (name, own) in enumerate(assets.items()):
        limits = {"rated_kw": own.get("rated_kw", 500), "floor_fraction": 0.22}
        record["assets"].append({"asset": name, "position": position, "kind": own["kind"]} | limits)
        record["states"].append({"asset": name, "moment": "start", **own["was"]})
        for step in range(steps):
            time = at(first + step)
            row = {"asset": name, "scenario": 0, "time": time, "local_time": time.isoformat()}
            # The fixed orders have every genset running, which the sheet must not repeat.
            row |= {"needs_notice": False, "is_on": True}
            row |= {k: v[step] if isinstance(v, list) else v for k, v in own.items()}
            for table in ("set_points", "dispatch", *["storage"] * (own["kind"] == "battery")):
                record[table].append(row)
    run = {"step_minutes": 60, "mode": "two_stage", "state_source": "the site file"}
    return record | {
        "runs": [run | {"timezone": "UTC", "day": MIDNIGHT.date(), "revision": int(first > 0)}],
        "scenarios": [{"scenario": 0, "probability": 1}],
        "outages": [{"asset": n, "start_time": at(a), "end_time": at(b)} for n, a, b in outages],
    }


def said(record, *kinds, earlier=None):
    rows = sheet(record, earlier).table.rows
    return [" ".join(f"{r[0]} {r[2]}".split()) for r in rows if r[1] in kinds or not kinds]


def test_a_genset_follows_its_chance_and_not_the_fixed_orders():
    assert said(plan(6, G1=genset([0.03, 0.03, 1, 1, 0.03, 0.03]))) == [
        "02:00 Start G1, and run it until 04:00.",
        "04:00 Stop G1.",
    ]


def test_one_of_three_runs_though_none_is_likely():
    (line,) = said(plan(4, A=genset(0.3), B=genset(0.35), C=genset(0.3)))
    assert (
        line == "00:00 Start B, and run it until 04:00. One of B, A and C is likely to be needed."
    )


def test_wavering_chances_do_not_chatter():
    one, other = [0.6, 0.4] * 3, [0.4, 0.6] * 3
    assert len(said(plan(6, A=genset(one, True), B=genset(other)))) == 1
    assert len(said(plan(5, A=genset([0.6, 0.45, 0.6, 0.45, 0.6], True)))) == 1
    assert said(plan(5, A=genset([0, 0.1, 0.55, 0.1, 0]))) == []


def test_a_sure_short_run_is_kept_and_a_changeover_starts_before_it_stops():
    assert said(plan(3, A=genset([1, 0, 0], True), B=genset([0, 1, 0]))) == [
        "00:00 Keep A running until 01:00.",
        "01:00 Start B, and run it until 02:00.",
        "01:00 Stop A, once B is on load.",
        "02:00 Stop B.",
    ]


def test_what_needs_notice_is_an_order():
    record = plan(
        3,
        slow=ordered("diesel", [False, False, True], False) | {"run_chance": 0},
        desal=ordered("switched", [True, False, False], False),
        hotel=ordered("sheddable", [True, False, True]),
    )
    assert said(record, "Order") == [
        "00:00 Start desal, and run it until 01:00.",
        "01:00 Shed hotel until 02:00.",
        "01:00 Stop desal.",
        "02:00 Start slow, and run it until 03:00.",
        "02:00 Reconnect hotel.",
    ]


def test_aims_stand_at_the_turning_points_and_never_under_the_floor():
    levels = [0.4, 0.31, 0.22, 0.38, 0.55, 0.71, 0.7, 0.69, 0.7]
    assert said(plan(9, bess=store(levels))) == [
        "00:00 Use bess, down to 22 % by 03:00.",
        "03:00 Have bess at 70 % by 06:00.",
        "06:00 Keep bess near 70 % until 09:00.",
    ]


def test_a_rule_takes_the_most_cautious_threshold_of_its_stretch():
    spare = genset(
        0,
        start_below_fraction=[0.27, 0.31, None, 0.29],
        start_above_kw=[760, 748, 790, 770],
        stop_above_fraction=0.58,
        stop_below_kw=600,
    )
    assert said(plan(4, G1=genset(1), G2=spare, bess=store(0.5)), "If") == [
        "00:00 Until 04:00: if bess falls below 35 %, run G2 until bess is back at 60 %. "
        "If net load rises above 740 kW, run G2 until the load is below 600 kW."
    ]


def test_a_rule_is_divided_where_the_threshold_moves_far():
    spare = genset(0, start_below_fraction=[0.22] * 4 + [0.7] * 4)
    lines = said(plan(8, G1=spare, bess=store(0.8)), "If")
    assert [line.split(",")[0] for line in lines] == [
        "00:00 Until 04:00: if bess falls below 25 %",
        "04:00 Until 08:00: if bess falls below 70 %",
    ]


def test_a_rule_never_names_a_genset_that_is_out():
    out, other = genset(0, start_above_kw=[None, None, 700, 700]), genset(0, start_above_kw=720)
    assert [line[:66] for line in said(plan(4, G1=out, G2=other), "If")] == [
        "00:00 Until 02:00: if net load rises above 720 kW, run G2 until th",
        "02:00 Until 04:00: if net load rises above 700 kW, run G1 until th",
    ]


def test_a_stand_in_is_started_as_well_only_near_the_running_gensets_rating():
    big, small = genset(1, start_above_kw=230), genset(0, start_above_kw=0)
    (line,) = said(plan(2, big=big, small=small | {"rated_kw": 250}), "If")
    assert "above 450 kW, run small" in line


def test_the_second_of_like_gensets_may_be_the_one_that_runs():
    first = genset(0, start_above_kw=0, start_below_fraction=0.9)
    second = genset(1, start_above_kw=860, stop_below_kw=700)
    assert said(plan(2, G1=first, G2=second, bess=store(0.5)), "If") == [
        "00:00 Until 02:00: if net load rises above 860 kW, run G1 until the load is below 700 kW."
    ]


def test_a_revision_marks_what_is_new_and_what_is_called_off():
    desal = [False, False, False, False, True, True]
    before = plan(
        6,
        G1=genset(1),
        G2=genset(0),
        G3=genset([1, 1, 1, 1, 0, 0]),
        desal=ordered("switched", desal),
        bess=store(0.5),
    )
    after = plan(
        4,
        first=2,
        outages=[("G1", 1, 30)],
        G1=genset(0, True),
        G2=genset(1),
        G3=genset(0),
        desal=ordered("switched", desal[2:]),
        bess=store(0.5),
    )
    assert said(after, earlier=before) == [
        "02:00 NEW: G1 is out of service until 2026-06-11 06:00.",
        "02:00 NEW: Start G2, and run it until 06:00.",
        "02:00 NEW: Have G3 off.",
        "02:00 Keep bess near 50 % until 06:00.",
        "04:00 Start desal, and run it until 06:00.",
        "04:00 CANCELLED: Stop G3.",
    ]


def test_a_run_that_is_made_longer_is_marked():
    before, after = plan(4, G1=genset([1, 1, 0, 0])), plan(3, first=1, G1=genset(1, True))
    assert said(after, earlier=before) == [
        "01:00 Keep G1 running until 04:00.",
        "02:00 CANCELLED: Stop G1.",
    ]


def test_a_revision_has_its_list_when_the_earlier_run_is_lost():
    def lost(run_id):
        raise Unavailable(run_id)

    record = plan(2, first=1, G1=genset(1))
    record["runs"][0]["replaces_run_id"] = "gone"
    assert "could not be read" in sheet(record, revised_plan(record, lost)).notes[0]


def test_a_plan_without_guidance_is_listed_from_its_orders_on_a_long_day(tmp_path):
    record = kit.planned(tmp_path, date(2026, 10, 25))
    assert said(record, "Order") == ["00:00 Have genset running until 24:00."]
    assert alerts(record) == []
    record["runs"][0]["kind"] = "study"
    assert alerts(record)[0].startswith("NOT ISSUED")


def test_the_page_the_terminal_and_the_artifact_show_one_sheet(tmp_path, capsys):
    site = replan.two_gensets(tmp_path, spare={"name": "spare*"}, step_minutes=60)
    earlier = replan.planned(site)["record"]
    result = replan.revised(site, "10:00", genset={"out_until": f"{replan.DAY} 16:00"})
    record = result["record"]
    texts = [line.text for line in sheet(record, earlier).lines]
    assert any(text.startswith("Start spare*") for text in texts)

    write_page(tmp_path / "page.html", record, None, earlier)
    terminal.show_plan(record, result | {"report": None}, earlier)
    artifact = "\n".join(orders_markdown(record, [], earlier))
    assert artifact.count("spare*") == artifact.count("`spare*`")
    page, printed = (tmp_path / "page.html").read_text("utf-8"), capsys.readouterr().out
    assert "Davies" not in printed
    for shown in (page, printed, artifact.replace("`", "")):
        rest = " ".join(shown.split())
        assert "NEW" in rest.partition("genset is out of service")[0]
        for text in (*texts, "State assumed at 10:00", "The fixed orders and their cost"):
            _, found, rest = rest.partition(" ".join(text.split()))
            assert found, text
