import csv
import errno
import io
import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import duckdb
import pytest

from tasks.errors import Unavailable
from tasks.store import database, records
from tasks.store.keep import keep
from tasks.store.read import read_run
from tasks.store.records import read_record, record_ids, slug, write_record
from tests.kit import LEANS_ON_ANOTHER
from tests.sites import SITE, begin, record_of, write_site

HOSTILE = ["=1+1", "<script>x</script>", "a'b\"; DROP TABLE runs;--", "../../up"]


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    return record_of(begin(write_site(tmp_path_factory.mktemp("site"))))


def again(record, run_id, **changes):
    copy = {name: [row | {"run_id": run_id} for row in rows] for name, rows in record.items()}
    copy["runs"][0] |= changes
    return run_id, copy


def query(home, text):
    with database.connect(home) as connection:
        return connection.sql(text).fetchall()


@contextmanager
def held(home, read_only):
    code = f"import duckdb,sys; c = duckdb.connect(sys.argv[1], {read_only}); print(flush=True); input()"
    command = [sys.executable, "-c", code, database.store_path(home)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        try:
            yield
        finally:
            holder.communicate(b"\n")


def test_a_stored_run_adds_up(tmp_path, record):
    keep(tmp_path, *again(record, "a"))
    cost = record["runs"][0]["expected_cost"]
    sums = "SELECT sum(power_kw) AS net FROM dispatch GROUP BY scenario, time"
    assert query(tmp_path, f"SELECT count(*), max(abs(net)) < 1e-6 FROM ({sums})") == [(72, True)]
    for text in (
        "SELECT sum(cost) FROM expected_costs",
        "SELECT sum(cost * probability) FROM scenarios",
    ):
        assert query(tmp_path, text) == [(pytest.approx(cost),)]
    diesel = "SELECT sum(expected_kw), count(is_on) FROM plan WHERE kind = 'diesel'"
    assert query(tmp_path, diesel) == [(pytest.approx(record["runs"][0]["diesel_kwh"]), 24)]
    paid = (
        "SELECT payment - coalesce(9 * shed_h, 0.2 * (requested_kwh - served_kwh)) FROM contracts"
    )
    assert query(tmp_path, paid) == [(pytest.approx(0, abs=1e-9),)] * 6


def test_every_table_view_and_column_has_a_comment(tmp_path):
    database.publish(tmp_path)
    for kind in ("tables", "views", "columns"):
        text = f"SELECT count(*) > 4, count(*) = count(comment) FROM duckdb_{kind}() WHERE NOT internal"
        assert query(tmp_path, text) == [(True, True)]


def test_each_comment_stands_alone(tmp_path):
    database.publish(tmp_path)
    every = " UNION ".join(
        f"SELECT comment FROM duckdb_{kind}() WHERE NOT internal"
        for kind in ("tables", "views", "columns")
    )
    comments = [text for (text,) in query(tmp_path, every)]
    assert len(comments) > 200
    assert [text for text in comments if LEANS_ON_ANOTHER.search(text)] == []


@pytest.mark.parametrize(("day", "steps"), [(date(2026, 3, 29), 46), (date(2026, 10, 25), 50)])
def test_a_clock_change_day_is_stored_read_back_and_exported_whole(tmp_path, skerry, day, steps):
    path = write_site(tmp_path, step_minutes=30)
    run = begin(path, day, "demand.repeat=true", "series.park.repeat=true")
    keep(run.home, run.id, record_of(run))
    with database.connect(run.home) as connection:
        stored = read_run(connection, run.id)
    assert stored["runs"][0]["steps"] == len({row["time"] for row in stored["dispatch"]}) == steps
    orders = json.loads(skerry("export", "--format", "json", "--home", run.home).out)["orders"]
    assert len({row["local_time"] for row in orders}) == steps


def test_the_newest_good_plan_is_the_current_one(tmp_path, record):
    when = record["runs"][0]["created_at"]
    for number, changes in enumerate([{}, {}, {"status": "infeasible"}, {"kind": "study"}]):
        keep(
            tmp_path,
            *again(
                record, f"r{9 - number}", created_at=when.replace(year=2030 + number), **changes
            ),
        )
    assert query(tmp_path, "SELECT run_id, (SELECT count(*) FROM runs) FROM latest_runs") == [
        ("r8", 4)
    ]


@pytest.mark.parametrize("read_only", [True, False])
def test_a_held_store_keeps_the_plan_for_the_next_command(
    tmp_path, record, skerry, monkeypatch, read_only
):
    keep(tmp_path, *again(record, "first"))
    monkeypatch.setattr(database.publish, "__defaults__", (0.2,))
    with held(tmp_path, read_only):
        published, (notice,) = keep(tmp_path, *again(record, "second"))
        assert not published and "safe in Parquet" in notice
        if read_only:
            assert "only in Parquet" in skerry("sql", "SELECT 1", "--home", tmp_path).err
            assert skerry("export", "--home", tmp_path).code == 4
    assert (
        skerry("sql", "SELECT count(*) AS n FROM runs", "--csv", "--home", tmp_path).out == "n\n2\n"
    )


def test_writers_at_once_all_land(tmp_path, record):
    with ThreadPoolExecutor(4) as threads:
        assert all(
            done
            for done, _ in threads.map(lambda n: keep(tmp_path, *again(record, f"r{n}")), range(4))
        )
    assert query(tmp_path, "SELECT count(*), count(DISTINCT run_id) FROM scenarios") == [(12, 4)]


def test_a_publication_that_fails_half_way_leaves_nothing(tmp_path, record):
    database.publish(tmp_path)
    with database.connect(tmp_path, write=True) as connection:
        connection.execute("ALTER TABLE states RENAME TO hidden")
    assert not keep(tmp_path, *again(record, "a"))[0]
    assert query(tmp_path, "SELECT (SELECT count(*) FROM runs), count(*) FROM dispatch") == [(0, 0)]


def test_a_full_disk_leaves_no_half_record(tmp_path, record, monkeypatch):
    def write(path, content, real=records.write_durably):
        if path.stem == "costs":
            raise OSError(errno.ENOSPC, "No space left on device")
        real(path, content)

    monkeypatch.setattr(records, "write_durably", write)
    with pytest.raises(Unavailable, match="No space left"):
        write_record(tmp_path, *again(record, "a"))
    assert list((tmp_path / "runs").iterdir()) == []


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(b"junk")])
def test_the_store_is_rebuilt_from_parquet(tmp_path, record, skerry, damage):
    keep(tmp_path, *again(record, "a"))
    before = query(tmp_path, "FROM dispatch ORDER BY ALL")
    damage(database.store_path(tmp_path))
    if database.store_path(tmp_path).exists():
        refused = skerry("sql", "SELECT 1", "--home", tmp_path)
        assert (refused.code, "skerry rebuild" in refused.err) == (4, True)
    assert skerry("rebuild", "--home", tmp_path).code == 0
    assert query(tmp_path, "FROM dispatch ORDER BY ALL") == before


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(b"junk")])
def test_a_damaged_record_is_named_and_blocks_no_other(tmp_path, record, damage):
    write_record(tmp_path, *again(record, "bad"))
    damage(tmp_path / "runs" / "bad" / "dispatch.parquet")
    published, (notice,) = keep(tmp_path, *again(record, "good"))
    assert published and "bad is damaged" in notice
    assert query(tmp_path, "SELECT run_id FROM runs") == [("good",)]


