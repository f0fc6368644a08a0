"""How a home and its sites stand, for a person or a monitor. Nothing is changed."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, date, datetime, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from tasks.errors import SkerryError, Unavailable
from tasks.files import is_locked, link_folder
from tasks.report.run.headline import whole_day_lost_load
from tasks.retention.policy import describe
from tasks.retention.prune import size_of_folder
from tasks.settle.catch_up import unsettled_days
from tasks.site.day import due_at, local_moment, on_clock
from tasks.site.load import SiteFile, bundled
from tasks.site.model import Site
from tasks.store import database
from tasks.store.followed_day import FOLLOWED_TABLES
from tasks.store.in_force import in_force
from tasks.store.link_files import last_word
from tasks.store.records import (
    Row,
    id_stem,
    parse_id,
    read_record,
    readable_runs,
    record_ids,
    run_ids_by_site,
    slug,
)
from tasks.upkeep.ages import ages
from tasks.upkeep.due import can_be_settled, patience, today_and_tomorrow
from tasks.upkeep.last_good import RECENT_RUNS, sites_or_last_good

LEAST_FREE_BYTES = 10**9
EXIT_CODES = {"ok": 0, "attention": 1, "missing": 3}


def sites_of(home: Path) -> tuple[list[SiteFile], list[str]]:
    """Each site that has been planned in the home, and why any cannot be read any more."""
    files, problems = list[SiteFile](), list[str]()
    for ids in run_ids_by_site(home).values():
        if run := next((each for each in readable_runs(home, ids) if each["kind"] == "plan"), None):
            try:
                (file,), wrong = sites_or_last_good(
                    [Path(run["site_path"])], run["overrides"] or (), home
                )
            except SkerryError as error:
                problems.append(f"{run['site']}: {error}")
                continue
            # A site that was renamed has its own runs under the new name.
            if file.site.name == run["site"]:
                files, problems = [*files, file], [*problems, *wrong]
    # A demo that was once tried would otherwise be missing its plan for ever.
    return [e for e in files if not e.path.is_relative_to(bundled())] or files, problems


def status(
    files: Sequence[SiteFile], home: Path, unread: Sequence[str] = (), now: datetime | None = None
) -> dict[str, Any]:
    """`unread` are problems with sites that are not among `files`."""
    now = now or datetime.now(UTC)
    waiting, problems = _unpublished(home)
    sites = [_site(file, home, now, waiting or []) for file in files]
    disk = _disk(home)
    if disk["is_low"]:
        problems.append(f"The disk has only {disk['free_bytes'] / 1e6:,.0f} MB free.")
    try:
        disk["retention"] = describe(home)
    except SkerryError as error:
        disk["retention"] = None
        problems.append(str(error))
    said = [f"{each['site']}: {text}" for each in sites for text in each["problems"]]
    problems = [*said, *unread, *problems]
    is_missing = any(s[day]["state"] == "missing" for s in sites for day in ("today", "tomorrow"))
    return {
        "status": "missing" if is_missing else "attention" if problems else "ok",
        "time": now.isoformat(timespec="seconds"),
        "home": str(home),
        "problems": problems,
        "sites": sites,
        "unpublished": waiting,
        "disk": disk,
    }


def _unpublished(home: Path) -> tuple[list[str] | None, list[str]]:
    """None if the store cannot say."""
    try:
        if database.store_path(home).exists():
            with database.connect(home) as connection:
                waiting = database.pending(connection, home)
        else:
            waiting = record_ids(home)
    except Unavailable as error:
        return None, [str(error)]
    count = f"{len(waiting)} record{'' if len(waiting) == 1 else 's'}"
    cause = f"The database lacks {count} that Parquet has. Close any program that holds it open."
    return waiting, [cause] if waiting else []


def _site(file: SiteFile, home: Path, now: datetime, waiting: list[str]) -> dict[str, Any]:
    site, days = file.site, today_and_tomorrow(file.site, now)
    today, tomorrow = (_day(site, home, day, now) for day in days)
    data = ages(file, _recent_inputs(site, home), now)
    problems = [each["message"] for each in (today, tomorrow) if each["needs_attention"]]
    problems += [
        f"{each.source} is {each.age_h:,.0f} hours old."
        if each.newest
        else f"{each.source} {each.basis}"
        for each in data
        if each.is_stale
    ]
    link = _link(site, home, now) if site.link else None
    problems += [link["message"]] if link and link["needs_attention"] else []
    return {
        "site": site.name,
        "link": link,
        "timezone": site.timezone,
        "today": today,
        "tomorrow": tomorrow,
        "data": [
            asdict(each) | {"newest": each.newest and each.newest.isoformat(timespec="seconds")}
            for each in data
        ],
        "unpublished": [e for e in waiting if (p := parse_id(e)) and p.slug == slug(site.name)],
        "unsettled": [day.isoformat() for day in _unsettled(site, home, days[0], now)],
        "problems": problems,
    }


def _link(site: Site, home: Path, now: datetime) -> dict[str, Any]:
    assert site.link
    folder, found = link_folder(home, site.name), {"control": site.link.control}
    word = last_word(folder)
    advice = word["advice"] if word else None
    if not advice or now > datetime.fromisoformat(advice["valid_until"]) + timedelta(seconds=5):
        state, said = "stopped", ["The link has never run."]
        if advice:
            last = on_clock(site.timezone, datetime.fromisoformat(advice["time"]))
            said = [
                f"The link is not running. At {last} it said:",
                advice["reason"],
                *advice["faults"],
            ]
        if is_locked(folder / ".lock"):
            state, said = (
                "unknown",
                [f"The link is running, but has not written to {folder}. Is the disk full?"],
            )
        return found | {"state": state, "message": " ".join(said), "needs_attention": True}
    control = advice.get("control", {})
    troubles = [*advice["faults"], *advice.get("warnings", ())]
    troubles += [f"It is not controlling the genset: {e}." for e in [control.get("trouble")] if e]
    said = [advice["reason"], *troubles]
    if (mode := control.get("mode", "advise")) != "advise":
        said.append(f"Its control is `{mode}`. {control['status']}")
    needs_attention = advice["source"] == "none" or bool(troubles)
    return {
        "control": mode,
        "state": advice["source"],
        "message": " ".join(said),
        "needs_attention": needs_attention,
    }


def _day(site: Site, home: Path, day: date, now: datetime) -> dict[str, Any]:
    found = {"day": day.isoformat(), "run_id": None, "degraded": False, "unserved_load": False}
    try:
        plan, cause = in_force(home, site.name, day, FOLLOWED_TABLES), ""
    except Unavailable as error:
        plan, cause = None, str(error)
    if plan:
        run, lost = plan.totals, whole_day_lost_load(plan)
        said = [
            f"{day} has a plan" + (f", revision {run['revision']}." if run["revision"] else ".")
        ]
        said += [f"It is degraded: {run['degraded_cause']}"] if run["degraded"] else []
        said += [lost] if lost else []
        said += _failed_since(site, home, run)
        found |= {"run_id": run["run_id"], "degraded": run["degraded"], "unserved_load": bool(lost)}
        return found | {
            "state": "planned",
            "message": " ".join(said),
            "needs_attention": len(said) > 1,
        }
    due = due_at(site, day)
    state = "not_due" if now < due else "due" if now < due + patience(site) else "missing"
    tried = readable_runs(home, record_ids(home, id_stem(site.name, day))[::-1])
    if failed := next((run for run in tried if run["kind"] == "plan"), None):
        cause = cause or f"Its last run made no plan: {failed['message']}"
    tense = "is" if state == "not_due" else "was"
    message = f"{day} has no plan. It {tense} due at {on_clock(site.timezone, due)}. {cause}"
    needs_attention = state == "missing" or (state == "due" and bool(cause))
    return found | {"state": state, "message": message.strip(), "needs_attention": needs_attention}


def _failed_since(site: Site, home: Path, run: Row) -> list[str]:
    tried = readable_runs(home, record_ids(home, id_stem(site.name, run["day"])))
    later = [e for e in tried if e["kind"] == "plan" and e["created_at"] > run["created_at"]]
    return [
        f"A later revision failed: {each['message']}" for each in later[-1:] if each["revision"]
    ]


def _recent_inputs(site: Site, home: Path) -> list[Row]:
    rows = []
    for run_id in islice(run_ids_by_site(home).get(slug(site.name), []), RECENT_RUNS):
        with suppress(Unavailable):
            rows += read_record(home, run_id, ["inputs"])["inputs"]
    return rows


def _unsettled(site: Site, home: Path, today: date, now: datetime) -> Iterator[date]:
    if can_be_settled(site):
        is_early = now < local_moment(site, today, site.settlement_time)
        # A damaged record shows among the day's or the store's problems.
        with suppress(Unavailable):
            yield from unsettled_days(site, today - timedelta(days=2 if is_early else 1), home)


def _disk(home: Path) -> dict[str, Any]:
    usage = shutil.disk_usage(next(each for each in (home, *home.parents) if each.exists()))
    return {
        "home_bytes": size_of_folder(home),
        "free_bytes": usage.free,
        "total_bytes": usage.total,
        "is_low": usage.free < LEAST_FREE_BYTES,
    }
