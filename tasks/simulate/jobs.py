"""What a worker is asked to do. All comes in as arguments, so it needs no disk."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from solver.verify import PlanRejected
from tasks.errors import NoPlan
from tasks.forecast.gathered import Gathered
from tasks.past.ledger import DayRun
from tasks.past.measured import MeasuredDay
from tasks.simulate.baselines import run_foresight, run_rule
from tasks.simulate.foreseen import Foreseen, foresee
from tasks.simulate.planned import Carried, run_planned_day
from tasks.site.day import day_of
from tasks.site.model import Site

JOB_SECONDS = 4
"""Prefect spends about 0.2 s on a job, so quick days share one. Slow days are saved one by one."""
_JOB_DAYS, _JOB_DRAWN_STEPS = 32, 800_000

Known = Foreseen | Sequence[Gathered] | str
"""What the sources said at planning time, or what was made of it, or why there is nothing."""
Baseline = tuple[list[DayRun], float | None]
"""A period's days, and foresight's bound."""
Planned = dict[str, tuple[DayRun, Carried]]
"""A day, by policy."""


def job_days(site: Site) -> int:
    """Few enough that their draws are small to send, and to hold until their turn."""
    drawn_steps = site.scenarios.draws * 1440 // site.step_minutes
    return min(_JOB_DRAWN_STEPS // drawn_steps + 1, _JOB_DAYS)


def baseline(
    site: Site, policy: str, days: Sequence[MeasuredDay], before: Sequence[MeasuredDay]
) -> Baseline:
    with _verified(f"{site.name}, {policy}, {days[0].date} to {days[-1].date}"):
        if policy == "foresight":
            return run_foresight(site, days)
        return run_rule(site, policy, days, before), None


def foreseen_days(site: Site, days: Sequence[tuple[MeasuredDay, Known]]) -> list[Foreseen | str]:
    """The part of `planned_days` that need not wait for the days before."""
    return [_foreseen(site, day, known) for day, known in _in_time(days)]


def planned_days(
    site: Site, days: Sequence[tuple[MeasuredDay, Known]], carried: Mapping[str, Carried]
) -> list[Planned]:
    done = []
    for day, known in _in_time(days):
        done.append(_planned_day(site, day, _foreseen(site, day, known), carried))
        carried = {policy: after for policy, (_, after) in done[-1].items()}
    return done


def _in_time(days: Sequence[tuple[MeasuredDay, Known]]) -> Iterator[tuple[MeasuredDay, Known]]:
    """The first of the days, and as many more as begin within `JOB_SECONDS`."""
    deadline = time.monotonic() + JOB_SECONDS
    for each in days:
        yield each
        if time.monotonic() > deadline:
            return


def _foreseen(site: Site, day: MeasuredDay, known: Known) -> Foreseen | str:
    return (
        known if isinstance(known, Foreseen | str) else foresee(site, day_of(site, day.date), known)
    )


def _planned_day(
    site: Site, day: MeasuredDay, foreseen: Foreseen | str, carried: Mapping[str, Carried]
) -> Planned:
    label = {"hindsight": [] if isinstance(foreseen, str) else foreseen.hindsight}
    with _verified(f"{site.name}, {' or '.join(carried)}, {day.date}"):
        results = run_planned_day(site, day, foreseen, carried)
    return {p: (replace(run, row=run.row | label), after) for p, (run, after) in results.items()}


@contextmanager
def _verified(where: str) -> Iterator[None]:
    """Leaving out a day that broke a rule would flatter the policy that broke it."""
    try:
        yield
    except PlanRejected as error:
        raise NoPlan(f"The simulation stopped at {where}. {error}") from None
