"""A home that a release made opens whole. tests/flows/test_release.py runs the flows on it."""

import csv
import io
import json
from pathlib import Path

import duckdb
import pytest

from solver import AssetState, Controller, Guidance
from tasks.site.load import load_site
from tests.release.kit import (
    CORRECTED,
    FIRST,
    SECOND,
    THIRD,
    cut_to,
    keys_of,
    old_result,
    old_rows,
    repeat,
)


def parquet(home):
    return {path: path.read_bytes() for path in home.glob("runs/*/*")}


@pytest.mark.parametrize("way", ["opened", "rebuilt", "deleted"])
def test_every_old_row_column_and_type_is_kept(pin, home, skerry, way):
    store = home / "skerry.duckdb"
    rows, files = old_rows(store, pin), parquet(home)
    if way == "deleted":
        store.unlink()
    ran = skerry("rebuild") if way == "rebuilt" else skerry("sql", "SELECT 1")
    assert ran.code == 0, ran.err
    assert old_rows(store, pin) == rows
    assert parquet(home) == files
    with duckdb.connect(store, read_only=True) as connection:
        for name, columns in pin.interface["columns"].items():
            found = {row[0]: row[1] for row in connection.sql(f"DESCRIBE {name}").fetchall()}
            assert cut_to(found, columns) == columns, name


@pytest.mark.parametrize("pin", [FIRST, SECOND], ids=repr)
def test_an_old_store_gets_todays_comments_and_columns(home, skerry):
    def described():
        with duckdb.connect(home / "skerry.duckdb", read_only=True) as connection:
            return connection.sql(
                """SELECT table_name, table_comment, column_name, column_comment
                FROM information_schema.tables JOIN information_schema.columns USING (table_name)
                ORDER BY ALL"""
            ).fetchall()

    was = described()
    ran = skerry("sql", "SELECT DISTINCT silhouette IS NULL AS unknown FROM clusterings", "--csv")
    assert ran.out.lower().split() == ["unknown", "true"]
    upgraded = described()
    assert skerry("rebuild").code == 0
    assert was != upgraded == described()


@pytest.mark.parametrize("pin", [THIRD], ids=repr)
def test_a_new_column_reaches_the_last_releases_store(home, skerry):
    """This fails if a table or view has changed, and the store's version has not."""
    query = "SELECT table_name, column_name, data_type FROM information_schema.columns ORDER BY ALL"
    opened = skerry("sql", query, "--csv").out
    assert skerry("rebuild").code == 0
    assert "tuning_days" in opened and opened == skerry("sql", query, "--csv").out


def test_sql_finds_the_old_plans(pin, home, skerry):
    query = "SELECT run_id, expected_cost FROM latest_runs WHERE site = 'isle' ORDER BY day"
    ran = skerry("sql", query, "--csv")
    found = [(name, float(cost)) for name, cost in list(csv.reader(io.StringIO(ran.out)))[1:]]
    old = [old_result(name, pin) for name in ("run_from_state", "run_chained")]
    assert found == [(each["run_id"], pytest.approx(each["expected_cost"])) for each in old]


def test_every_old_run_has_its_report(pin, home, skerry):
    runs = [old_result(name, pin) for name in pin.ran if name.startswith(("run_", "replan"))]
    runs += [each for each in old_result("compare", pin).values() if "run_id" in each]
    for run in runs:
        (home / "reports" / f"{run['run_id']}.html").unlink(missing_ok=True)
        ran = skerry("report", run["run_id"])
        assert ran.code == 0, ran.err
        page = Path(ran.out.strip()).read_text("utf-8")
        assert run["run_id"] in page and f"{run['expected_cost']:,.2f}" in page


def test_the_json_export_keeps_its_fields(pin, home, skerry):
    for name in pin.ran.keys() & {"export_json", "export_revised", "export_holm"}:
        old, new = old_result(name, pin), json.loads(repeat(skerry, name, pin).out)
        if old.get("sheet"):
            # Its lines are worded afresh from the stored sheet.
            assert keys_of(old["sheet"].pop("lines")) <= keys_of(new["sheet"]["lines"])
        if old.get("revision") and old.get("followed_cost"):
            assert new["followed_cost"] > old["followed_cost"]
            old = {key: each for key, each in old.items() if key not in CORRECTED}
        assert cut_to(new, old) == old


def test_the_csv_export_keeps_its_fields(pin, home, skerry):
    old, new = (
        list(csv.DictReader(io.StringIO(text)))
        for text in (pin.ran["export_csv"]["printed"], repeat(skerry, "export_csv", pin).out)
    )
    assert cut_to(new, old) == old


@pytest.mark.parametrize("pin", [SECOND, THIRD], ids=repr)
def test_an_old_month_has_its_report(pin, home, skerry):
    page = Path(repeat(skerry, "report_month", pin).out.strip())
    assert page.name == Path(pin.ran["report_month"]["printed"].strip()).name
    assert "2026-10-20" in page.read_text("utf-8")


@pytest.mark.parametrize("pin", [SECOND, THIRD], ids=repr)
def test_an_old_export_still_drives_the_controller(pin, home):
    site = load_site("cay.yaml").site
    guidance = Guidance.from_dict(old_result("export_revised", pin)["guidance"])
    state = {"battery": AssetState(fraction=0.0)}
    state |= {name: AssetState(is_on=False, hours_in_state=5) for name in ("small", "large")}
    measured = {"demand_kw": 40, "solar_kw": 0}
    action = Controller(site, guidance).step(guidance.times[-1], measured, state)
    assert action.power_kw["small"] + action.power_kw["large"] >= 40
