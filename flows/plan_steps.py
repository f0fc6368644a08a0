"""What a day's plan and its revisions share: the order of the tasks, and how a run ends."""

import logging
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

from prefect.states import Completed

from flows import plan_tasks, tuning
from flows.runtime.announce import event
from flows.runtime.graph import Graph
from flows.runtime.opening import given_path
from flows.runtime.progress import say
from solver.findings import Finding, first_with
from solver.inputs.panel import Panel
from solver.milp.pool import SolverCrash
from tasks.errors import NoPlan, SkerryError
from tasks.forecast.feeds import planning_feeds
from tasks.forecast.gathered import Gathered
from tasks.forecast.validated import Validated, require_passed
from tasks.replan.readings import loader_of
from tasks.schedule.expected_day import ExpectedDay
from tasks.schedule.run import Run
from tasks.schedule.run_rows import RunSoFar
from tasks.upkeep.notify import Messenger


@dataclass
class Pipeline:
    run: Run
    call: Graph = field(default_factory=Graph)
    found: RunSoFar = field(default_factory=RunSoFar)
    """What the tasks have made so far, so that a run that stops can be stored too."""
    _causes: list[Exception] = field(default_factory=list)

    def note(self, **made: Any) -> None:
        self.found = replace(self.found, **made)

    def read_sources(self, check: Callable[[Gathered], Validated]) -> list[Validated]:
        """Goes on past a source that fails, so that one run shows the faults of all."""
        validated: list[Validated] = []
        self.note(validated=validated)
        run, loader = self.run, loader_of(self.run)
        for feed in planning_feeds(run.site):
            try:
                validated.append(check(self.call(plan_tasks.ingest(feed), run, feed, loader)))
            except SkerryError as error:
                self._causes.append(error)
        if self._causes:
            raise self._causes[0]
        require_passed(validated)
        return validated

    def plan(self) -> dict[str, Any]:
        """From the scenarios to a stored run and its report."""
        run, call, found = self.run, self.call, self.found
        with self.storing_failure():
            given = found.sample, found.start, found.held, found.validated
            outcome, after = call(plan_tasks.solve(run), run, *given)
            if outcome.plan:
                outcome = call(plan_tasks.verify_plan, outcome, found.held)
            if outcome.plan and run.site.solve.mode == "two_stage":
                needs = outcome, found.sample, after, found.validated, self._panel_settings()
                self.note(expected=call(plan_tasks.guide, run, *needs))
            # A replay sets the orders against others, which a revision's notices would rule out.
            if outcome.plan and run.site.scenarios.replay and not run.revision:
                self.note(appraisal=call(plan_tasks.replay, run, outcome, found.sample))
        self.note(outcome=outcome)
        if run.site.fuel_tank or any(each.service_every_h for each in run.site.diesel):
            self.note(warnings=(*self.found.warnings, *call(plan_tasks.upkeep, run)))
        result = self._store_and_report()
        if outcome.plan is None:
            error = plan_tasks.no_plan(run, outcome)
            error.summary = result
            raise error
        return result

    def _panel_settings(self) -> Panel | None:
        site = self.run.site
        if site.follows != "sheet" or site.panel.follower == "person" or site.milp_only:
            return None
        found: tuple[Panel | None, list[Finding]] = self.call(tuning.settings_for, self.run)
        self.note(warnings=(*self.found.warnings, *found[1]))
        return found[0]

    @contextmanager
    def storing_failure(self) -> Iterator[None]:
        """A run that stops is stored too, with its checks and its cause."""
        try:
            yield
        except Exception as cause:
            error = _explained(cause)
            status = "rejected" if isinstance(error, plan_tasks.Rejected) else "failed"
            self.note(failure=(status, str(error)), expected=ExpectedDay())
            self._causes.append(cause)
            # If storing fails too, as on a full disk, the first error is the one that says why.
            with suppress(Exception):
                error.summary = self._store_and_report()
            if error is cause:
                raise
            raise error from cause

    def _store_and_report(self) -> dict[str, Any]:
        stored = self.call(plan_tasks.store, self.run, self.found, self._causes)
        result: dict[str, Any] = self.call(
            plan_tasks.report, self.run, stored, self.found.validated
        )
        return result


def concluded(run: Run, result: dict[str, Any], *, is_news: bool = False) -> Any:
    """The flow's result, in a state of its own if anything about it needs a person."""
    if result["issued"]:
        unsent = Messenger.of(run.site, run.home).issued(result, is_news=is_news)
        result["warnings"] += [Finding("message_unsent", each) for each in _said(unsent)]
    causes = {
        "NotIssued": first_with("not_issued", result["warnings"]),
        "UnservedLoad": result["lost_load"],
        "Degraded": result["degraded_cause"],
        "Unpublished": first_with("unpublished", result["warnings"]),
    }
    if found := {name: cause for name, cause in causes.items() if cause}:
        return Completed(name=next(iter(found)), message=" ".join(found.values()), data=result)
    return result


def announce_failure(
    cause: Exception,
    site: str | None,
    overrides: list[str] | None,
    home: Path,
    day: date | None,
    **kind: bool,
) -> None:
    """`kind` is for `Messenger.failed`."""
    error = _explained(cause)
    messenger = Messenger.of_file(given_path(site), overrides or (), home)
    event(
        "plan.failed", messenger.site, error.summary or {"status": "failed", "message": str(error)}
    )
    _said(messenger.failed(day, str(error), **kind))


def _said(warnings: list[str]) -> list[str]:
    for warning in warnings:
        say(warning, logging.WARNING)
    return warnings


def _explained(error: Exception) -> SkerryError:
    if isinstance(error, SkerryError):
        return error
    if isinstance(error, SolverCrash):
        return NoPlan(f"{error} It may have run out of memory: keep fewer scenarios.")
    if isinstance(error, TimeoutError):
        return SkerryError(f"A step of the run ran out of time ({error}). Try again.")
    last = traceback.extract_tb(error.__traceback__)[-1]
    return SkerryError(
        f"The run stopped on an error in skerry or a library: {type(error).__name__}: "
        f"{error} (in {last.name}, {Path(last.filename).name} line {last.lineno})."
    )
