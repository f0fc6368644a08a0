"""What the pages hold, without a browser."""

import random
from dataclasses import replace
from datetime import date

import pytest

from solver.algorithms.appraise import appraise
from tasks.backtest.period import POLICIES
from tasks.report.charts.axes import round_ticks
from tasks.report.charts.palette import asset_paints
from tasks.schedule.run_rows import RunSoFar, run_record
from tasks.store.keep import keep
from tasks.store.read import read_run, reading
from tasks.store.records import read_record
from tests.tasks.report import page_kit as kit
from tests.tasks.report.page_kit import write_backtest_page, write_page


@pytest.fixture
def html(tmp_path):
    def written(*records, write=write_page):
        write(tmp_path / "page.html", *records)
        return (tmp_path / "page.html").read_text("utf-8")

    return written


def shuffled(record):
    return {name: random.Random(0).sample(rows, len(rows)) for name, rows in record.items()}


def test_the_page_is_the_same_from_memory_parquet_and_duckdb_in_any_order(tmp_path, html):
    record = kit.planned(tmp_path, date(2026, 10, 25), **kit.full_plant())
    home, run_id = tmp_path / "home", record["runs"][0]["run_id"]
    keep(home, run_id, record)
    with reading(home, pytest.fail) as connection:
        published = read_run(connection, run_id)
    page = html(record)
    assert html(shuffled(read_record(home, run_id))) == page
    assert html(shuffled(published)) == page
    assert record["inputs"][0]["sha256"] in page
    assert "2 steps were filled" in page
    assert "default-src &#39;none&#39;" in page


def test_a_plant_with_nothing_to_switch_in_quarter_hours(tmp_path, html):
    page = html(kit.planned(tmp_path, diesel=[], unserved_cost_per_kwh=5, step_minutes=15))
    assert "nothing to switch" in page
    assert '<td class="text">23:45</td>' in page
    assert 'id="storage"' not in page
    assert 'id="contracts"' not in page


def test_the_appraisal_is_shown_where_there_is_one(tmp_path, html):
    run = kit.begin(tmp_path)
    found = kit.solved(run, kit.findings(run))
    appraised = replace(found, appraisal=appraise(found.outcome, found.sample.draws.pick([0, 1])))
    assert "On 2 unused samples" in html(run_record(run, appraised))
    assert 'id="appraisal"' not in html(run_record(run, found))


@pytest.mark.parametrize("status", ["failed", "rejected", "timed_out"])
def test_a_run_that_got_nowhere_still_has_a_page(tmp_path, html, status):
    page = html(run_record(kit.begin(tmp_path), RunSoFar(failure=(status, "No <demand> came."))))
    assert f"{status.replace('_', ' ')}, no plan</h1>" in page
    assert "No &lt;demand&gt; came." in page
    assert "<figure" not in page


def test_a_study_with_one_side_missing_says_so(tmp_path, html):
    good = kit.planned(tmp_path)
    bad = run_record(kit.begin(tmp_path), RunSoFar(failure=("failed", "The solver stopped.")))
    for page in (html(good, bad), html(bad, good)):
        assert "nothing to compare" in page and "no plan. The solver stopped." in page
        assert "Table 8" not in page


def test_a_backtest_page_names_the_policies_that_cost_it_a_day(tmp_path, html):
    failed = {(kit.DAY, p): {"status": "failed", "message": "No time."} for p in POLICIES[:2]}
    record = kit.backtest(kit.begin(tmp_path).site, (kit.DAY, 20), trouble=failed)
    page = html(record, write=write_backtest_page)
    assert "1 day failed or lacked data." in page and "19 of 20 days compared" in page
    assert ">stochastic, point_forecast</td>" in page


def test_a_backtest_with_no_settled_day_lists_the_causes(tmp_path, html):
    lacking = {(kit.DAY, p): {"status": "no_data", "message": "No demand."} for p in POLICIES}
    record = kit.backtest(kit.begin(tmp_path).site, (kit.DAY, 1), trouble=lacking)
    page = html(record, write=write_backtest_page)
    assert "No day was settled" in page
    assert "No demand." in page
    assert "<figure" not in page


def test_many_assets_of_a_kind_all_look_different():
    assets = [{"asset": str(n), "kind": "diesel"} for n in range(20)]
    paints = asset_paints(assets + assets[::-1])
    assert paints == asset_paints(assets)
    hatches = {(each.hatch_angle, each.hatch_period) for each in paints.values()}
    assert len(hatches) == len({each.dash for each in paints.values()}) == 20


@pytest.mark.parametrize(
    ("low", "high"), [(0, 0), (0, 0.03), (-263.2, 264), (22.4, 29.9), (0, 3.8e6), (-5, -5)]
)
def test_ticks_span_the_range_and_say_their_value(low, high):
    ticks = round_ticks(low, high, 5)
    assert min(ticks) <= low <= high <= max(ticks)
    assert 2 <= len(ticks) <= 8
    assert [float(text.replace(",", "")) for text in ticks.values()] == pytest.approx(list(ticks))
