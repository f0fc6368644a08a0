"""Issuing a run's orders: whether they may take the place of the day's current ones."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

from solver.findings import Finding
from solver.plan.outcome import Outcome
from tasks.errors import Unavailable
from tasks.files import locked
from tasks.replan.changes import changes
from tasks.replan.revision import require_open_steps, timing_warnings
from tasks.replan.whole_day import whole_day_rows
from tasks.schedule.run import Run
from tasks.site.day import on_clock
from tasks.store.in_force import InForce, in_force
from tasks.store.records import Record, Row, issued_run
from tasks.store.warning_rows import every_warning, warning_rows


@contextmanager
def issuing(run: Run, outcome: Outcome | None, record: Record) -> Iterator[Record]:
    """The record to store. No other run of the home is issued until the block ends."""
    if run.kind != "plan" or outcome is None or outcome.plan is None:
        yield record
        return
    if_held = f"Another skerry is still issuing a plan in {run.home}."
    with locked(run.home / ".issue.lock", 600, if_held):
        now = datetime.now(UTC)
        yield _revised(run, outcome, record, now) if run.revision else _planned(run, record, now)


def _planned(run: Run, record: Record, now: datetime) -> Record:
    try:
        current = in_force(run.home, run.site.name, run.day.date, ["set_points"])
    except Unavailable as error:
        warning = Finding(
            "earlier_plans_unread",
            f"This plan replaces the day's earlier ones, which could not be read. {error}",
        )
        return _amended(record, {"issued_at": now}, last=[warning])
    if current and (cause := _why_it_stands(run, current, now)):
        warning = Finding(
            "not_issued",
            f"This plan is NOT ISSUED, and is kept as a study: {cause}. That plan stays in "
            "force. To change the rest of a day, use `skerry replan`.",
        )
        return _amended(record, {"kind": "study"}, first=[warning])
    is_newer = current and current.run["created_at"] < run.created_at
    replaced = current.run["run_id"] if current and is_newer else None
    return _amended(record, {"issued_at": now, "replaces_run_id": replaced})


def _why_it_stands(run: Run, current: InForce, now: datetime) -> str | None:
    earlier = current.run
    if earlier["revision"]:
        return f"the day's plan has been revised ({earlier['run_id']})"
    if earlier["mode"] == "two_stage" and (first := next(current.followed(now), None)):
        since = on_clock(run.site.timezone, first)
        return f"the day's plan ({earlier['run_id']}) came into force at {since}"
    return None


def _revised(run: Run, outcome: Outcome, record: Record, now: datetime) -> Record:
    assert run.revision
    base = run.revision.before.run
    current = issued_run(run.home, run.site.name, run.day.date, [])
    if current is None or current["runs"][0]["run_id"] != base["run_id"]:
        raise Unavailable(
            f"The plan for {run.day.date} changed while this revision was being made, so it is "
            "not issued. Run it again."
        )
    require_open_steps(run, now)
    rows, estimates = whole_day_rows(run, record)
    said = changes(run, outcome, record | rows)
    rows["changes"] = [{"position": n, "message": text} for n, text in enumerate(said)]
    record = record | {name: [{"run_id": run.id, **r} for r in each] for name, each in rows.items()}
    warnings = [*timing_warnings(run, now), *_overrides(run, base)]
    stamp = {"issued_at": now, "replaces_run_id": base["run_id"]}
    return _amended(record, stamp, last=[*warnings, *estimates])


def _overrides(run: Run, base: Row) -> Iterator[Finding]:
    keys = {each.partition("=")[0] for each in run.file.overrides}
    dropped = [each for each in base["overrides"] or () if each.partition("=")[0] not in keys]
    # Outages have their own account, and a replay changes no plan.
    if dropped := [e for e in dropped if "outages" not in e and "scenarios.replay" not in e]:
        yield Finding(
            "overrides_dropped",
            f"The plan in force was made with --set {', '.join(dropped)}. This revision is not.",
        )


def _amended(
    record: Record, run: Row, first: list[Finding] | None = None, last: list[Finding] | None = None
) -> Record:
    (row,) = record["runs"]
    findings = [*(first or []), *every_warning(record), *(last or [])]
    warnings = [{"run_id": row["run_id"], **each} for each in warning_rows(findings)]
    return record | {"runs": [row | run], "warnings": warnings}
