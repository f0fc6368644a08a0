"""The pages as Chromium shows them."""

from datetime import date

import numpy as np
import pytest

from tasks.backtest.period import POLICIES
from tasks.backtest.summary import backtest_json
from tasks.report.run.comparison import comparison
from tasks.report.studies.backtest import verdict
from tasks.schedule.run_rows import run_record
from tests.sites import write_site
from tests.tasks.replan.kit import planned
from tests.tasks.report import page_kit as kit
from tests.tasks.report.page_kit import (
    figure,
    read_out,
    table_rows,
    write_backtest_page,
    write_page,
)

HOSTILE = "=1+{}</script><script>alert(1)</script><b>%{{x}}\"'../<!--"
PATHS = "paths => paths.map(path => path.getAttribute('d'))"
# The height of a drawn shape in the middle of each step, in the units on its axis.
MEASURE = """(path, steps) => {
    const marks = path.ownerSVGElement, box = marks.viewBox.baseVal;
    const [low, high] = marks.parentElement.querySelectorAll('.y');
    const perPixel = (high.textContent - low.textContent)
        / (low.getAttribute('y') - high.getAttribute('y'));
    const perUnit = perPixel * marks.getAttribute('height') / box.height;
    return Array.from({length: steps}, (_, n) => {
        let inside = 0;
        for (let y = 0.5; y < box.height; y++)
            inside += path.isPointInFill(new DOMPoint((n + 0.5) * box.width / steps, y));
        return inside * perUnit;
    });
}"""


@pytest.fixture(scope="module")
def reader():
    with kit.chromium() as opened:
        yield opened


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    run = kit.begin(tmp_path_factory.mktemp("study"), **kit.full_plant())
    without = run.study(demand_response=False)
    found = kit.findings(without)
    sides = (run.study(demand_response=True, baseline_id=without.id), without)
    return [run_record(side, kit.solved(side, found)) for side in sides]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "page.html"


def stored(record, table, column, **where):
    rows = [row for row in record[table] if where.items() <= row.items()]
    return np.array([row[column] for row in sorted(rows, key=lambda row: row["time"])])


def number(text):
    return float(text.split()[0].replace(",", ""))


def test_the_picker_redraws_every_chart_from_the_stored_values(reader, study, path):
    record = study[0]
    write_page(path, record)
    power = [stored(record, "dispatch", "power_kw", asset="demand", scenario=n) for n in (0, 1)]
    mean = np.array([row["probability"] for row in record["scenarios"]]) @ power
    assert abs(mean - power[1]).max() > 1
    with reader.open(path) as page:
        paths, demand = page.locator(".live path"), page.locator("#dispatch .live path").first
        as_written = paths.evaluate_all(PATHS)
        assert demand.evaluate(MEASURE, 24) == pytest.approx(-mean, abs=0.35)

        page.select_option("#scenario", index=2)
        assert demand.evaluate(MEASURE, 24) == pytest.approx(-power[1], abs=0.35)
        assert set(page.locator(".view").all_text_contents()) == {"Scenario 1"}
        for section, title, label, table, column, where in [
            (
                "dispatch",
                "Power of each asset",
                "solar",
                "dispatch",
                "power_kw",
                {"asset": "solar"},
            ),
            ("fans", "Demand", "Picked", "scenario_values", "value", {"series": "demand_kw"}),
            (
                "reservoirs",
                "hydro",
                "Lower reservoir",
                "storage",
                "lower_volume_m3",
                {"unit": "m3"},
            ),
            ("coordination", "Surplus and signals", "Surplus", "coordination", "surplus_kw", {}),
            ("contracts", "hotel", "Requested", "dispatch", "requested_kw", {"asset": "hotel"}),
        ]:
            time, shown = read_out(page, figure(page, section, title).locator(".plot"), 13, 24)
            wanted = stored(record, table, column, scenario=1, **where)[13]
            assert (time, number(shown[label])) == ("13:00", pytest.approx(wanted, abs=0.006))
        total = table_rows(page.locator("#costs"))[-1]
        assert total == ["Total", f"{record['scenarios'][1]['cost']:,.2f}"]

        page.select_option("#scenario", index=0)
        assert paths.evaluate_all(PATHS) == as_written


