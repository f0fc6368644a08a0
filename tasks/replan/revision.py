"""Beginning a revision, and the rules on which steps it may still change."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from solver.findings import Finding
from tasks.errors import BadInput
from tasks.schedule.followed import plant_changes
from tasks.schedule.run import Revision, Run
from tasks.site.day import next_step, on_clock
from tasks.site.load import SiteFile
from tasks.store.in_force import SHEET_TABLES, InForce, in_force

_TABLES = (
    "assets",
    "costs",
    "dispatch",
    "outages",
    "scenarios",
    *SHEET_TABLES,
    "states",
    "step_costs",
)


def begin_revision(file: SiteFile, at: datetime, home: Path) -> Run:
    site = file.site
    day, step = next_step(site, at)
    before = in_force(home, site.name, day.date, _TABLES)
    if before is None:
        raise BadInput(
            f"{site.name} has no plan for {day.date} in {home}, so there is none to revise from "
            f"{on_clock(site.timezone, day.times[step])}. Make one with "
            f"`skerry run SITE --date {day.date}`, or check --home."
        )
    run = Run.begin(file, day.date, home)
    # The newest run is the current one, even if another machine's clock stamped the last.
    created_at = max(run.created_at, before.run["created_at"] + timedelta(microseconds=1))
    revision = Revision(before.run["revision"] + 1, at, step, before)
    run = replace(run, created_at=created_at, revision=revision)
    _require_same_plant(run, before)
    require_open_steps(run, datetime.now(UTC))
    return run


def _require_same_plant(run: Run, before: InForce) -> None:
    site, earlier = run.site, before.run
    if {site.solve.mode, earlier["mode"]} != {"two_stage"}:
        raise BadInput(
            "A per_scenario study has no single on/off schedule to revise. "
            "Plan and revise the day with solve.mode: two_stage."
        )
    if faults := plant_changes(site, before.record):
        raise BadInput(
            f"{run.file.path} no longer fits the plan for {run.day.date}: {', '.join(faults)}. A "
            "revision needs the same assets and steps. If a genset cannot run, give it an outage."
        )


def require_open_steps(run: Run, now: datetime) -> None:
    """Refuse to rewrite steps that are over, by the clock or by a later revision's account."""
    assert run.revision
    before, zone, length = run.revision.before, run.site.timezone, _length(run)
    if later := [span for span in before.spans if run.begins < span.start <= now]:
        number, start = later[-1].run["revision"], on_clock(zone, later[-1].start)
        raise BadInput(
            f"Revision {number} is in force from {start}, and the steps before it no longer "
            "change. Give that time, or a later one."
        )
    if over := [time for time in before.followed(now) if run.begins <= time <= now - length]:
        end = over[-1] + length
        remedy = "To study that day, use another --home."
        if end < run.midnight:
            remedy = f"Give {on_clock(zone, end)} or later. An outage may begin before that."
        raise BadInput(
            f"The steps from {on_clock(zone, over[0])} to {on_clock(zone, end, run.day.date)} are "
            f"over, and their plan was in force, so they no longer change. {remedy}"
        )


def timing_warnings(run: Run, now: datetime) -> Iterator[Finding]:
    assert run.revision
    before, zone, day = run.revision.before, run.site.timezone, run.day.date
    if run.begins <= now < run.begins + _length(run):
        yield Finding(
            "step_had_begun",
            f"The step from {on_clock(zone, run.begins, day)} had begun when this revision was "
            f"issued, at {on_clock(zone, now, day)}. Its new schedule is stored for the whole "
            "step.",
        )
    for span in before.spans:
        if span.start > run.begins:
            yield Finding(
                "revision_replaced",
                f"Revision {span.run['revision']}, which was to begin at "
                f"{on_clock(zone, span.start, day)}, is replaced too. Its outages still apply.",
            )


def told_at(run: Run) -> datetime:
    """When people can learn of the revision: no sooner than now, unless it replays a past time."""
    assert run.revision
    is_present = run.created_at < run.begins + _length(run)
    return max(run.revision.at, run.created_at) if is_present else run.revision.at


def _length(run: Run) -> timedelta:
    return timedelta(minutes=run.site.step_minutes)
