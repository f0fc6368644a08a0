"""Tables 8 to 10: the paper's figures on its plant alone, and savings no surer than the bounds."""

import html
from copy import deepcopy

import pytest
import yaml

from tasks.report.run.comparison import comparison, warnings
from tasks.report.run.headline import headline
from tasks.report.run.paper import on_the_papers_plant
from tasks.report.run.summary import summary
from tasks.schedule.run_rows import run_record
from tasks.site.load import bundled
from tasks.store.in_force import InForce
from tasks.store.keep import keep
from tests.sites import begin, record_of, write_site
from tests.tasks.report import page_kit as kit
from tests.tasks.report.page_kit import write_page

PAPER = (bundled() / "sites" / "paper.yaml").read_text("utf-8")
HOSTILE = "<b>second</b>"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The paper's plant under other names, with its contracts in the other order."""
    keys = yaml.safe_load(PAPER.replace("charger_2", HOSTILE))
    keys["demand_response"]["energy"].reverse()
    plant = {key: keys[key] for key in keys.keys() - kit.BARE.keys() - {"weather"} | {"diesel"}}
    run = kit.begin(tmp_path_factory.mktemp("paper"), **plant)
    without = run.study(demand_response=False)
    found = kit.findings(without)
    sides = (run.study(demand_response=True, baseline_id=without.id), without)
    return [run_record(side, kit.solved(side, found)) for side in sides]


def changed(study, one, two):
    records = deepcopy(study)
    for record, figures in zip(records, (one, two), strict=True):
        record["runs"][0] |= figures
    return comparison(*records)


def figures(cost, objective, bound):
    return {"expected_cost": cost, "objective": objective, "bound": bound}


def recognised(text, *overrides):
    run = {"site_path": "site.yaml", "site_file": text, "overrides": list(overrides)}
    return on_the_papers_plant({"runs": [run]}) is not None


@pytest.mark.parametrize(
    "overrides",
    [
        (),
        ("name=other", "diesel.genset.name=g", "pumped_hydro.hydro.head_m=30", "solve.gap=0.1"),
        ("battery.battery.duration_h=", "battery.battery.power_kw=25"),
        ("diesel.genset.start_cost=0", "battery.battery.final_fraction=1"),
    ],
)
def test_names_and_what_the_paper_leaves_open_do_not_hide_its_plant(overrides):
    assert recognised(PAPER, *overrides)
    assert recognised((bundled() / "sites" / "demo.yaml").read_text("utf-8"), *overrides)


@pytest.mark.parametrize(
    "override",
    [
        "diesel.genset.cost_per_kw2_h=0.002",
        "diesel.genset.start_cost=5",
        "pv.solar.rated_kw=251",
        "wind=[]",
        "battery.battery.duration_h=2",
        "pumped_hydro.hydro.switch_cost=0",
        "demand_response.energy.charger_1.energy_kwh=700",
        "demand_response.sheddable.hotel.cost_per_h=50",
        "demand_response.curtailment_cost_per_kwh=1",
        "coordination.pump_above_battery_fraction=0.5",
        "coordination.renewable_charging_only=false",
        "reserve.min_gensets_on=1",
        "fuel_price_per_l=1",
        "no_such_key=1",
    ],
)
def test_a_plant_called_paper_with_another_parameter_is_not_the_papers(override):
    assert not recognised(PAPER, override)


def test_the_papers_figures_stand_beside_ours_with_the_reasons(study):
    compared = comparison(*study)
    cost, shares, diesel = (table.rows for table in compared.tables)
    assert cost[0][1] == f"{study[0]['runs'][0]['expected_cost']:,.2f} EUR"
    assert cost[1] == ("The paper", "2,253.10 USD", "3,624.50 USD", "37.8%")
    assert diesel[1] == ("The paper", "148.45 kWh", "836.60 kWh", "82.3%")
    assert [row[0] for row in shares[::2]] == [HOSTILE, "charger_1"]
    assert shares[1::2] == [
        ("The paper's user 2", "54%", "100%"),
        ("The paper's user 1", "70%", "100%"),
    ]
    reasons = " ".join(compared.reasons)
    for said in ("demand 51 kW", "here 10 m", "solve.mode", "solve.rules", "2 of 20", "60 minutes"):
        assert said in reasons
    assert "synthetic" not in reasons and "start and end" not in reasons