def test_a_newer_store_or_record_is_refused(tmp_path, record, skerry, monkeypatch):
    keep(tmp_path, *again(record, "a"))
    with duckdb.connect(database.store_path(tmp_path)) as connection:
        connection.execute("UPDATE schema_version SET version = version + 1")
    for command in (["sql", "SELECT 1"], ["rebuild"], ["export"]):
        refused = skerry(*command, "--home", tmp_path)
        assert (refused.code, "newer skerry" in refused.err) == (4, True)
    monkeypatch.setattr(records, "SCHEMA_VERSION", 0)
    with pytest.raises(Unavailable, match="newer skerry"):
        read_record(tmp_path, "a")


@pytest.mark.parametrize(
    "text",
    [
        "DELETE FROM runs",
        "COPY runs TO 'out.csv'",
        "SET enable_external_access = true",
        "FROM read_text('secret.txt')",
        "SELEC 1",
        "",
    ],
)
def test_sql_only_reads_the_store(tmp_path, record, skerry, monkeypatch, text):
    keep(tmp_path, *again(record, "a"))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "secret.txt").write_text("secret")
    assert skerry("sql", text, "--home", tmp_path).code == 2
    assert (
        query(tmp_path, "SELECT count(*) FROM runs") == [(1,)]
        and not (tmp_path / "out.csv").exists()
    )


@pytest.mark.parametrize("name", HOSTILE)
def test_names_stay_text_in_paths_sql_and_exports(tmp_path, skerry, name):
    run = begin(write_site(tmp_path, name=name, diesel=[SITE["diesel"][0] | {"name": name}]))
    keep(run.home, run.id, record_of(run))
    assert re.fullmatch(r"[\w-]+", run.id) and record_ids(run.home) == [run.id]
    assert slug(name) != slug(name.upper() + " ")
    whole = json.loads(skerry("export", name, "--format", "json", "--home", run.home).out)
    assert (whole["format_version"], whole["site"], whole["orders"][0]["asset"]) == (1, name, name)
    cell = f"'{name}" if name.startswith("=") else name
    for command in (["export"], ["sql", "SELECT * FROM plan WHERE kind = 'diesel'", "--csv"]):
        first = next(csv.DictReader(io.StringIO(skerry(*command, "--home", run.home).out)))
        assert (first["site"], first["asset"]) == (cell, cell)
    assert Path(skerry("report", "--home", run.home).out.strip()).parent == run.home / "reports"


def test_the_store_has_a_layout_that_the_oldest_allowed_duckdb_opens(tmp_path):
    database.publish(tmp_path)
    with duckdb.connect(database.store_path(tmp_path), read_only=True) as connection:
        query = "SELECT tags.storage_version FROM duckdb_databases() WHERE NOT internal"
        assert connection.execute(query).fetchall() == [("v1.4.0+",)]
