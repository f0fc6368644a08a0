"""A home that the release made opens whole. tests/flows/test_release.py runs the flows on it."""

import csv
import io
import json
from pathlib import Path

import duckdb
import pytest

from tests.release.kit import INTERFACE, RAN, cut_to, old_result, old_rows, repeat


def parquet(home):
    return {path: path.read_bytes() for path in home.glob("runs/*/*")}


@pytest.mark.parametrize("way", ["opened", "rebuilt", "deleted"])
def test_every_old_row_column_and_type_is_kept(home, skerry, way):
    store = home / "skerry.duckdb"
    rows, files = old_rows(store), parquet(home)
    if way == "deleted":
        store.unlink()
    ran = skerry("rebuild") if way == "rebuilt" else skerry("sql", "SELECT 1")
    assert ran.code == 0, ran.err
    assert old_rows(store) == rows
    assert parquet(home) == files
    with duckdb.connect(store, read_only=True) as connection:
        for name, columns in INTERFACE["columns"].items():
            found = {row[0]: row[1] for row in connection.sql(f"DESCRIBE {name}").fetchall()}
            assert cut_to(found, columns) == columns, name


def test_sql_finds_the_old_plans(home, skerry):
    ran = skerry("sql", "SELECT run_id, expected_cost FROM latest_runs ORDER BY day", "--csv")
    found = [(name, float(cost)) for name, cost in list(csv.reader(io.StringIO(ran.out)))[1:]]
    old = [old_result(name) for name in ("run_from_state", "run_chained")]
    assert found == [(each["run_id"], pytest.approx(each["expected_cost"])) for each in old]


def test_every_old_run_has_its_report(home, skerry):
    runs = [*map(old_result, ("run_from_state", "run_chained")), *old_result("compare").values()]
    for run in runs:
        (home / "reports" / f"{run['run_id']}.html").unlink(missing_ok=True)
        ran = skerry("report", run["run_id"])
        assert ran.code == 0, ran.err
        page = Path(ran.out.strip()).read_text("utf-8")
        assert run["run_id"] in page and f"{run['expected_cost']:,.2f}" in page


def test_the_json_export_keeps_its_fields(home, skerry):
    old = old_result("export_json")
    assert cut_to(json.loads(repeat(skerry, "export_json").out), old) == old


def test_the_csv_export_keeps_its_fields(home, skerry):
    old, new = (
        list(csv.DictReader(io.StringIO(text)))
        for text in (RAN["export_csv"]["printed"], repeat(skerry, "export_csv").out)
    )
    assert cut_to(new, old) == old
