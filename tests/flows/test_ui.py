"""What a person sees of a run: its graph, state, log, artifacts, Data Docs and messages."""

import json
import re
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from tasks.report.document.blocks import Document, Table
from tasks.report.document.markdown import as_markdown, escaped
from tests.mailbox import TOKEN
from tests.sites import DAY, METER, SITE, meter, write_site
from tests.tasks.report.page_kit import chromium

ODD = "<b>a_b</b> *c* & d|e [f](http://g) $h"


def artifacts(api, run):
    return {
        each["key"].rpartition("-")[2]: each for each in api.of_run("artifacts", run) if each["key"]
    }


def red(graph):
    return {name for name, (state, _) in graph.items() if state == "FAILED"}


def test_the_graph_is_the_pipeline_and_the_log_says_what_each_step_found(
    api, skerry, home, tmp_path
):
    result = json.loads(
        skerry("run", write_site(tmp_path, name="drawn"), "--date", DAY, "--json").out
    )
    run = api.flow_run("drawn ")
    assert (run["state_name"], run["tags"]) == ("Completed", ["drawn"])
    assert {name: before for name, (_, before) in api.graph(run).items()} == {
        "Find the starting state": {"Validate demand", "Validate series.park"},
        "Ingest demand": set(),
        "Validate demand": {"Ingest demand"},
        "Ingest series.park": set(),
        "Validate series.park": {"Ingest series.park"},
        "Forecast": {"Validate demand", "Validate series.park"},
        "Sample and cluster scenarios": {"Forecast"},
        "Solve": {"Sample and cluster scenarios", "Find the starting state"},
        "Verify the plan": {"Solve"},
        "Calculate the instruction sheet and the guidance": {"Verify the plan"},
        "Store the run": {"Calculate the instruction sheet and the guidance"},
        "Write the report": {"Store the run"},
    }
    for found in (
        "rows of meter.csv (CSV table)",
        "0 failed",
        "demand_kw (history): ",
        "Kept 3 of 10 samples",
        f"expected to cost {result['expected_cost']:,.2f}",
        f"Stored {result['run_id']}",
    ):
        assert found in api.logs(run)
    assert Path(result["data_docs"]).read_text().count("fa-check-circle text-success") == 8


def test_a_failed_check_is_the_red_task_and_its_data_docs_have_the_value(
    api, skerry, home, tmp_path, inbox
):
    table = meter().assign(ghi_w_m2=0.0, temp_c=meter()["demand_kw"] / 4)
    table.loc["2026-10-20 11:00", "ghi_w_m2"] = 4500
    keys = {
        "weather": METER | {"use": "observed"},
        "pv": [{"name": "roof", "rated_kw": 9}],
        "wind": [SITE["wind"][0] | {"name": ODD}],
        "series": [SITE["series"][0] | {"name": ODD}],
    }
    site = write_site(
        tmp_path, table, name="glare", latitude=28, longitude=-16, notify=inbox.keys, **keys
    )
    ran = skerry("run", site, "--date", DAY, "--json")
    graph = api.graph(api.flow_run("glare "))
    assert (ran.code, red(graph)) == (2, {"Validate weather"}) and "Forecast" not in graph
    assert "Validate weather" in graph["Store the run"][1]
    assert inbox.titles() == [f"skerry, glare: the plan for {DAY} failed"]
    assert "4500" in inbox.messages[0]["message"]
    with chromium() as reader, reader.open(Path(json.loads(ran.out)["data_docs"])) as page:
        row = page.locator(".results tr", has=page.locator(".fa-times"), has_text="4500")
        assert "2026-10-20 12:00" in row.first.inner_text()
        assert f"Expectations of {ODD}_kw, in series.{ODD} history rows" in page.inner_text("main")
        assert page.locator("b").count() == 0


def test_a_missing_file_is_red_and_not_checked_and_the_other_source_still_is(
    api, skerry, home, tmp_path
):
    def run(name, **changes):
        site = write_site(tmp_path, name=name, demand=METER | {"path": "absent.csv"}, **changes)
        result = json.loads(skerry("run", site, "--date", DAY, "--json").out)
        return api.flow_run(f"{name} "), Path(result["data_docs"]).read_text()

    flow_run, docs = run("halved")
    assert (
        red(graph := api.graph(flow_run)) == {"Ingest demand"} and "Validate series.park" in graph
    )
    assert "<h2>demand: not checked</h2>" in docs and "<h2>series.park</h2>" in docs
    flow_run, docs = run("unread", series=[], wind=[])
    assert "not checked" in artifacts(api, flow_run)["checks"]["data"] and "0 of 0" not in docs


