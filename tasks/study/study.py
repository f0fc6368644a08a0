"""The one study: sites or their variants, policies and days go in, and results come out."""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path

from tasks.past.record import digest
from tasks.store.records import id_stem
from tasks.study.jobs import Job
from tasks.study.period import Period
from tasks.study.progress import Progress
from tasks.study.results import SiteResult
from tasks.study.rules import TEXTBOOK_RULES


class Study:
    """It hands out jobs, and leaves it to the caller where they run."""

    def __init__(self, by_site: Sequence[Sequence[Period]], home: Path) -> None:
        self.by_site = [[Progress(period, home) for period in own] for own in by_site]
        self._every = [each for own in self.by_site for each in own]
        self.total = sum(len(each.period.dates) * len(each.runs) for each in self._every)
        """Days, counting each policy's."""

    @property
    def done(self) -> int:
        return sum(each.done(policy) for each in self._every for policy in each.runs)

    def next_job(self) -> Job | None:
        """What others wait for, or takes longest, goes first. None until a running job ends."""
        jobs = chain(
            (each.daily_job() for each in self._every),
            (each.whole_job(_slow(each.period.policies)) for each in self._every),
            (each.preparing_job() for each in self._every),
        )
        return next(filter(None, jobs), None)

    def next_quick_job(self) -> Job | None:
        """One that takes less time than starting a worker."""
        return next(filter(None, (each.whole_job(TEXTBOOK_RULES) for each in self._every)), None)

    def results(self) -> list[SiteResult]:
        return [_result(own) for own in self.by_site]


def _slow(policies: Sequence[str]) -> list[str]:
    """Policies are listed from the plainest, so the last takes longest."""
    return [each for each in reversed(policies) if each not in TEXTBOOK_RULES]


def _result(own: Sequence[Progress]) -> SiteResult:
    """The same study always gets the same id, and so is stored once."""
    first = own[0].period
    keys = [{policy: each.key(policy, each.done(policy)) for policy in each.runs} for each in own]
    runs = {p: [day for each in own for day in each.runs[p].days] for p in first.policies}
    logged_l = {day: litres for each in own for day, litres in each.period.logged_l.items()}
    name = id_stem(first.site.name, first.dates[0], first.kind) + digest(keys)
    return SiteResult(name, first.site, runs, _bound(own), first.stand_ins(), logged_l)


def _bound(own: Sequence[Progress]) -> float | None:
    # A period with no data costs every policy nothing.
    bounds = [
        next((run.bound for run in each.runs.values() if run.bound is not None), None)
        for each in own
        if any(day.figures for run in each.runs.values() for day in run.days)
    ]
    return sum(filter(None, bounds), 0.0) if bounds and None not in bounds else None
