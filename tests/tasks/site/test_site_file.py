import codecs
import re
from datetime import date, timedelta
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tasks.errors import BadInput
from tasks.site.day import day_of
from tasks.site.load import bundled, examples, load_site, load_sites, write_example

BASE = """\
name: isle
timezone: Atlantic/Canary
diesel:
  - name: genset
    max_kw: 100
    cost_per_kwh: 1
"""


def load(tmp_path, text, *overrides, **keys):
    path = tmp_path / "site.yaml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_site(path, overrides, **{"with_sources": False} | keys).site


def errors(*arguments, **keys):
    with pytest.raises(BadInput) as caught:
        load(*arguments, **keys)
    return [line.strip() for line in str(caught.value).splitlines()]


def test_all_errors_come_at_once_each_by_its_key_and_line(tmp_path):
    text = BASE + (
        "    min_kw: 200\n"
        "    cost_per_h: 1e12\n"
        "battery:\n"
        "  - {name: cells, capacity_kwh: 10, duration_h: 1, efficiency: 95, dept_of_discharge: 1}\n"
        "step_minutes: 20\n"
    )
    assert errors(tmp_path, text) == [
        f"{tmp_path / 'site.yaml'} has 5 errors:",
        "step_minutes (line 11): should be 15, 30 or 60, not 20",
        "diesel.genset.max_kw (line 5): should be at least min_kw (200), not 100",
        "diesel.genset.cost_per_h (line 8): should be less than or equal to 10000000, not 1e12",
        "battery.cells.efficiency (line 10): should be less than or equal to 1, not 95",
        "battery.cells.dept_of_discharge (line 10): unknown key; the nearest valid key is depth_of_discharge",
    ]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("name: other", "name (line 7): given twice, first on line 1"),
        ("version: 2\nnew_key: 1", "Upgrade skerry"),
        ("latitude: 18,3", "latitude (line 7): should be a number"),
        ("latitude: .nan", "latitude (line 7)"),
        ("solve: {gap: }", "solve.gap (line 7): should be a number, not empty"),
        ("pv: {name: a}", "pv (line 7): should be a list"),
        ("\tpv: []", "line 7: not valid YAML"),
        ("colour: red\npv: [{name: Genset, model: series, rated_kw: 1}]", "2 devices are called"),
        ("pv: [{name: demand, model: series, rated_kw: 1}]", "reserved by skerry"),
        ("pv: [{name: a, rated_kw: 1, efficiency: 0.2}]", "model pvwatts does not use efficiency"),
        ("pv: [{name: a, rated_kw: 1}]", "needed by the pvwatts model"),
        ("wind: [{name: a, rated_kw: 1}]", "model cubic needs alpha"),
        (
            "coordination: {priority: [{store: a, after: b, above_fraction: 1}]}",
            "no storage unit is called 'a'",
        ),
        (
            "reserve: {demand_fraction: 0.1}\nunserved_cost_per_kwh: 5",
            "below unserved_cost_per_kwh",
        ),
        ("scenarios: {draws: 1000000}", "less than or equal to 5000"),
        (
            "scenarios: {keep: 500}",
            "scenarios.keep (line 7): should be auto, or a whole number from 1 to 200",
        ),
        ("scenarios: {draws: 5}", "keep (10) needs at least 10 draws"),
        ("series: [{name: x, path: a.csv, use: history}]", "nothing would read it"),
        ("a: &a [*a]", "too large or too deep"),
    ],
)
def test_each_kind_of_fault_is_named(tmp_path, more, message):
    assert message in "\n".join(errors(tmp_path, BASE + more))


def test_a_run_needs_sources_that_a_solve_does_not(tmp_path):
    text = BASE + "wind: [{name: park, model: series, rated_kw: 1}]"
    assert errors(tmp_path, text, with_sources=True)[1:] == [
        "demand: a run needs a source of demand",
        "series: park needs an entry of its name. An entry is like "
        "{name: park, path: meter.csv, column: HEADING, use: history}",
    ]


def test_missing_weather_names_the_way_out(tmp_path):
    text = BASE + "demand: {path: a.csv, use: history}\npv: [{name: roof, rated_kw: 1}]\n"
    for more in ("", "latitude: 1\nlongitude: 2"):
        said = " ".join(errors(tmp_path, text + more, with_sources=True))
        assert "`model: series`" in said and "skerry init utility" in said


def test_yaml_does_not_guess_types(tmp_path):
    consumer = "{name: no, cost_per_h: 010, profile_kw: {22:00: 1e1}}"
    site = load(tmp_path, BASE + f"battery:\ndemand_response: {{sheddable: [{consumer}]}}")
    (found,) = site.demand_response.sheddable
    assert (found.name, found.cost_per_h, found.profile_kw) == ("no", 10, {"22:00": 10})
    assert (site.battery, site.solve.mode) == ((), "two_stage")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_line_endings(tmp_path, encoding):
    text = BASE.replace("isle", "Peñón").replace("\n", "\r\n")
    assert load(tmp_path, codecs.encode(text, encoding)).name == "Peñón"


