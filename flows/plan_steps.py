"""What a day's plan and its revisions share: from the scenarios to a stored run and its report."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from flows import plan_tasks
from flows.runtime.announce import event
from solver.milp.pool import SolverCrash
from tasks.errors import NoPlan, SkerryError
from tasks.schedule.run import Run
from tasks.schedule.run_rows import Findings


def plan(run: Run, found: Findings) -> dict[str, Any]:
    assert found.sample and found.start
    with recording_failure(run, found):
        solved = plan_tasks.solve(run, found)
        outcome = solved.outcome
        assert outcome
        if outcome.plan:
            plan_tasks.verify_plan(outcome, found.held)
            solved = plan_tasks.guide(run, solved)
        # A replay sets the orders against others, which a revision's notices would rule out.
        wants_replay = outcome.plan and run.site.scenarios.replay and not run.revision
        appraisal = plan_tasks.replay(run, outcome, found.sample) if wants_replay else None
    result = plan_tasks.report(run, plan_tasks.store(run, replace(solved, appraisal=appraisal)))
    if outcome.plan is None:
        without = "" if run.site.demand_response.enabled else " without demand response"
        stands = "\nThe earlier orders stay in force." if run.revision else ""
        error = NoPlan(f"No plan{without} ({outcome.status}). {outcome.reason}{stands}")
        error.summary = result
        raise error
    return result


@contextmanager
def recording_failure(run: Run, found: Findings) -> Iterator[None]:
    """A run that stops is stored too, with its checks and its cause."""
    try:
        with _explained():
            yield
    except SkerryError as error:
        status = "rejected" if isinstance(error, plan_tasks.Rejected) else "failed"
        # If storing fails too, as on a full disk, the first error is the one that says why.
        with suppress(Exception):
            stored = plan_tasks.store(run, replace(found, failure=(status, str(error))))
            error.summary = plan_tasks.report(run, stored)
        raise


def announce_failure(site: str, error: Exception) -> None:
    known = error if isinstance(error, SkerryError) else _unexpected(error)
    event("plan.failed", site, known.summary or {"status": "failed", "message": str(known)})


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except SkerryError:
        raise
    except SolverCrash as crash:
        raise NoPlan(f"{crash} It may have run out of memory: keep fewer scenarios.") from crash
    except Exception as error:
        raise _unexpected(error) from error


def _unexpected(error: Exception) -> SkerryError:
    if isinstance(error, TimeoutError):
        return SkerryError(f"A step of the run ran out of time ({error}). Try again.")
    last = traceback.extract_tb(error.__traceback__)[-1]
    return SkerryError(
        f"The run stopped on a fault in skerry or a library: {type(error).__name__}: {error} "
        f"(in {last.name}, {Path(last.filename).name} line {last.lineno})."
    )
