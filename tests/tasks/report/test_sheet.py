"""The words of the sheet."""

import json
import re
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from string import Formatter

import numpy as np
import pytest
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po

from solver.engine.replay import replay as replayed
from solver.inputs.panel import Panel
from solver.policies.sheet import Sheet
from tasks import report
from tasks.errors import Unavailable
from tasks.figures import FIGURES
from tasks.report.document.markdown import as_markdown
from tasks.report.document.terminal import as_text
from tasks.report.run.document import run_document
from tasks.report.run.export import export
from tasks.report.run.headline import alerts
from tasks.report.sheet.handout import handout, revised_plan
from tasks.store.in_force import InForce
from tasks.store.schema import TABLES
from tests.kit import battery, genset, make_case, park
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
        record["assets"].append({"asset": name, "position": position, "kind": kind})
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
    assert said(record, "Order") == [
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
        "01:00 Stop A, once the load is on B.",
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
        "NEW: Start a genset when the level of bess is down to 40 %, and stop it at 40 %.",
        "A running genset gives all that the load and bess can take.",
        "Always start a genset, or step up, before load is lost.",
        "02:00 NEW: G1 is out of service until 2026-06-02 06:00.",
        "02:00 NEW: Stop pump.",
        "04:00 CANCELLED: Stop pump.",
    ]


def read_back(lines):
    """As a person at the panel would. It uses nothing of skerry's."""
    keys, pump = {"charges": False, "windows": []}, [0] * 24

    def numbers(text, unit):
        return [float(e.replace(",", "")) for e in re.findall(rf"([\d,.]+) {unit}", text)]

    for line in lines:
        if levels := [each / 100 for each in numbers(line, "%")]:
            pair = {"start_below_fraction": levels[0], "stop_above_fraction": levels[1]}
            if times := re.match(r"From (\S+) to (\S+):", line):
                keys["windows"].append(pair | {"start": times[1], "end": times[2]})
            else:
                keys |= pair
        elif " reaches " in line:
            keys["start_above_kw"], keys["stop_below_kw"] = numbers(line, "kW")
        elif line.startswith("Choose"):
            up, down = line.split(": ")[1].split(". Step")
            sets = [each.split(" up to")[0].split(" + ") for each in re.split(", then |, ", up)]
            rows = zip(sets, [*numbers(up, "kW"), None], [None, *numbers(down, "kW")], strict=True)
            keys["ladder"] = [{"gensets": g, "up_to_kw": u, "down_below_kw": d} for g, u, d in rows]
        elif first := re.match(r"Run (.*) first", line):
            keys["ladder"] = [{"gensets": first[1].split(" + ")}]
        elif run := re.match(r"(\d\d):00 Start pump, and run it until (\d\d)", line):
            pump[int(run[1]) : int(run[2])] = [1] * (int(run[2]) - int(run[1]))
        keys["charges"] |= "gives all" in line
        keys["keeps_reserve"] = keys.get("keeps_reserve") or "reserve runs short" in line
    return keys, pump


def test_the_words_give_back_settings_that_use_every_key():
    ladder = [{"gensets": ["A"], "up_to_kw": 1200}, {"gensets": ["A", "B"], "down_below_kw": 7.5}]
    window = {
        "start": "21:00",
        "end": "03:00",
        "start_below_fraction": 0.57,
        "stop_above_fraction": 1,
    }
    panel = Panel(
        start_below_fraction=0.29,
        stop_above_fraction=0.3,
        start_above_kw=90,
        stop_below_kw=8.1,
        windows=[window],
        ladder=ladder,
        keeps_reserve=True,
    )
    assets = dict.fromkeys("AB", ("diesel", None, False)) | {"bess": ("battery", None, None)}
    assert (
        Panel(**read_back(said(plan(24, panel=panel, **assets, sun=("pv", None, None))))[0])
        == panel
    )


def test_a_runs_printed_words_give_the_trace_of_its_sheet(tmp_path):
    pump = {"name": "pump", "power_kw": 20, "hours": 3}
    keys = {
        "demand_response": {"switched": [pump]},
        "coordination": {"renewable_charging_only": False},
    }
    keys["reserve"] = {"demand_fraction": 0.1, "shortfall_cost_per_kwh": 1}
    result = replan.planned(
        replan.two_gensets(
            tmp_path, spare={"max_kw": 70, "cost_per_h": 1, "cost_per_kwh": 0.3}, **keys
        )
    )
    site, record = result["run"].site, result["record"]
    settings, orders = read_back(said(record))
    own = Sheet.from_dict(json.loads(record["sheets"][0]["sheet"]))
    read = Sheet(own.times, Panel(**settings), {"pump": np.array(orders)})
    rng = np.random.default_rng(0)
    day = make_case(
        {"diesel": [genset()], "wind": [park()], "battery": [battery()]},
        rng.uniform(20, 190, (3, 24)),
        park_kw=rng.uniform(0, 90, (3, 24)),
        start=own.times[0],
    )
    first, second = (replayed(site, each, day.scenarios, {}) for each in (own, read))
    assert first.actions() == second.actions()
    assert len(said(record, "Set")) <= 6 and sum(orders) == 3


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
        == "Arranque un grupo cuando la carga llegue a 12.500,5 kW, y párelo a 12.500,5 kW."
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
    assert said(record, "Order") == ["00:00 Have genset running until 24:00."]
    assert alerts(record) == []
    record["runs"][0]["kind"] = "study"
    assert alerts(record)[0].startswith("NOT ISSUED")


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
        e.text for e in handout(record).lines
    ]
    assert exported["followed_cost"] == result["followed_cost"] != result["expected_cost"]
    steps = [row for row in record["followed_steps"] if row["asset"] in ("genset", "spare*")]
    assert sum(row["power_kw"] for row in steps) == pytest.approx(result["followed_diesel_kwh"])

    write_page(tmp_path / "page.html", record, None, earlier)
    document = run_document(record, earlier)
    artifact = as_markdown(document)
    assert artifact.count("spare*") == artifact.count("`spare*`")
    page, printed = (tmp_path / "page.html").read_text("utf-8"), as_text(document)
    assert "Davies" not in printed
    for shown in (page, printed, artifact.replace("`", "")):
        rest = " ".join(shown.split())
        assert "NEW" in rest.partition("genset is out of service")[0]
        for text in (*texts, cost, "State assumed at 10:00", "the fixed orders and their cost"):
            _, found, rest = rest.partition(" ".join(text.split()))
            assert found, text