def test_orders_warnings_and_charts_need_no_script(reader, tmp_path, path):
    small = kit.GENSET | {"max_kw": 55}
    record = kit.planned(
        tmp_path, degraded=["demand: stale"], diesel=[small], unserved_cost_per_kwh=9
    )
    write_page(path, record)
    with reader.open(path, java_script_enabled=False) as page:
        text = page.inner_text("main")
        leading = [
            "LOSES LOAD",
            "DEGRADED",
            "UNSERVED LOAD",
            "What to do",
            "State assumed",
            "Unserved energy",
            "Expected cost",
            "Dispatch",
            "Clusters and signals",
            "Davies-Bouldin",
        ]
        places = [text.index(each) for each in leading]
        assert places == sorted(places)
        assert page.locator("#warnings.grave").is_visible()
        assert page.locator("#dispatch .live path").first.bounding_box()["height"] > 50
        assert not page.locator("#scenario").is_visible()


def test_the_top_of_an_issued_page_is_the_sheet_and_what_comes_of_it(reader, tmp_path, path):
    result = planned(write_site(tmp_path))
    write_page(path, result["record"])
    with reader.open(path, java_script_enabled=False) as page:
        text = page.inner_text("main")
        leading = "What to do", "What to expect", "State assumed", "Expected power", "For analysts"
        places = [text.index(each) for each in (*leading, "Expected cost (MILP)", "Dispatch")]
        assert places == sorted(places)
        assert page.locator("h1").inner_text().endswith(": no load is lost")
        assert text.index("For analysts") < text.index("optimal (gap")
        _, followed, rule, advice = table_rows(page.locator("#figures"))[0]
        assert number(advice) == pytest.approx(result["advice_cost"], abs=0.006)
        assert number(followed) == pytest.approx(result["followed_cost"], abs=0.006)
        assert number(rule) == pytest.approx(result["rule_cost"], abs=0.006)
        assert page.locator("#followed .plot").first.bounding_box()["height"] > 50


def test_hostile_names_stay_text(reader, tmp_path, path):
    record = kit.planned(tmp_path, degraded=[HOSTILE], **kit.full_plant(HOSTILE.format))
    write_page(path, record)
    with reader.open(path) as page:
        page.select_option("#scenario", index=1)
        genset = HOSTILE.format("genset")
        assert page.title().startswith(HOSTILE.format("isle"))
        assert HOSTILE.format("desal") in page.inner_text("#list")
        assert table_rows(page.locator("#orders"))[0][0] == genset
        assert page.locator("#orders .name").first.text_content().startswith(genset)
        assert genset in page.locator("#dispatch .legend li").all_inner_texts()
        assert genset in read_out(page, page.locator("#dispatch .plot"), 3, 24)[1]
        assert page.locator("main b").count() == 0
        assert page.locator("script:not([type])").count() == 1


@pytest.mark.parametrize(
    ("day", "steps", "night"),
    [
        (date(2026, 10, 25), 50, ["01:00 (+0100)", "01:30 (+0100)", "01:00 (+0000)"]),
        (date(2026, 3, 29), 46, ["02:00", "02:30", "03:00"]),
    ],
)
def test_a_clock_change_day_is_whole_and_on_the_sites_clock(
    reader, tmp_path, path, day, steps, night
):
    write_page(path, kit.planned(tmp_path, day, step_minutes=30))
    with reader.open(path) as page:
        clocks = [row[0] for row in table_rows(page.locator(".steps"))]
        assert (len(clocks), clocks[0], clocks[2:5], clocks[-1]) == (steps, "00:00", night, "23:30")
        plot = page.locator("#dispatch .plot")
        assert [read_out(page, plot, n, steps)[0] for n in (4, steps - 1)] == [night[2], "23:30"]
        noon = plot.locator("text", has_text="12:00").get_attribute("x")
        assert noon == f"{clocks.index('12:00') / steps:.2%}"
        assert f"{steps // 2} hours" in page.inner_text(".notice")


def test_a_day_without_a_plan_leads_with_the_cause(reader, tmp_path, path):
    record = kit.planned(tmp_path, diesel=[kit.GENSET | {"max_kw": 20}])
    assert record["runs"][0]["status"] == "infeasible"
    write_page(path, record)
    with reader.open(path) as page:
        assert record["runs"][0]["message"] in page.text_content("header + #cause")
        assert page.locator("#orders, #dispatch, #costs").count() == 0
        page.select_option("#scenario", index=1)
        assert figure(page, "fans", "Demand").is_visible()


