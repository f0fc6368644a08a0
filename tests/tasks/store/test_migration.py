"""The release's home, met by a skerry whose schema is one version further than today's."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from pathlib import Path

import duckdb
import filelock
import pytest

from tasks.store import database, migrate, records, schema, views
from tasks.store.keep import keep
from tests.release.kit import cut_to, old_result, old_rows, unpack

NEXT = schema.SCHEMA_VERSION + 1
RUN = old_result("run_from_state")["run_id"]
ADDED = "SELECT DISTINCT edition, motto, is_draft, knots FROM latest_runs"
DEFAULTS = (0, "it's", False, None)


def be_the_next_version(patch):
    """All that a maintainer does: add to tables/ and views.py, and raise the version."""
    runs = schema.TABLES["runs"]
    added = schema.table(
        "runs",
        "",
        "edition INTEGER A count.\nmotto VARCHAR A text.\nis_draft BOOLEAN A flag.",
        "knots DOUBLE[] A list.",
        edition=0,
        motto="it's",
        is_draft=False,
    )
    columns = (*runs.columns[:3], *added.columns, *runs.columns[3:])
    patch.setitem(schema.TABLES, "runs", replace(runs, columns=columns))
    hints = schema.table("hints", "A table.", "run_id VARCHAR The run.\nworth DOUBLE[] A list.")
    patch.setitem(schema.TABLES, "hints", hints)
    query = "SELECT run_id, edition, worth FROM latest_runs LEFT JOIN hints USING (run_id)"
    view = views.View("latest_hints", "A view.", query, ("hints", "runs"))
    patch.setattr(migrate, "VIEWS", [*views.VIEWS, view])
    for module in (database, migrate, records):
        patch.setattr(module, "SCHEMA_VERSION", NEXT)


@pytest.fixture
def home(tmp_path, monkeypatch):
    be_the_next_version(monkeypatch)
    monkeypatch.setenv("SKERRY_HOME", str(tmp_path / "home"))
    return unpack(tmp_path)


@pytest.fixture
def store(home):
    return home / "skerry.duckdb"


def query(store, text, read_only=True):
    with duckdb.connect(store, read_only=read_only) as connection:
        return connection.execute(text).fetchall()


def version(store):
    ((found,),) = query(store, "FROM schema_version")
    return found


def layout(store):
    return query(
        store,
        """SELECT table_name, table_type, table_comment, column_name, data_type, column_comment
        FROM information_schema.tables JOIN information_schema.columns USING (table_name)
        ORDER BY ALL""",
    )


def copies(home):
    return [*home.glob("skerry-*"), *home.glob(".building-*")]


def new_run(home):
    row = records.read_record(home, old_result("run_chained")["run_id"])["runs"][0]
    row |= {"run_id": "new", "site": "other", "edition": 2, "knots": [0.5, 1.5]}
    return "new", {"runs": [row], "hints": [{"run_id": "new", "worth": [0.25]}]}


@contextmanager
def held(store, read_only):
    code = f"import duckdb,sys; c = duckdb.connect(sys.argv[1], {read_only}); print(flush=True); input()"
    command = [sys.executable, "-c", code, store]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        try:
            yield
        finally:
            holder.communicate(b"\n")


@contextmanager
def read_only_folder():
    """Permissions do not bind root, so the first write, that of the lock, is made to fail."""

    def refuse(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(filelock.FileLock, "acquire", refuse)
        yield


@pytest.mark.parametrize("command", [["sql", "SELECT 1"], ["export", "isle"], ["report", RUN]])
def test_a_command_upgrades_the_store_once_and_keeps_the_old_file(home, store, skerry, command):
    rows, was = old_rows(store), layout(store)
    ran = skerry(*command)
    (kept,) = copies(home)
    assert ran.code == 0 and str(kept) in ran.err
    assert (version(store), old_rows(store), query(store, ADDED)) == (NEXT, rows, [DEFAULTS])
    assert (version(kept), old_rows(kept), layout(kept)) == (1, rows, was)
    assert "upgraded" not in skerry(*command).err and copies(home) == [kept]


def test_an_upgraded_store_is_the_one_that_its_records_rebuild(home, store, skerry):
    def contents():
        names = ", ".join(f'"{each.name}"' for each in schema.TABLES["runs"].columns)
        runs = query(store, f"SELECT {names} FROM runs ORDER BY run_id")
        return layout(store), runs, query(store, "FROM latest_hints ORDER BY ALL")

    files = {path: path.read_bytes() for path in home.glob("runs/*/*")}
    assert keep(home, *new_run(home)) == (True, [])
    upgraded = contents()
    assert upgraded[2][-1] == ("new", 2, [0.25]) and all(None not in row for row in upgraded[0])
    assert skerry("rebuild").code == 0
    assert contents() == upgraded
    assert all(path.read_bytes() == content for path, content in files.items())


def test_an_old_record_is_read_with_the_new_columns_and_tables(home):
    record = records.read_record(home, RUN)
    (run,) = record["runs"]
    assert (run["edition"], run["motto"], run["is_draft"], run["knots"]) == DEFAULTS
    assert record["hints"] == [] and run["site"] == "isle"


def test_what_only_the_store_holds_is_kept(home, store, skerry):
    shutil.rmtree(home / "runs" / RUN)
    # The user's program dies, so its work is still in DuckDB's log.
    theirs = """CREATE TABLE notes AS SELECT 'oil change' AS note;
        CREATE VIEW mine AS SELECT count(*) FROM latest_runs, notes;
        CREATE TABLE gone (a INT); CREATE VIEW broken AS FROM gone; DROP TABLE gone;
        CREATE OR REPLACE TABLE checks AS FROM checks;
        ALTER TABLE runs ADD COLUMN signed VARCHAR DEFAULT 'me';
        CREATE INDEX by_site ON runs (site)"""
    code = (
        "import duckdb,os,sys; c = duckdb.connect(sys.argv[1]); c.execute(sys.argv[2]); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", code, store, theirs], check=True)
    assert Path(f"{store}.wal").exists()
    rows = old_rows(store)
    ran = skerry("sql", "SELECT 1")
    assert version(store) == NEXT, ran.err
    for each in (store, *copies(home)):
        assert old_rows(each) == rows
        assert query(each, "FROM mine") == [(2,)]
        assert query(each, "SELECT DISTINCT signed FROM runs") == [("me",)]
        assert query(each, "SELECT index_name FROM duckdb_indexes()") == [("by_site",)]
    assert keep(home, *new_run(home)) == (True, [])


@pytest.mark.parametrize(
    ("theirs", "name"),
    [
        ("CREATE TABLE Hints AS SELECT 'a' AS run_id, 'b' AS note", "hints"),
        ("CREATE VIEW hints AS SELECT 'a' AS run_id", "hints"),
        ("CREATE VIEW latest_hints AS SELECT 1", "latest_hints"),
        ("ALTER TABLE runs ADD COLUMN edition DATE", "runs.edition"),
    ],
)
def test_a_name_that_the_user_has_taken_stops_the_upgrade(home, store, skerry, theirs, name):
    query(store, theirs, read_only=False)
    was = layout(store)
    ran = skerry("sql", "SELECT count(*) AS n FROM latest_runs", "--csv")
    assert ran.out == "n\n2\n" and f": {name}. Rename" in ran.err
    assert (version(store), layout(store), copies(home)) == (1, was, [])


def test_an_upgrade_that_fails_at_its_last_view_changes_nothing(home, store):
    migrate.VIEWS.append(views.View("faulty", "A view.", "FROM nowhere", ()))
    was = layout(store)
    published, (notice,) = keep(home, *new_run(home))
    assert not published and "nowhere" in notice
    assert (version(store), layout(store), copies(home)) == (1, was, [])


def test_no_room_for_the_copy_changes_nothing(home, store, skerry, monkeypatch):
    def copy(_, target):
        target.write_bytes(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(shutil, "copy", copy)
    ran = skerry("sql", "SELECT 1")
    assert ran.code == 0 and "No space left" in ran.err
    assert (version(store), copies(home)) == (1, [])


@pytest.mark.parametrize("cause", ["Another program holds", "Read-only file system"])
def test_a_store_that_cannot_be_upgraded_is_still_read(home, store, skerry, tmp_path, cause):
    content, old = store.read_bytes(), old_result("export_json")
    with held(store, True) if "holds" in cause else read_only_folder():
        ran = skerry("sql", "SELECT DISTINCT edition, worth FROM latest_hints", "--csv")
        assert ran.out == "edition,worth\n0,\n" and "older skerry" in ran.err and cause in ran.err
        assert cut_to(json.loads(skerry("export", RUN, "--format", "json").out), old) == old
        assert skerry("report", RUN, "-o", tmp_path / "page.html").code == 0
    assert store.read_bytes() == content and not copies(home)


def test_a_run_waits_for_a_held_store_to_be_upgraded(home, store, skerry, monkeypatch):
    monkeypatch.setattr(database.publish, "__defaults__", (0.1,))
    with held(store, True):
        published, (notice,) = keep(home, *new_run(home))
        assert not published and "Another program holds" in notice
        assert skerry("export", "isle").code == 4
    assert skerry("sql", "SELECT run_id FROM hints", "--csv").out == "run_id\nnew\n"


def test_writers_at_once_upgrade_it_once(home, store):
    with ThreadPoolExecutor(3) as threads:
        done = list(threads.map(database.publish, [home] * 3))
    assert [each.upgraded_from for each in done if each.upgraded_from] == copies(home)
    assert (version(store), len(copies(home))) == (NEXT, 1)


def publish_until_killed(home, fatal_step):
    """SIGKILL after a step: a line of the upgrade, the first time that it has run."""
    seen = set()

    def trace(frame, event, _):
        if frame.f_code.co_name not in ("_upgrade", "migrate"):
            return None
        seen.add((frame.f_code.co_name, frame.f_lineno, event == "return"))
        if len(seen) > fatal_step:
            os.kill(os.getpid(), signal.SIGKILL)
        return trace

    be_the_next_version(pytest.MonkeyPatch())
    sys.settrace(trace)
    database.publish(home)


def test_a_kill_at_any_step_leaves_the_old_store_or_the_new(home, store):
    content, rows, layouts = store.read_bytes(), old_rows(store), {1: layout(store)}
    database.publish(home)
    layouts[NEXT], left = layout(store), set()
    for step in count(1, 5):
        for path in copies(home):
            path.unlink()
        store.write_bytes(content)
        environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[3])}
        code = subprocess.run(
            [sys.executable, __file__, home, str(step)], env=environment
        ).returncode
        if code == 0:
            break
        assert code == -signal.SIGKILL
        left.add(version(store))
        assert layout(store) == layouts[version(store)]
        database.publish(home)
        assert (layout(store), old_rows(store)) == (layouts[NEXT], rows)
        assert {version(each) for each in copies(home)} == {1}
    assert left == {1, NEXT}


if __name__ == "__main__":
    publish_until_killed(Path(sys.argv[1]), int(sys.argv[2]))
