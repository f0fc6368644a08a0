"""The words of the sheet."""

import json
import re
from datetime import UTC, date, datetime, timedelta
from html import unescape
from itertools import pairwise
from pathlib import Path
from string import Formatter

import numpy as np
import pytest
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po

from solver.engine.replay import replay as replayed
from solver.inputs.panel import Panel
from solver.policies.displays import Displays
from solver.policies.ladder import ladder_of
from solver.policies.sheet import Sheet
from tasks import report
from tasks.errors import Unavailable
from tasks.figures import FIGURES
from tasks.report.document.markdown import as_markdown
from tasks.report.document.terminal import as_text
from tasks.report.run.document import run_document
from tasks.report.run.export import export
from tasks.report.run.headline import alerts
from tasks.report.sheet.expected import figures
from tasks.report.sheet.handout import handout, revised_plan
from tasks.report.sheet.plan_steps import PlanSteps
from tasks.report.sheet.screens import quiet_hours_caution
from tasks.report.sheet.sheet_lines import sheet_lines
from tasks.report.sheet.words import Words
from tasks.site.load import write_example
from tasks.store.in_force import InForce
from tasks.store.schema import TABLES
from tests.kit import battery, genset, make_case, park
from tests.sites import SITE
from tests.tasks.replan import kit as replan
from tests.tasks.report import page_kit as kit
from tests.tasks.report.page_kit import write_page

MIDNIGHT = datetime(2026, 6, 1, tzinfo=UTC)


def at(hour):
    return MIDNIGHT + timedelta(hours=hour)


def plan(steps, first=0, outages=(), panel=None, language="en", **assets):
    """Hourly steps from `first`. Each asset has its kind, its orders, and whether it was on."""
    record = {name: [] for name in ("assets", "states", "set_points", "dispatch", "storage")}
    for position, (name, (kind, is_on, was)) in enumerate(
        (assets | {"demand": ("demand", None, None)}).items()
    ):
        record["assets"].append({"asset": name, "position": position, "kind": kind, "rated_kw": 9})
        record["states"].append({"asset": name, "moment": "start", "is_on": was})
        for step in range(steps):
            time = at(first + step)
            row = {"asset": name, "scenario": 0, "time": time, "local_time": time.isoformat()}
            # The fixed orders have every genset running, which the sheet must not repeat.
            row |= {"needs_notice": bool(is_on), "is_on": is_on[step] if is_on else True}
            record["set_points"].append(row)
            record["dispatch"].append(row)
    orders = {name: np.array(is_on) for name, (_, is_on, _) in assets.items() if is_on}
    stores = tuple(name for name, (kind, _, _) in assets.items() if kind == "battery")
    sheet = Sheet(
        tuple(at(first + n) for n in range(steps)), panel or Panel(), orders, stores=stores
    )
    run = {
        "step_minutes": 60,
        "mode": "two_stage",
        "state_source": "the site file",
        "language": language,
    }
    return record | {
        "runs": [run | {"timezone": "UTC", "day": MIDNIGHT.date(), "revision": int(first > 0)}],
        "scenarios": [{"scenario": 0, "probability": 1}],
        "sheets": [{"sheet": json.dumps(sheet.to_dict())}],
        "outages": [{"asset": n, "start_time": at(a), "end_time": at(b)} for n, a, b in outages],
    }


def said(record, *kinds, earlier=None):
    rows = [each.row for each in handout(record, earlier).instructions.content]
    return [" ".join(f"{r[0]} {r[2]}".split()) for r in rows if r[1] in kinds or not kinds]


def test_only_what_needs_notice_is_an_order():
    record = plan(
        3,
        quick=("diesel", None, False),
        slow=("diesel", [False, False, True], False),
        desal=("switched", [True, False, False], False),
        hotel=("sheddable", [True, False, True], None),
    )
    assert said(record, "Action") == [
        "00:00 Start desal, and run it until 01:00.",
        "01:00 Shed hotel until 02:00.",
        "01:00 Stop desal.",
        "02:00 Start slow, and run it until 03:00.",
        "02:00 Reconnect hotel.",
    ]


