import logging
import re
import socket
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
import yaml

from tasks.errors import BadInput
from tasks.schedule.run_rows import RunSoFar, run_record
from tasks.site.day import local_date
from tasks.site.load import load_site
from tasks.store.records import write_record
from tasks.upkeep import notify
from tasks.upkeep.notify import Messenger, remind
from tests.mailbox import TOKEN
from tests.sites import ANY_DAY, DAY, begin, record_of, write_site

GOOD = {
    "day": str(DAY),
    "run_id": "r",
    "lost_load": None,
    "degraded": False,
    "degraded_cause": None,
}
DEGRADED = GOOD | {"degraded": True, "degraded_cause": "The meter is down."}


def messenger(folder, keys):
    return Messenger.of(load_site(write_site(folder, notify=keys)).site, folder / "home")


def test_each_trouble_is_told_once_a_day_and_so_is_its_end(tmp_path, inbox):
    told = messenger(tmp_path, inbox.keys)
    assert told.issued(GOOD, is_news=False) == [] and not inbox.messages
    for _ in range(2):
        assert told.failed(DAY, "No demand came.") == []
    for _ in range(2):
        told.issued(DEGRADED, is_news=False)
    told.failed(DAY + timedelta(days=1), "No demand came.")
    for _ in range(2):
        told.failed(DAY, "No plan.", is_revision=True, is_news=True)
    assert [title.removeprefix("skerry, isle: ") for title in inbox.titles()] == [
        "the plan for 2026-10-20 failed",
        "the plan for 2026-10-20 is degraded",
        "2026-10-20 now has a plan",
        "the plan for 2026-10-21 failed",
        *["a revision for 2026-10-20 failed"] * 2,
    ]
    assert inbox.messages[1]["message"].startswith("The meter is down.")


def test_only_the_troubles_that_are_asked_for_are_told(tmp_path, inbox):
    told = messenger(tmp_path, inbox.keys | {"when": "failed"})
    told.issued(DEGRADED, is_news=False), told.failed(DAY, "No demand came.")
    assert inbox.titles() == [f"skerry, isle: the plan for {DAY} failed"]


def test_an_address_that_fails_is_named_without_its_secret_and_the_others_still_hear(
    tmp_path, inbox, monkeypatch, caplog
):
    monkeypatch.setattr(notify, "PATIENCE_S", 3)
    caplog.set_level(logging.DEBUG, "apprise")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        urls = ["${UNSET_HOOK}", "nonsense://${HOOK_TOKEN}"]
        urls += [
            f"json://127.0.0.1:{silent.getsockname()[1]}/${{HOOK_TOKEN}}?rto=30",
            *inbox.keys["urls"],
        ]
        unsent = messenger(tmp_path, {"urls": urls}).failed(DAY, "No demand came.")
    assert [text.rpartition("notify.urls: ")[2] for text in unsent] == [
        "UNSET_HOOK is not set in the environment.",
        "Apprise does not understand it.",
        "it gave no answer in 3 s.",
    ]
    assert len(inbox.messages) == 1 and TOKEN not in caplog.text + "".join(unsent)


def test_a_site_file_with_a_mistake_still_says_who_is_told(tmp_path, inbox):
    site = write_site(tmp_path, notify=inbox.keys, step_minutes=7)
    Messenger.of_file(site, (), tmp_path).failed(None, "step_minutes is wrong.")
    run = begin(write_site(tmp_path, notify=inbox.keys))
    write_record(run.home, run.id, run_record(run, RunSoFar(failure=("failed", "No demand."))))
    site.write_text("fuel_price_per_l: [1.2")
    Messenger.of_file(site, (), run.home).failed(None, "It is not valid YAML.")
    assert inbox.titles() == ["skerry, isle: the plan failed"] * 2


def test_another_cause_is_told_and_an_address_that_missed_a_message_gets_it_later(
    tmp_path, inbox, monkeypatch
):
    told = messenger(tmp_path, {"urls": [*inbox.keys["urls"], "${SECOND}"]})
    assert len(told.failed(DAY, "It is 80 hours old.")) == 1
    monkeypatch.setenv("SECOND", inbox.keys["urls"][0].replace("${HOOK_TOKEN}", TOKEN))
    assert told.failed(DAY, "It is 81 hours old.") == told.failed(DAY, "The disk is full.") == []
    assert [each["message"][-14:] for each in inbox.messages] == [
        " 80 hours old.",
        " 81 hours old.",
        *[" disk is full."] * 2,
    ]


@pytest.mark.parametrize(
    "url", ["mailto://me:hunter2@example.org", "mailto://example.org?pass=hunter2"]
)
def test_a_password_is_kept_out_of_the_site_file(tmp_path, url):
    with pytest.raises(BadInput, match=r"notify\.urls.*holds a password") as refused:
        load_site(write_site(tmp_path, notify={"urls": url}))
    assert "hunter2" not in str(refused.value)


def test_a_missing_plan_is_told_after_its_time_and_an_unsent_message_is_sent_later(tmp_path, inbox):
    keys = {"notify": inbox.keys, "planning_time": "24:00", "scenarios": {"draws": 3, "keep": 1}}
    path, home = write_site(tmp_path, **keys, **ANY_DAY), tmp_path / "home"
    site = load_site(path, ["notify.missing_after_minutes=0"]).site
    assert remind(load_site(path).site, home, since=datetime.now(UTC)) == [] and not inbox.messages
    inbox.status = 503
    assert "HTTP 503" in remind(site, home)[0]
    inbox.status = 200
    assert remind(site, home) == remind(site, home) == []
    run = begin(path, today := local_date(site))
    record = record_of(run)
    record["runs"][0] |= {"created_at": datetime.now(UTC) - timedelta(hours=1)}
    write_record(home, run.id, record)
    remind(site, home)
    assert inbox.titles() == [
        f"skerry, isle: {today} {end}" for end in ("has no plan", "now has a plan")
    ]


def test_check_sends_a_test_message_and_warns_of_an_unset_secret(
    skerry, tmp_path, inbox, monkeypatch
):
    command = (
        "check",
        write_site(tmp_path, notify=inbox.keys),
        "--date",
        DAY,
        "--home",
        tmp_path / "home",
    )
    assert skerry(*command, "--notify").code == 0 and inbox.titles() == ["skerry, isle: a test"]
    monkeypatch.delenv("HOOK_TOKEN")
    assert "notify.urls, entry 1: HOOK_TOKEN is not set" in skerry(*command).out
    assert skerry(*command, "--notify").code == 4


def test_who_is_told_changes_nothing_that_results_are_filed_under(tmp_path, inbox):
    with_it, without = (
        load_site(write_site(tmp_path, notify=each)).site for each in (inbox.keys, None)
    )
    assert with_it.model_dump_json() == without.model_dump_json()


def test_the_addresses_in_the_docs_are_usable(tmp_path, monkeypatch):
    docs = Path(__file__).parents[3] / "docs"
    (keys,) = re.findall(r"```yaml\n(.*?)```", (docs / "deployment.md").read_text(), re.S)
    monkeypatch.setenv(
        "SKERRY_NOTIFY", re.search("SKERRY_NOTIFY=(.*)", (docs / "deployment.md").read_text())[1]
    )
    monkeypatch.setenv("MAIL_PASSWORD", "a%40b")
    told = messenger(tmp_path, yaml.safe_load(keys)["notify"])
    assert len(told.notify.urls) == 2 and notify.unusable(told.notify) == []
