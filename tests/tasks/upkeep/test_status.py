import json
import shutil
from collections import namedtuple
from datetime import UTC, datetime, timedelta

import pytest

from tasks.schedule.run import Run
from tasks.schedule.run_rows import RunSoFar, run_record
from tasks.site.day import local_date
from tasks.site.load import load_site
from tasks.store.keep import keep
from tasks.store.records import write_record
from tasks.upkeep.due import unplanned_days
from tasks.upkeep.status import sites_of, status
from tests.sites import ANY_DAY, DAY, begin, meter, record_of, write_site

QUICK = {"scenarios": {"draws": 3, "keep": 1}}
Usage = namedtuple("Usage", "total used free")


@pytest.fixture(autouse=True)
def disk(monkeypatch):
    free = [5 * 10**9]
    monkeypatch.setattr(shutil, "disk_usage", lambda _: Usage(10**10, 0, free[0]))
    return free


def plan(site, day, store=keep):
    run = begin(site, day)
    store(run.home, run.id, record_of(run))
    return run.id


def at(day, hour, minute=0):
    """The site's clock is an hour ahead of UTC."""
    return datetime(2026, 10, day, hour - 1, minute, tzinfo=UTC)


def test_tomorrow_is_not_due_then_due_then_missing_with_its_cause(tmp_path):
    site = write_site(tmp_path, meter(last="2026-10-20 09:00"), **QUICK)
    file, home, run_id = load_site(site), tmp_path / "home", plan(site, DAY)

    def seen(now):
        found = status([file], home, now=now)
        return found["status"], found["sites"][0]["tomorrow"]["state"]

    assert seen(at(20, 14, 59)) == ("ok", "not_due") and not unplanned_days(
        file.site, home, at(20, 14, 59)
    )
    assert seen(at(20, 15)) == ("ok", "due")
    assert unplanned_days(file.site, home, at(20, 15)) == [DAY + timedelta(days=1)]
    assert seen(at(20, 16)) == ("missing", "missing")
    failed = begin(site, DAY + timedelta(days=1))
    keep(home, failed.id, run_record(failed, RunSoFar(failure=("failed", "No demand came."))))
    assert seen(at(20, 15, 5)) == ("attention", "due")
    (found,) = status([file], home, now=at(20, 16))["sites"]
    assert found["today"]["run_id"] == run_id and "No demand came." in found["problems"][0]
    assert [(each["source"], each["age_h"]) for each in found["data"]] == [
        ("demand", 6),
        ("series.park", 6),
    ]


def test_old_data_and_unsettled_days_are_named(tmp_path):
    site = write_site(tmp_path, meter(last="2026-10-20 09:00"), **QUICK)
    plan(site, DAY)

    def seen(now):
        return status([load_site(site)], tmp_path / "home", now=now)["sites"][0]

    assert (seen(at(21, 5))["unsettled"], seen(at(21, 7))["unsettled"]) == ([], [str(DAY)])
    assert "demand is 96 hours old." in seen(at(24, 10))["problems"]
    (tmp_path / "meter.csv").unlink()
    assert "demand cannot be read. No file is at" in seen(at(20, 12))["problems"][0]


def test_the_exit_code_and_the_json_suit_a_monitor(skerry, tmp_path, disk, inbox):
    site, home = (
        write_site(tmp_path, notify=inbox.keys, **QUICK, **ANY_DAY),
        ("--home", tmp_path / "home"),
    )
    today = local_date(load_site(site).site)
    empty = skerry("status", "--json", *home)
    assert (empty.code, json.loads(empty.out)["status"]) == (4, "failed")
    elsewhere = skerry("status", site, "--notify", *home)
    assert elsewhere.code == 4 and "no home folder at" in elsewhere.err
    (tmp_path / "home").mkdir()
    missing = skerry("status", site, *home)
    assert missing.code == 3 and f"{today} has no plan" in missing.out and not inbox.messages
    assert not list((tmp_path / "home").iterdir())
    assert skerry("status", site, "--notify", *home).code == 3
    assert f"skerry, isle: {today} has no plan" in inbox.titles()

    plan(site, today)
    waiting = plan(site, today + timedelta(days=1), write_record)
    ran = skerry("status", "--json", *home)
    found = json.loads(ran.out)
    assert (ran.code, found["unpublished"], found["sites"][0]["unpublished"]) == (
        1,
        [waiting],
        [waiting],
    )
    assert skerry("sql", "SELECT 1", *home).code == 0
    assert skerry("status", *home)[:2] == (0, skerry("status", site, *home).out)
    disk[0] = 10**8
    full = skerry("status", *home)
    assert full.code == 1 and "only 100 MB free" in full.out
    site.write_text("name: [")
    for named in ([], [site]):
        ran = skerry("status", *named, *home)
        assert (
            ran.code == 1
            and "! isle: its runs fail until" in ran.out
            and f"{today} has a plan" in ran.out
        )
    assert skerry("status", site.rename(tmp_path / "new.yaml"), *home).code == 2


def test_a_demo_that_was_once_tried_is_missed_only_where_it_is_the_only_site(tmp_path):
    def planned_sites():
        return [each.site.name for each in sites_of(tmp_path / "home")[0]]

    run = Run.begin(load_site(None), DAY, tmp_path / "home")
    write_record(run.home, run.id, run_record(run, RunSoFar(failure=("failed", "No weather."))))
    assert planned_sites() == ["demo"]
    plan(write_site(tmp_path, **QUICK), DAY)
    assert planned_sites() == ["isle"]