@pytest.mark.parametrize("sign", ["€", "₦"])
def test_a_lone_sign_in_utf8_is_not_taken_for_a_code_page(tmp_path, sign):
    assert load(tmp_path, f"{BASE}currency: {sign}\n".encode()).currency == sign


def test_text_that_fits_no_known_encoding_is_refused(tmp_path):
    (message,) = errors(tmp_path, BASE.encode().replace(b"isle", b"\x81\x8d\x90"))
    assert "is neither Unicode nor Windows-1252 text. Save it again as UTF-8" in message


def test_overrides_reach_items_by_name_and_leave_aliases_alone(tmp_path):
    text = BASE.replace("- name: genset", "- &g\n    name: genset") + "  - {<<: *g, name: no. 2}"
    site = load(tmp_path, text, "diesel.no. 2.max_kw=7", "solve.mode=per_scenario", "pv=[]")
    assert ([each.max_kw for each in site.diesel], site.solve.mode) == ([100, 7], "per_scenario")


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("solve.gapp=1", "solve.gapp (--set): unknown key; the nearest valid key is gap"),
        ("diesel.other.max_kw=1", "diesel has no item 'other'. It has: genset."),
        ("name.first=a", "name is one value"),
        ("solve.gap", "write it as key=value"),
    ],
)
def test_bad_overrides(tmp_path, override, message):
    assert message in "\n".join(errors(tmp_path, BASE, override))


@settings(max_examples=150)
@given(st.data())
def test_a_damaged_site_file_gives_a_site_or_a_clear_error(tmp_path_factory, data):
    text = (bundled() / "sites" / "st-thomas.yaml").read_text()
    at = data.draw(st.integers(0, len(text)))
    junk = data.draw(st.text("[]{}:-,&*!#'\"\n \t0e.~", max_size=3))
    folder = tmp_path_factory.getbasetemp()
    try:
        assert load(folder, text[:at] + junk + text[at + data.draw(st.integers(0, 20)) :]).name
    except BadInput as error:
        assert "site.yaml" in str(error)


@pytest.mark.parametrize(
    ("day", "steps"), [("2026-03-29", 46), ("2026-10-25", 50), ("2026-06-01", 48)]
)
def test_days_on_which_the_clocks_change(tmp_path, day, steps):
    found = day_of(load(tmp_path, BASE), date.fromisoformat(day))
    assert (len(found.times), found.end - found.start) == (steps, steps * timedelta(minutes=30))


@pytest.mark.parametrize("name", examples())
def test_every_example_is_valid_and_overwrites_nothing(tmp_path, name):
    path, *samples = write_example(name, tmp_path)
    site = load_site(path).site
    sources = site.weather, site.demand, site.measured and site.measured.daily_litres
    paths = {source.path for source in sources if source and source.path}
    assert (site.name, paths) == (name, {sample.name for sample in samples})
    path.write_text("mine")
    with pytest.raises(BadInput, match="exists"):
        write_example(name, tmp_path)
    assert path.read_text() == "mine"


def test_sites_that_share_a_home_need_their_own_names():
    paths = [bundled() / "sites" / name for name in ("demo.yaml", "minimal.yaml")]
    assert [file.site.name for file in load_sites(paths)] == ["demo", "minimal"]
    with pytest.raises(BadInput, match=r"demo.yaml and .*minimal.yaml both have the `name` twin"):
        load_sites(paths, ["name=twin"])


def test_the_common_cases_in_the_docs_are_valid(tmp_path):
    page = (Path(__file__).parents[3] / "docs/site-file.md").read_text("utf-8")
    cases = re.findall(r"```yaml\n(.*?)```", page.partition("## Checking a site")[0], re.S)
    assert cases
    for case in cases:
        load(tmp_path, (BASE.partition("diesel:")[0] if "diesel:" in case else BASE) + case)


@pytest.mark.parametrize(
    ("keys", "example"),
    [
        ("fuel_curve_l_per_h: {25 kW: 18, 100 kW: 57}", "{125: 42"),
        ("fuel_curve_l_per_h: {50:18, 200:57}", "{125: 42"),
        ("fuel_curve_l_per_h: [[50, 18], [200, 57]]", "{125: 42"),
        ("fuel_curve_l_per_h: {200: 57}", "{125: 42"),
        ("max_kw: 1, cost_per_kwh: 1, quiet_hours: [22:00-06:00]", '{start: "22:00"'),
    ],
)
def test_a_value_of_the_wrong_shape_gets_one_error_with_an_example(tmp_path, keys, example):
    text = BASE.partition("diesel:")[0] + f"diesel: [{{name: g, {keys}}}]"
    (error,) = errors(tmp_path, text)[1:]
    assert example in error


def test_a_pasted_no_break_space_is_named(tmp_path):
    assert "no-break" in errors(tmp_path, BASE.replace("name: isle", "name:\xa0isle"))[0]


def test_one_accented_name_in_a_long_english_file_stays_as_typed(tmp_path):
    path, *_ = write_example("upgrade", tmp_path)
    path.write_text(path.read_text().replace("efficient fridges", "Naë Nölâ-Niçmôrâ"), "utf-8")
    assert load_site(path).site.sizing.what_ifs[0].name == "Naë Nölâ-Niçmôrâ"
