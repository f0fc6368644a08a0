"""What a worker is asked to do."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from solver.verify import PlanRejected
from tasks.errors import NoPlan
from tasks.study.period import PreparedDay
from tasks.study.results import DayResult, Handover, PolicyRun

JOB_SECONDS = 4
"""Prefect spends about 0.2 s on a job, so quick days share one. Slow days are saved one by one."""

T = TypeVar("T")


@dataclass(frozen=True)
class Job:
    label: str
    call: Callable[[], Any]
    """For any process."""
    finish: Callable[[Any], Sequence[DayResult]]
    """For the study's own process. It takes the call's result, and gives the days now done."""


def prepare_days(preparations: Sequence[Callable[[], PreparedDay]]) -> list[PreparedDay]:
    return [prepare() for prepare in _in_time(preparations)]


def run_days(policy: str, days: Sequence[PreparedDay], handover: Handover) -> list[PolicyRun]:
    """A run for each day, so that a later study can take up any of them."""
    runs = []
    for day in _in_time(days):
        result, handover = day.run(policy, handover)
        runs.append(PolicyRun([result], handover))
    return runs


def verified(where: str, call: Callable[[], T]) -> T:
    """Leaving out a day that broke a rule would flatter the policy that broke it."""
    try:
        return call()
    except PlanRejected as error:
        raise NoPlan(f"The simulation stopped at {where}. {error}") from None


def _in_time(days: Sequence[T]) -> Iterator[T]:
    """The first of the days, and as many more as begin within `JOB_SECONDS`."""
    deadline = time.monotonic() + JOB_SECONDS
    for each in days:
        yield each
        if time.monotonic() > deadline:
            return