def test_a_changeover_starts_before_it_stops():
    assert said(plan(2, A=("diesel", [1, 0], True), B=("diesel", [0, 1], False))) == [
        "00:00 Keep A running until 01:00.",
        "01:00 Start B, and run it until 02:00.",
        "01:00 Stop A after the load has moved to B.",
    ]


def test_a_revision_marks_what_is_new_and_what_is_called_off():
    both = {"G1": ("diesel", None, True), "bess": ("battery", None, None)}
    before = plan(
        6,
        panel=Panel(start_below_fraction=0.2),
        **both,
        pump=("switched", [1, 1, 1, 1, 0, 0], False),
    )
    after = plan(
        4,
        2,
        [("G1", 1, 30)],
        Panel(start_below_fraction=0.4),
        **both,
        pump=("switched", [0] * 4, False),
    )
    assert said(after, earlier=before) == [
        "NEW: Start a genset when the state of charge of bess falls to 40 %, and stop it at 40 %.",
        "Run the genset at the highest power that the load and bess can take.",
        "While no genset runs, supply the load from bess.",
        "Always start a genset, or a larger or second one, before any load is lost.",
        "02:00 NEW: G1 is out of service until 2026-06-02 06:00.",
        "02:00 NEW: Stop pump.",
        "04:00 CANCELLED: Stop pump.",
    ]


def test_a_night_shift_that_reads_only_the_tables_runs_the_same_gensets():
    gensets = [genset(name=n, max_kw=kw, cost_per_h=1) for n, kw in (("A", 500), ("B", 900))]
    site = {"diesel": gensets, "battery": [battery(capacity_kwh=4000, depth_of_discharge=0.9)]}
    site |= {"wind": [park(rated_kw=900)], "coordination": {"renewable_charging_only": False}}
    rng, hours = np.random.default_rng(0), np.arange(600)
    load_kw = 650 + 450 * np.sin(hours / 30) + rng.uniform(0, 200, 600)
    case = make_case(site, load_kw, park_kw=(wind_kw := 250 + 250 * np.sin(hours / 7)))
    ladder = ladder_of([(("A",), 500), (("B",), 900), (("A", "B"), 1400)], 0.9, 0.1)
    keys = {"start_below_cover_h": 1, "stop_above_cover_h": 3, "help_h": 1.5, "down_help_h": 4}
    sheet = Sheet(case.scenarios.times, Panel(**keys).model_copy(update={"ladder": ladder}))
    lines = sheet_lines(Words("en"), sheet, Displays.of(case.plant, 1300), [])
    tables = [[each.table.header, *each.table.rows] for each in lines if each.table]
    values = replayed(case.plant, sheet, case.scenarios, {}).outcome.plan.values
    levels = 100 * np.append(
        case.start["battery"].fraction, values["battery"]["level_kwh"][0] / 4000
    )
    ran = ["", *(" + ".join(n for n in "AB" if values[n]["is_on"][0, h]) for h in hours)]
    told = [night_shift(*tables, ran[h], levels[h], load_kw[h] - wind_kw[h]) for h in hours]
    assert {*ran} == {"", "A", "B", "A + B"}
    assert np.mean(np.array(told) == ran[1:]) > 0.98


def night_shift(cover, ladder, running, level, net_kw):
    """What a person makes of the two tables. It uses nothing of skerry's."""

    def numbers(text):
        return [float(each.replace(",", "")) for each in re.findall(r"[\d,.]+", text)]

    def read(at, header, cells, place):
        given = ((numbers(a)[0], numbers(b)) for a, b in zip(header[1:], cells[1:], strict=True))
        points = [(a, [*b, 1e9][place]) for a, b in given if b]
        (x0, y0), (x1, y1) = next((e for e in pairwise(points) if at <= e[1][0]), points[-2:])
        return y0 + (at - x0) * (y1 - y0) / (x1 - x0)

    if level >= read(net_kw, cover[0], cover[2 if running else 1], 0):
        return ""
    header, *rows = ladder
    row = [each[0] for each in rows].index(running) if running else len(rows) - 1
    while net_kw > read(level, header, rows[row], 1):
        row += 1
    while row and net_kw < read(level, header, rows[row], 0):
        row -= 1
    return rows[row][0]


def example(folder, name):
    path = write_example(name, folder)[0]
    return path, ["scenarios={draws: 8, keep: 1}", "solve={gap: 0.2, workers: 1}"]


