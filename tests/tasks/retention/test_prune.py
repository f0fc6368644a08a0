"""What retention removes, and above all what it does not."""

import hashlib
import json
import os
import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

import duckdb
import pytest

from tasks.errors import Unavailable
from tasks.ingest.sources import raw
from tasks.ingest.sources.services import cache
from tasks.retention import prune as pruning
from tasks.retention.policy import Retention, describe, stored_policy
from tasks.retention.prune import prune, prune_home
from tasks.store.database import publish
from tasks.store.records import id_stem, write_record
from tests.sites import DAY
from tests.tasks.replan.kit import planned, revised, settled, two_gensets

NOW, ALL = datetime.now(UTC), Retention(30, None)


def ago(days):
    return NOW - timedelta(days=days)


def dated(path, days):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    os.utime(path, (ago(days).timestamp(),) * 2)
    return path


def files(home):
    found = (path for path in home.rglob("*") if path.is_file() and path.suffix != ".lock")
    return {str(path.relative_to(home)) for path in found}


def run_of(home, days, *, origin="meter.csv", day=None, **row):
    """A record, and the files that belong to it, with its raw input last."""
    day = day or ago(days).date()
    name = f"{id_stem('isle', day)}{ago(days):%Y%m%dT%H%M%S}_{len(files(home)):06x}"
    kept = raw.keep(raw.Raw(origin, name.encode()), home, "CSV table")
    row = {"run_id": name, "kind": "plan", "status": "optimal", "revision": 0} | row
    record = {
        "runs": [row | {"created_at": ago(days), "input_checksums": [kept.sha256]}],
        "inputs": [{"run_id": name, "origin": origin, "sha256": kept.sha256}],
    }
    write_record(home, name, record, {"draws": {"x": [1]}, "medoids": {"x": [1]}})
    own = [f"runs/{name}/draws.parquet", f"reports/{name}.html", f"data-docs/{name}/index.html"]
    for path in (*own, kept.kept_as):
        dated(home / path, days)
    return [*own, kept.kept_as]


def removed(home, policy=ALL):
    before = files(home)
    assert not prune(home, policy).faults
    return before - files(home)


@pytest.mark.parametrize("store", ["absent", "behind", "held"])
def test_only_old_working_files_go_and_a_day_ahead_plan_keeps_its_inputs(tmp_path, store):
    plan, revision = run_of(tmp_path, 40), run_of(tmp_path, 40, revision=1)
    if store != "absent":
        publish(tmp_path)
    late, failed = run_of(tmp_path, 35), run_of(tmp_path, 35, status="failed")
    dated(tmp_path / run_of(tmp_path, 29, revision=1)[-1], 50)
    run_of(tmp_path, 40, day=NOW.date())
    for other in ("reports/backtest.isle_2020-01-01_0123456789ab.html", "raw/notes", "mine.csv"):
        dated(tmp_path / other, 40)
    with pytest.MonkeyPatch.context() as patch:
        if store == "held":
            patch.setattr(duckdb, "connect", lambda *_, **__: duckdb.sql("SELECT nonsense"))
        assert removed(tmp_path) == {*plan[:-1], *revision, *late[:-1], *failed}


def test_what_was_there_before_stays_even_when_a_backup_has_lost_its_dates(tmp_path):
    for path in run_of(tmp_path, 100, revision=1):
        dated(tmp_path / path, 40)
    plain = dated(tmp_path / "raw" / hashlib.sha256(b"").hexdigest(), 40)
    newer = run_of(tmp_path, 40, revision=1)
    assert removed(tmp_path, Retention(30, ago(60))) == set(newer)
    assert len(removed(tmp_path)) == 5 and not plain.exists()


def test_a_recent_settlement_keeps_its_inputs(tmp_path):
    kept = [raw.keep(raw.Raw("log", bytes([n])), tmp_path, "") for n in range(3)]
    for each in kept:
        dated(tmp_path / each.kept_as, 40)
    meter, fuel = ({"settlement_id": "s", "input_checksums": [each.sha256]} for each in kept[:2])
    write_record(tmp_path, "s", {"settlements": [meter | {"created_at": NOW}], "fuel_days": [fuel]})
    assert removed(tmp_path) == {kept[2].kept_as}


def test_the_cache_outlasts_the_longest_history_and_replaces_a_plans_older_download(tmp_path):
    plan = run_of(tmp_path, 40, origin="http://127.0.0.1/401")
    for days in (401, 420):
        reply = raw.Raw(f"http://127.0.0.1/{days}", bytes(days), ago(days))
        cache.put(reply, tmp_path)
        dated(tmp_path / raw.keep(reply, tmp_path, "").kept_as, days)
    gone = removed(tmp_path)
    assert gone > set(plan) and len(gone) == len(plan) + 2
    assert cache.get("http://127.0.0.1/401", tmp_path).content == bytes(401)


def test_a_partial_file_goes_only_once_it_is_abandoned(tmp_path):
    dated(tmp_path / "raw/.0123456789ab.partial", 2)
    dated(tmp_path / "raw/.ba9876543210.partial", 0.1)
    assert removed(tmp_path) == {"raw/.0123456789ab.partial"}


def test_what_prefect_keeps_of_a_failed_run_goes_with_the_rest(tmp_path):
    dated(tmp_path / "prefect/storage/old", 40), dated(tmp_path / "prefect/storage/new", 2)
    dated(tmp_path / "prefect/prefect.db", 40)
    assert removed(tmp_path) == {"prefect/storage/old"}


