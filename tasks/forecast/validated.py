"""A source's data on the site's steps, with the results of its checks."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import partial

import pandas as pd

from solver.findings import Finding
from tasks.errors import BadInput, SkerryError, Unavailable
from tasks.forecast import meter_faults
from tasks.forecast.gathered import Gathered, Piece
from tasks.ingest.series import Note, RawInput
from tasks.site.day import Day, place_of
from tasks.site.model import Site
from tasks.validate.expectations import Judge, Results, unmet
from tasks.validate.suite import Check, validate


@dataclass(frozen=True, eq=False)
class Validated:
    gathered: Gathered
    checks: tuple[Check, ...]
    ahead: pd.DataFrame | None
    """On the day's steps."""
    past: pd.DataFrame
    """On the whole steps before the planning time; NaN where nothing can be trusted."""
    more_inputs: tuple[RawInput, ...] = ()
    """What a revision read for the day's readings."""
    said: meter_faults.Said = field(default_factory=meter_faults.Said)
    """What was left out as a meter's fault."""
    results: tuple[Results, ...] = ()
    """For the Data Docs, where they are wanted."""

    @property
    def inputs(self) -> list[RawInput]:
        return list(dict.fromkeys([*self.gathered.inputs, *self.more_inputs]))


def check(
    gathered: Gathered, site: Site, day: Day, *, of_history: bool = True, judge: Judge = unmet
) -> Validated:
    """Faults in a history are kept out of it either way. Reporting them is slow, and optional."""
    feed, step = gathered.feed, timedelta(minutes=site.step_minutes)
    checks = [Check(feed.label, "fallback", None, "warning", each) for each in gathered.remarks]

    notes: dict[bool, tuple[Note, ...]] = {}
    restored: list[Finding] = []
    suite = partial(validate, columns=feed.columns, place=place_of(site), judge=judge)

    def on_steps(piece: Piece, label: str, steps: pd.DatetimeIndex, whole: bool) -> pd.DataFrame:
        stepped = piece.on_steps(feed, site, steps)
        notes[whole] = stepped.notes
        restored.extend(piece.said_restored(feed, site, steps))
        if whole or of_history:
            checks.extend(suite(label, piece.series, stepped, whole=whole))
        return stepped.frame.reindex(columns=list(feed.columns))

    ahead = None
    if gathered.ahead:
        ahead = on_steps(gathered.ahead, feed.label, pd.DatetimeIndex(day.times), True)
    last = day.start + ((gathered.known_at - day.start) // step - 1) * step
    count = site.forecast.history_days * (timedelta(days=1) // step)
    steps = pd.date_range(end=last, periods=count, freq=step)
    past = pd.DataFrame(float("nan"), steps, list(feed.columns))
    if gathered.past:
        # History before the source's first row is not a gap in it.
        held = steps[steps >= gathered.past.series.times.min()]
        past = on_steps(gathered.past, f"{feed.label} history", held, False).reindex(steps)
    elif gathered.method == "history":
        for _, series in gathered.issued:
            newer = Piece(feed.source, series).on_steps(feed, site, steps).frame
            past = newer.reindex(columns=past.columns).fillna(past)
    if gathered.is_patched:
        checks = [replace(c, outcome="warning") if c.outcome == "failed" else c for c in checks]
    elif gathered.past and not gathered.ahead:
        checks = [_fatal_if_no_load_is_left(each, gathered.past, past) for each in checks]
    said = meter_faults.of_history(
        feed.label, notes.get(False, ()), gathered.known_at, site.timezone
    )
    if gathered.ahead:
        # The history then gives only the size of the errors.
        found = [] if gathered.is_patched else meter_faults.faults_in(notes[True])
        own = meter_faults.in_words(feed.label, found, site.timezone)
        said = meter_faults.Said((*own, *said.degraded, *said.warnings))
    said += meter_faults.Said(tuple(restored))
    validated = Validated(gathered, tuple(checks), ahead, past, said=said)
    return _without_failures(validated) if feed.is_optional else validated


def _fatal_if_no_load_is_left(check: Check, piece: Piece, past: pd.DataFrame) -> Check:
    """A bad value in a history is only a warning, unless there is no other to forecast from."""
    if (check.name, check.column, check.outcome) != ("range", "demand_kw", "warning"):
        return check
    if past["demand_kw"].notna().any():
        return check
    files = ", ".join(dict.fromkeys(each.origin for each in piece.series.inputs[:3]))
    column = f", column '{piece.source.column}'" if piece.source.column else ""
    detail = f"{files}{column}: no reading can be used. {check.detail}"
    return replace(check, outcome="failed", detail=detail)


def _without_failures(validated: Validated) -> Validated:
    """A column that fails a check is emptied, and the run goes on without it."""
    failed = [c for c in validated.checks if c.outcome == "failed"]
    if not failed or validated.ahead is None:
        return validated
    ahead, gathered = validated.ahead.copy(), validated.gathered
    for each in failed:
        spoilt = [name for name in ahead.columns if name == each.column]
        ahead[spoilt or ahead.columns] = float("nan")
    checks = tuple(replace(c, outcome="warning") if c in failed else c for c in validated.checks)
    gathered = replace(gathered, degraded=(*gathered.degraded, *(c.detail for c in failed)))
    return replace(validated, gathered=gathered, checks=checks, ahead=ahead)


def readings_of(every: Iterable[Validated]) -> dict[str, "pd.Series[float]"]:
    """What was measured before the planning time, by column."""
    return {str(name): each.past[name] for each in every for name in each.past}


def require_passed(every: Iterable[Validated]) -> None:
    if error := failure_of(every):
        raise error


def failure_of(every: Iterable[Validated]) -> SkerryError | None:
    failed = [(each, c) for each in every for c in each.checks if c.outcome == "failed"]
    if not failed:
        return None
    lines = [f"  {check.source}: {check.detail}" for _, check in failed]
    lines += dict.fromkeys(f"  {cause}" for each, _ in failed for cause in each.gathered.degraded)
    kind = Unavailable if any(each.gathered.degraded for each, _ in failed) else BadInput
    return kind("\n".join(["The data failed its checks:", *lines]))