def test_the_start_line_of_the_only_genset_is_cancelled_when_that_is_out(tmp_path):
    path, quick = example(tmp_path, "mini-grid")
    earlier = replan.planned(path, replan.DAY, *quick)["record"]
    later = replan.revised(path, "10:00", *quick, genset={"out_until": "2026-10-22 00:00"})
    starts = [each for each in said(later["record"], earlier=earlier) if "Start a genset" in each]
    assert starts and all(each.startswith("CANCELLED: ") for each in starts)


def test_a_revision_has_a_ladder_for_the_hours_in_which_a_genset_is_out(tmp_path):
    path, quick = example(tmp_path, "wind-village")
    replan.planned(path, replan.DAY, *quick)
    later = replan.revised(path, "08:20", *quick, large={"out_until": f"{replan.DAY} 16:00"})
    (during, after) = (each for each in handout(later["record"]).lines if each.table)
    assert during.text.startswith("From 09:00 to 16:00:") and after.text.startswith("At other")
    assert "spare" in during.in_full and "large" not in during.in_full and "large" in after.in_full
    assert "10\N{NO-BREAK SPACE}% of the load + 30" in " ".join(
        e.text for e in handout(later["record"]).lines
    )


def test_the_sheet_says_what_the_battery_does_and_when_the_panel_must_change(tmp_path):
    path, quick = example(tmp_path, "utility")
    result = replan.planned(path, replan.DAY, *quick)
    lines = said(result["record"], "Setting")
    assert any("Charge battery with surplus PV and wind" in each for each in lines)
    assert "differ from the current ones" in lines[-1]
    settings = json.dumps(json.loads(result["record"]["sheets"][0]["sheet"])["controller"])
    again = replan.planned(path, replan.DAY, *quick, f"controller={settings}")
    assert "already has these settings" in said(again["record"], "Setting")[-1]


def test_the_figures_show_the_correction_for_stored_energy_and_what_is_curtailed(tmp_path):
    response = {"curtailment_cost_per_kwh": 0.01}
    record = replan.planned(replan.two_gensets(tmp_path, demand_response=response))["record"]
    table, notes = figures(PlanSteps(record))
    gross, correction, net = (float(row[1].split()[0].replace(",", "")) for row in table.rows[:3])
    assert table.rows[1][0] == "Correction for stored energy" and correction
    assert gross + correction == pytest.approx(net, abs=0.011)
    kwh = sum(e["power_kw"] for e in record["followed_steps"] if e["asset"] == "curtailment")
    assert f"curtails about {kwh:,.0f}\N{NO-BREAK SPACE}kWh of demand" in notes.content


@pytest.mark.parametrize(("level", "is_told"), [(0.5, True), (0.2, False)])
def test_quiet_hours_in_which_a_victron_starts_sooner_are_explained(level, is_told):
    window = {"start": "20:00", "end": "23:00", "start_below_fraction": level}
    usual = {"start_below_fraction": 0.3, "stop_above_fraction": 0.6}
    panel = Panel(panel="victron", windows=[window], **usual)
    assert ("starts sooner" in quiet_hours_caution(Words("en"), panel)) == is_told


def test_a_missed_target_of_the_milp_is_no_warning_of_the_sheet(tmp_path):
    cells = SITE["battery"][0] | {"initial_fraction": 1, "final_fraction": 1}
    path = replan.two_gensets(tmp_path, battery=[cells | {"shortfall_cost_per_kwh": 0.01}])
    result = replan.planned(path)
    assert "end target" in result["milp_warnings"][0] and "end target" not in result["said"]
    printed = as_text(run_document(InForce.alone(result["record"])))
    assert printed.index("For analysts") < printed.index("end target")
    assert "end target" in replan.planned(path, replan.DAY, "follows=orders")["said"]


def test_where_the_sheet_has_its_own_orders_the_export_and_a_revision_keep_to_them(tmp_path):
    pump = {"name": "pump", "power_kw": 20, "hours": 3}
    path = replan.two_gensets(tmp_path, demand_response={"switched": [pump]})
    record = replan.planned(path)["record"]
    sheet = json.loads(record["sheets"][0]["sheet"])
    own = [not each for each in sheet["orders"]["pump"]]
    record["sheets"][0]["sheet"] = json.dumps(sheet | {"orders": {"pump": own}})
    rows = InForce(record, lambda _: record).set_points()
    assert [row["is_on"] for row in rows if row["asset"] == "pump"] == own
    assert PlanSteps(record).binding("pump") == own