def test_an_input_that_a_running_plan_takes_up_during_the_prune_stays(tmp_path, monkeypatch):
    export, lock = raw.Raw("meter.csv", b"rows"), raw.removal_lock(tmp_path)
    path = dated(tmp_path / raw.keep(export, tmp_path, "").kept_as, 40)

    class Late:
        def __enter__(self):
            monkeypatch.undo()
            raw.keep(export, tmp_path, "")
            lock.acquire()

        def __exit__(self, *_):
            lock.release()

    monkeypatch.setattr(raw, "removal_lock", lambda _: Late())
    assert not removed(tmp_path) and path.exists()


@pytest.mark.parametrize("link", ["raw", "runs", "reports", "data-docs", "data-docs/*", "runs/*"])
def test_nothing_behind_a_link_is_removed(tmp_path, link):
    home, outside = tmp_path / "home", tmp_path / "outside"
    run_of(home, 40, revision=1)
    (moved,) = home.glob(link)
    moved.symlink_to(moved.rename(outside))
    before = files(outside)
    pruned = prune(home, ALL)
    assert files(outside) == before and pruned.counts.total() == 3
    assert f"behind the symbolic link at {link.removesuffix('/*')}/" in pruned.words()


def test_with_a_damaged_record_no_raw_input_goes(tmp_path):
    plan = run_of(tmp_path, 40)
    (tmp_path / plan[0]).with_name("inputs.parquet").write_bytes(b"rot")
    assert "raw/ is not pruned" in prune(tmp_path, ALL).words() and (tmp_path / plan[-1]).exists()


def test_a_prune_that_is_stopped_anywhere_is_finished_by_the_next(tmp_path, monkeypatch):
    run_of(home := tmp_path / "home", 40), run_of(home, 40, revision=1)
    whole = shutil.copytree(home, tmp_path / "whole")
    count, remove = prune(whole, ALL).counts.total(), pruning._Sweep._remove

    def one_and_stop(*given):
        remove(*given)
        raise KeyboardInterrupt

    monkeypatch.setattr(pruning._Sweep, "_remove", one_and_stop)
    for _ in range(count):
        with pytest.raises(KeyboardInterrupt):
            prune(home, ALL)
    assert count == 7 and files(home) == files(whole)


def test_a_pruned_home_still_settles_reports_exports_rebuilds_and_plans(tmp_path, skerry):
    path, home = two_gensets(tmp_path), tmp_path / "home"
    plan = planned(path)
    revised(path, "10:00")

    def answers():
        ran = [skerry(command, "--home", home) for command in ("rebuild", "export", "report")]
        assert [each.code for each in ran] == [0, 0, 0]
        return ran[1].out, Path(ran[2].out.strip()).read_text("utf-8"), settled(path)["cost"]

    before = answers()
    pruned = prune(home, ALL, now=max(NOW, datetime(2027, 1, 1, tzinfo=UTC)) + timedelta(days=40))
    assert pruned.counts == {"draws": 2, "reports": 1} and answers() == before
    assert all((home / row["kept_as"]).exists() for row in plan["record"]["inputs"])
    assert "isle_" in planned(path, DAY + timedelta(days=1))["state_source"]


def test_the_first_prune_states_its_default_and_leaves_what_is_there(tmp_path):
    own = run_of(tmp_path, 40, revision=1)
    assert not describe(tmp_path)["is_stored"] and stored_policy(tmp_path) is None
    assert prune_home(tmp_path).startswith("Nothing to prune. Working files are kept for 30 days.")
    first = stored_policy(tmp_path)
    prune_home(tmp_path)
    assert stored_policy(tmp_path) == first and first.since >= NOW and files(tmp_path) > set(own)
    assert describe(tmp_path)["since"] == first.since.isoformat()


def test_the_command_stores_a_choice_unless_it_is_a_dry_run(tmp_path, skerry):
    def said(*words, code=0):
        ran = skerry("prune", "--home", tmp_path, *words)
        assert ran.code == code, ran.err
        return " ".join((ran.out + ran.err).split())

    own, before = run_of(tmp_path, 20, revision=1), files(tmp_path)
    assert "Would free" in said("--days", 10, "--include-existing", "--dry-run")
    assert files(tmp_path) == before
    assert "Nothing to prune" in said("--days", 10) and "--include-existing" in said()
    assert "raw inputs (1)" in said("--include-existing") and not files(tmp_path) & set(own)
    assert stored_policy(tmp_path) == Retention(10, None)
    own = run_of(tmp_path, 20, revision=1)
    assert "is off" in said("--off") and "is off" in said() and "is off" in prune_home(tmp_path)
    assert "Give --days" in said("--include-existing", code=2)
    assert "Nothing to prune" in said("--days", 10) and files(tmp_path) > set(own)
    said("--off", "--days", 5, code=2), said("--days", 0, code=2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "Delete it"),
        (json.dumps({"version": 1, "days": 30}), "since"),
        (json.dumps({"version": 1, "days": -1, "since": None}), "whole number"),
        (json.dumps({"version": 2}), "newer skerry"),
    ],
)
def test_a_policy_in_doubt_prunes_nothing(tmp_path, content, message):
    own = run_of(tmp_path, 40, revision=1)
    (tmp_path / "retention.json").write_text(content)
    with pytest.raises(Unavailable, match=message):
        prune_home(tmp_path)
    assert files(tmp_path) > set(own)
