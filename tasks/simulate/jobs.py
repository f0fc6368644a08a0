"""What a worker is asked to do. All comes in as arguments, so it needs no disk."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from solver.verify import PlanRejected
from tasks.errors import NoPlan
from tasks.forecast.gathered import Gathered
from tasks.forecast.hindsight import hindsight_sources
from tasks.past.ledger import DayRun
from tasks.past.measured import MeasuredDay
from tasks.simulate.baselines import run_foresight, run_rule
from tasks.simulate.foreseen import Foreseen, foresee
from tasks.simulate.planned import Carried, run_planned_day
from tasks.site.day import day_of
from tasks.site.model import Site
from tasks.store.records import Row

JOB_DAYS = 8
JOB_SECONDS = 4
"""Prefect spends about 0.2 s on a job, so quick days share one. Slow days are saved one by one."""

Known = Sequence[Gathered] | str
"""What the sources said at planning time, or why they said nothing."""
Baseline = tuple[list[DayRun], float | None]
"""A period's days, and foresight's bound."""
Planned = dict[str, tuple[DayRun, Carried]]
"""A day, by policy."""


def baseline(
    site: Site, policy: str, days: Sequence[MeasuredDay], before: Sequence[MeasuredDay]
) -> Baseline:
    with _verified(f"{site.name}, {policy}, {days[0].date} to {days[-1].date}"):
        if policy == "foresight":
            return run_foresight(site, days)
        return run_rule(site, policy, days, before), None


def planned_days(
    site: Site, days: Sequence[tuple[MeasuredDay, Known]], carried: Mapping[str, Carried]
) -> list[Planned]:
    """The first of the days, and as many more as begin within `JOB_SECONDS`."""
    deadline, done = time.monotonic() + JOB_SECONDS, []
    for day, known in days:
        done.append(_planned_day(site, day, known, carried))
        carried = {policy: after for policy, (_, after) in done[-1].items()}
        if time.monotonic() > deadline:
            break
    return done


def _planned_day(
    site: Site, day: MeasuredDay, known: Known, carried: Mapping[str, Carried]
) -> Planned:
    if isinstance(known, str):
        foreseen: Foreseen | str = known
        label: Row = {"hindsight": []}
    else:
        foreseen = foresee(site, day_of(site, day.date), known)
        label = {"hindsight": [] if isinstance(foreseen, str) else hindsight_sources(known)}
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