@pytest.mark.parametrize("language", ["es", "fr"])
def test_every_sentence_is_translated_with_its_own_blanks(language):
    folder = Path(report.__file__).parent
    used = {text for _, _, text, _, _ in extract_from_dir(folder)}
    columns = {each.name for each in TABLES["runs"].columns}
    used |= {each.label for name, each in FIGURES.items() if f"followed_{name}" in columns}
    with (folder / "sheet" / f"{language}.po").open("rb") as file:
        known = {each.id: each.string for each in read_po(file) if each.id}
    assert known.keys() == used and len(used) > 50
    for pair in known.items():
        first, second = ({part[1] for part in Formatter().parse(text)} - {None} for text in pair)
        assert first == second and pair[1]


def test_a_sheet_in_spanish_has_its_numbers_and_keeps_names_as_they_are():
    record = plan(
        2,
        panel=Panel(start_above_kw=12500.5),
        language="es",
        **{"{G}": ("diesel", None, False)},
        p=("switched", [0, 1], False),
    )
    lines = said(record)
    assert (
        lines[0]
        == "Arranque un grupo cuando la carga neta llegue a 12.500,5 kW, y párelo a 12.500,5 kW."
    )
    assert lines[-1] == "01:00 Arranque p y déjelo en marcha hasta las 02:00."
    assert handout(record).state[0] == "{G} está parado."


def test_a_revision_has_its_sheet_when_the_earlier_run_is_lost():
    def lost(run_id):
        raise Unavailable(run_id)

    record = plan(2, first=1, G1=("diesel", None, True))
    record["runs"][0]["replaces_run_id"] = "gone"
    assert "could not be read" in handout(record, revised_plan(record, lost)).notes[0]


def test_a_plan_without_guidance_is_listed_from_its_orders_on_a_long_day(tmp_path):
    record = kit.planned(tmp_path, date(2026, 10, 25))
    assert said(record, "Action") == ["00:00 Make sure that genset runs until 24:00."]
    assert alerts(InForce.alone(record)) == []
    record["runs"][0]["kind"] = "study"
    assert alerts(InForce.alone(record))[0].startswith("NOT ISSUED")


def test_the_page_the_terminal_and_the_artifact_show_one_sheet(tmp_path):
    site = replan.two_gensets(tmp_path, spare={"name": "spare*"}, step_minutes=60)
    earlier = replan.planned(site)["record"]
    result = replan.revised(site, "10:00", genset={"out_until": f"{replan.DAY} 16:00"})
    record = result["record"]
    texts = [line.text for line in handout(record, earlier).lines]
    assert any("spare*" in text for text in texts)
    cost = f"{result['followed_cost']:,.2f}"
    exported = json.loads(
        export(InForce(dict.fromkeys(TABLES, ()) | record, lambda _: earlier), "json")
    )
    assert [each["text"] for each in exported["sheet"]["lines"]] == [
        e.in_full for e in handout(record).lines
    ]
    assert exported["followed_cost"] > result["followed_cost"] != result["expected_cost"]
    steps = [row for row in record["followed_steps"] if row["asset"] in ("genset", "spare*")]
    assert sum(row["power_kw"] for row in steps) == pytest.approx(result["followed_diesel_kwh"])

    write_page(tmp_path / "page.html", record, None, earlier)
    document = run_document(InForce.alone(record), earlier)
    artifact = as_markdown(document)
    assert artifact.count("spare*") == artifact.count("`spare*`")
    page, printed = (tmp_path / "page.html").read_text("utf-8"), as_text(document)
    assert "Davies" not in printed
    for shown in (page, printed, artifact.replace("`", "")):
        rest = " ".join(unescape(shown).split())
        assert "NEW" in rest.partition("genset is out of service")[0]
        for text in (*texts, cost, "State assumed at 10:00", "For analysts: the MILP"):
            _, found, rest = rest.partition(" ".join(text.split()))
            assert found, text