def test_artifacts_read_cleanly_in_both_uis(api, skerry, home, tmp_path):
    gensets = [SITE["diesel"][0] | {"name": name, "must_run": True} for name in ("genset_1", ODD)]
    site = write_site(tmp_path, name="read_me", diesel=gensets)
    result = json.loads(skerry("run", site, "--date", DAY, "--json").out)
    made = artifacts(api, api.flow_run("read_me "))
    with chromium() as reader:
        page = reader.browser.new_page()
        own = api.url.removesuffix("/api")
        page.route(lambda url: not url.startswith(own), lambda route: route.abort())
        for ui in (own, f"{own}/v2"):
            page.goto(f"{ui}/artifacts/artifact/{made['orders']['id']}")
            link = page.get_by_role("link", name="Open the page")
            assert link.get_attribute("href").endswith(f"/reports/{result['run_id']}.html")
            text = " ".join(page.inner_text("body").split())
            assert "genset_1" in text and ODD in text and "&#" not in text
            assert page.locator("a[href='http://g']").count() == 0
            page.goto(f"{ui}/artifacts/artifact/{made['outcome']['id']}")
            page.get_by_text(result["report"], exact=True).wait_for()
            page.goto(f"{ui}/artifacts/artifact/{made['chart']['id']}")
            page.wait_for_function(
                "[...document.images].some(each => each.src.startsWith('data:image/svg') && each.naturalWidth == 800)"
            )


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("charger_1 costs 5 % more.", "charger_1 costs 5 % more."),
        ("_a_ <i> www.b.org.", "`_a_` `<i>` `www.b.org`."),
        ("Set `use: history`.", "Set `use: history`."),
        ("a`[b](c)", "`` a`[b](c) ``"),
        ("- a\n\n    1. b\n===", "`-` a  \n`1.` b  \n`===`"),
    ],
)
def test_what_could_be_markup_is_shown_as_code(text, shown):
    assert escaped(text) == shown


def test_no_text_can_end_a_cell():
    table = as_markdown(Document("", [Table("t", ("a", "b"), [("x|y", "x\\|y")])]))
    assert table.splitlines()[-1] == "| `x\\|y` | `x\\` `\\|y` |"


def test_a_settlement_with_nothing_to_settle_says_where_it_looked(api, skerry, home, tmp_path):
    ran = skerry("settle", write_site(tmp_path, name="idle"))
    run = api.flow_run("idle ")
    assert (ran.code, run["state_name"], run["tags"]) == (0, "NothingToSettle", ["idle"])
    for text in (ran.err, run["state"]["message"], api.logs(run)):
        assert re.search(f"{home / 'runs'} holds no unsettled plan of idle for any day from ", text)


def test_a_held_store_has_its_own_state_and_gets_the_day_when_it_is_free(
    api, skerry, home, tmp_path, wait_until
):
    site, store = write_site(tmp_path, name="held"), home / "skerry.duckdb"
    assert skerry("run", site, "--date", DAY).code == 0
    hold = "import duckdb, sys; held = duckdb.connect(sys.argv[1], read_only=True); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", hold, store], stdin=-1, stdout=-1) as holder:
        holder.stdout.readline()
        result = json.loads(skerry("run", site, "--date", "2026-10-21", "--json").out)
        run = api.flow_run("held 2026-10-21")
        assert (result["published"], run["state_name"]) == (False, "Unpublished")
        assert "Another program holds" in run["state"]["message"]

        page = (Path(__file__).parents[2] / "docs/sql.md").read_text()
        (advice,) = re.findall(r"```python\n(.*?)```", page, re.S)
        exec(advice.replace("skerry-home", str(home)), names := {})
        assert result["run_id"] in [row[0] for row in names["plans"].select("run_id").fetchall()]
        holder.communicate(b"\n")

    def published():
        try:
            with duckdb.connect(store, read_only=True) as connection:
                return connection.sql("SELECT count(*) FROM latest_runs").fetchall() == [(2,)]
        except duckdb.IOException:
            return False

    wait_until(published, 60)


def test_a_plan_that_loses_load_is_no_plain_green_run_and_a_person_is_told(
    api, skerry, home, tmp_path, inbox
):
    site = write_site(tmp_path, meter() * [4, 0.1], name="short", notify=inbox.keys)
    inbox.status = 500
    ran = skerry("run", site, "--date", DAY, "--json")
    result, run = json.loads(ran.out), api.flow_run("short ")
    assert (ran.code, result["issued"], run["state_name"]) == (0, True, "UnservedLoad")
    assert "was not sent" in result["warnings"][-1] and "HTTP 500" in result["warnings"][-1]
    assert api.events("skerry.plan.unserved_load", "short")[0]["payload"]["unserved_kwh"] > 0
    assert TOKEN not in ran.out + ran.err + api.logs(run) + Path(result["report"]).read_text()

    inbox.status = 200
    result = json.loads(skerry("run", site, "--date", DAY, "--json").out)
    assert inbox.titles() == [f"skerry, short: the plan for {DAY} expects to lose load"]
    assert re.match(
        f"Unserved energy: .*\n.*/reports/{result['run_id']}", inbox.messages[0]["message"]
    )