def test_a_study_shows_both_cases_and_the_papers_figures(reader, study, path):
    write_page(path, *study)
    with reader.open(path) as page:
        assert "a study, not an issued plan" in page.inner_text(".kicker")
        assert "Do not follow" not in page.content() and page.locator("#list").count() == 0
        rows = [list(row) for table in comparison(*study).tables for row in table.rows]
        assert table_rows(page.locator("header + #comparison")) == rows
        headings = page.locator("section:has(figure) h2").all_text_contents()
        assert [each.split(".")[0] for each in headings[:8]] == [
            f"Figure {n}" for n in range(4, 12)
        ]
        page.select_option("#scenario", index=1)
        _, shown = read_out(page, page.locator("#figure-10 .plot"), 3, 24)
        surplus = [stored(each, "coordination", "surplus_kw", scenario=0)[3] for each in study]
        assert list(map(number, shown.values())) == pytest.approx(surplus, abs=0.006)
        plots = figure(page, "contracts", "charger").locator(".plot").all()
        for plot, record in zip(plots, study, strict=True):
            power = stored(record, "dispatch", "power_kw", asset="charger", scenario=0)
            step = int(power.argmin())
            served = number(read_out(page, plot, step, 24)[1]["Served"])
            assert served == pytest.approx(-power[step], abs=0.006)
        assert len({tuple(plot.locator(".y").all_text_contents()) for plot in plots}) == 1


def test_a_store_is_drawn_from_floor_to_full(reader, tmp_path, path):
    record = kit.planned(tmp_path, battery=[kit.BATTERY | {"depth_of_discharge": 0.65}])
    write_page(path, record)
    with reader.open(path) as page:
        plot = figure(page, "storage", "battery").locator(".plot")
        ticks = plot.locator(".y").all_text_contents()
        assert (ticks[0], ticks[-1]) == ("35", "100")
        page.select_option("#scenario", index=1)
        wanted = 100 * stored(record, "storage", "fraction", scenario=0)[5]
        assert number(read_out(page, plot, 5, 24)[1]["State of charge"]) == pytest.approx(
            wanted, abs=0.006
        )


def test_the_list_the_state_and_the_warnings_fit_one_sheet(reader, study, path):
    write_page(path, study[0])
    # A4, less the page's margins, in pixels.
    with reader.open(path, viewport={"width": 703, "height": 1016}) as page:
        page.emulate_media(media="print")
        assert page.locator("#list li").count() >= 8
        assert page.locator("#fold").bounding_box()["y"] < 1016


@pytest.mark.parametrize(("media", "width"), [("print", 703), ("screen", 360)])
def test_nothing_overflows_a4_or_a_phone(reader, study, path, media, width):
    write_page(path, *study)
    with reader.open(path, viewport={"width": width, "height": 900}) as page:
        page.emulate_media(media=media)
        assert page.evaluate("document.documentElement.scrollWidth") == width


def test_the_backtest_page(reader, tmp_path, path):
    site = kit.begin(tmp_path, name=HOSTILE).site
    trouble = {(date(2026, 1, 2), p): {"status": "no_data", "message": HOSTILE} for p in POLICIES}
    trouble[date(2026, 7, 1), "stochastic"] = {"status": "failed", "message": "Planning: no time"}
    trouble[date(2026, 7, 2), "stochastic"] = {"message": "weather: stale"}
    record = kit.backtest(site, (date(2026, 1, 1), 12), (date(2026, 7, 1), 6), trouble=trouble)
    scored = backtest_json([record])
    write_backtest_page(path, record)
    with reader.open(path) as page:
        assert page.inner_text(".verdict") == verdict(scored)
        assert "perfect foresight, so its cost is a lower bound" in page.inner_text("#policies")
        costs = {name: each["cost"] for name, each in scored["policies"].items()}
        floors = (costs["perfect_foresight"], 0)
        for plot, floor in zip(page.locator(".plot").all(), floors, strict=True):
            day, shown = read_out(page, plot, 15, 16)
            assert day == "2026-07-06"
            assert {p: number(text) + floor for p, text in shown.items()} == costs
            assert plot.locator(".break").count() == 2
        assert table_rows(page.locator("#worst"))[0] == [
            "2026-01-12",
            "21",
            "121",
            "152",
            "100",
            "0",
        ]
        assert table_rows(page.locator("#problems")) == [
            ["2026-01-02", "no data", "all", HOSTILE],
            ["2026-07-01", "failed", "stochastic", "Planning: no time"],
            ["2026-07-02", "stochastic", "weather: stale"],
        ]