def test_another_plant_gets_the_tables_without_the_papers_figures(study):
    compared = changed(study, {"overrides": ["pv.solar.rated_kw=100"]}, {})
    assert [len(table.rows) for table in compared.tables] == [1, 2, 1]
    assert compared.reasons == [] and compared.summary["paper"] is None


def test_the_page_that_report_rebuilds_is_the_same(study, skerry, tmp_path):
    ids = [each["runs"][0]["run_id"] for each in study]
    for run_id, record in zip(ids, study, strict=True):
        keep(tmp_path, run_id, record)
    write_page(tmp_path / "first.html", *study)
    assert skerry("report", ids[0], "--home", tmp_path, "-o", tmp_path / "again.html").code == 0
    page = (tmp_path / "again.html").read_text("utf-8")
    assert page == (tmp_path / "first.html").read_text("utf-8")
    order = ["Table 8.", "2,253.10", "Table 9.", "Table 10.", "figures differ", "Figure 4."]
    places = [page.index(each) for each in order]
    assert places == sorted(places)
    assert HOSTILE not in page and html.escape(HOSTILE) in page


@pytest.mark.parametrize(
    ("one", "two", "shown", "ends"),
    [
        ((60, 61, 61), (100, 103, 103), "40.0%", (0.4, 0.4)),
        ((60, 61, 55), (100, 103, 83), "25.0% to 46.0%", (0.25, 0.46)),
        ((90, 90, 90), (100, 100, 80), "-12.5% to 10.0%", (-0.125, 0.1)),
        ((60, 70, 0), (100, 100, 100), "40.0% to 100.0%", (0.4, 1)),
        ((60, 60, 60), (100, 100, 0), "40.0%, unproven", None),
        ((60, 60, None), (100, 100, None), "40.0%, unproven", None),
        ((0, 0, 0), (0, 0, 0), "-", None),
    ],
)
def test_a_saving_is_a_range_as_wide_as_the_bounds_leave_it(study, one, two, shown, ends):
    compared = changed(study, figures(*one), figures(*two))
    assert compared.tables[0].rows[0][-1] == shown
    assert compared.summary["cost_saved_range"] == pytest.approx(ends)
    notes = " ".join(compared.notes)
    assert ("CBC gives no lower bound" in notes) == (one[2] is None)
    assert "bounds apply to cost, not to diesel" in notes


def test_a_cost_that_holds_the_price_of_lost_load_says_so(study):
    assert "Case 2 leaves 12.0 kWh unserved" in changed(study, {}, {"unserved_kwh": 12}).notes[-1]


def test_a_warning_names_its_case_unless_both_have_it():
    assert warnings(["a", "b"], ["a", "c"]) == ["a", "Case 1: b", "Case 2: c"]


def test_the_bundled_data_is_called_synthetic_under_any_name(tmp_path):
    path = write_site(tmp_path)
    assert "synthetic" not in headline(InForce.alone(record_of(begin(path))))
    (tmp_path / "mine.csv").write_bytes((bundled() / "demo" / "synthetic_meter.csv").read_bytes())
    demand = "demand={path: mine.csv, column: demand_kw, use: observed, repeat: true, scale: 0.5}"
    record = record_of(begin(path, kit.DAY, demand, "series.park.repeat=true"))
    assert ", on partly synthetic inputs: " in headline(InForce.alone(record))
    assert summary(record)["synthetic"] == ["demand"]
    record["inputs"] = [row for row in record["inputs"] if row["source"] == "demand"]
    write_page(tmp_path / "page.html", record)
    assert ", on synthetic inputs: " in (tmp_path / "page.html").read_text("utf-8")
