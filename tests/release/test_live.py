"""What runs beside the plans is as it was: the link, the pages, the status and the retention."""

import csv
import json
from datetime import UTC, datetime

import pytest

from tests.release import outside
from tests.release.kit import THIRD, cut_to, keys_of, old_result, take_the_next_step

pytestmark = pytest.mark.parametrize("pin", [THIRD], ids=repr)


def headings(path):
    with path.open(encoding="utf-8") as file:
        return set(next(csv.reader(file)))


def test_the_link_keeps_its_topics_and_files_and_its_old_memory(pin, home):
    folder = home / "link/holm"
    logs = {path: path.read_bytes() for path in sorted(folder.glob("readings/*"))}
    word = json.loads((folder / "advice.json").read_text("utf-8"))
    # As if the release's link had stopped just now, with `small` past its minimum time.
    word["seen_at"] = datetime.now(UTC).isoformat()
    word["memory"]["state"]["small"]["hours_in_state"] = 5
    (folder / "advice.json").write_text(json.dumps(word))
    # The real link wrote the last file, perhaps today.
    *earlier, last = logs
    columns = headings(last)
    last.unlink()

    readings = outside.SUNNY | {"fault": 0}
    new = outside.link_messages(readings, lambda said: said["is_on"].get("small") is False)
    old = dict(pin.interface["topics"])
    was, now = (each.pop("skerry/holm/advice") for each in (old, new))
    assert cut_to(new, old) == old
    assert keys_of(was) <= keys_of(now) and not now["is_retained"]
    (fault,) = now["payload"]["faults"]
    assert "large" in fault and now["payload"]["source"] == "rule"

    kept = json.loads((folder / "advice.json").read_text("utf-8"))
    assert keys_of(word | {"memory": {}}) <= keys_of(kept)
    assert all(path.read_bytes() == logs[path] for path in earlier)
    assert columns <= set().union(*map(headings, {*folder.glob("readings/*")} - {*earlier}))


def test_the_pages_keep_their_addresses(pin, home):
    old = pin.interface["routes"]
    replies = outside.pages(old)
    assert {path: outside.described(reply) for path, reply in replies.items()} == old
    for path in ("/sites/holm/2026-10-19", "/sites/holm/runs/2026-10"):
        assert old_result("run_holm", pin)["run_id"] in replies[path].text
    word = json.loads((home / "link/holm/advice.json").read_text("utf-8"))
    assert word["advice"]["faults"][0].startswith("large ")
    assert "large ha fallado" in replies["/sites/holm/advice"].text


def test_an_old_export_or_home_gives_live_advice(pin, home):
    for name, advice in outside.advices().items():
        old, new = pin.interface["advice"][name], advice.to_dict()
        assert keys_of(old) <= keys_of(new) and all(hasattr(advice, key) for key in old), name
        for key in ("time", "valid_until", "source"):
            assert new[key] == old[key], name
        assert sum(new["power_kw"].values()) == pytest.approx(100 * bool(old["power_kw"]), abs=0.1)


def test_an_action_keeps_its_attributes(pin):
    old, action = pin.interface["action"], outside.action(old_result("export_holm", pin))
    assert keys_of(old) <= keys_of({name: getattr(action, name) for name in old})
    assert action.power_kw["small"] + action.power_kw["large"] >= 100 - 1e-6


def test_status_reads_the_old_link_and_retention(pin, home, skerry):
    old, new = take_the_next_step(skerry, "status", pin)
    assert new["sites"][0]["link"]["state"] == "stopped"
    assert "large reports a fault" in new["sites"][0]["link"]["message"]
    for key in ("days", "since", "is_stored"):
        assert new["disk"]["retention"][key] == old["disk"]["retention"][key]
    take_the_next_step(skerry, "status_failed", pin)


def test_prune_keeps_to_the_old_retention(pin, home, skerry):
    def kept():
        files = [*home.glob("runs/*/*"), *home.glob("link/*/readings/*")]
        return {path for path in files if path.name != "draws.parquet"}

    path, files = home / "retention.json", kept()
    old = json.loads(path.read_text("utf-8"))
    ran = skerry("prune")
    assert ran.code == 0 and "45 days" in ran.out
    assert skerry("prune", "--days", 1).code == 0
    new = json.loads(path.read_text("utf-8"))
    assert (new["days"], new["since"], kept()) == (1, old["since"], files)


def test_inspect_prints_the_same_table(pin, home, skerry):
    old = pin.ran["inspect"]
    assert skerry(*old["line"].split()).out.splitlines() == old["printed"].splitlines()
