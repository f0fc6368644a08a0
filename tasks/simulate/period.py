"""A simulated period at one site."""

import hashlib
from collections.abc import Callable, Sequence
from datetime import date
from functools import cached_property, partial
from pathlib import Path

from tasks.past.burnt import burnt
from tasks.past.fuel_meters import meters
from tasks.past.measured import MeasuredDay
from tasks.past.record import digest, sources_of
from tasks.simulate.foresight import run_foresight
from tasks.simulate.planned import prepare
from tasks.simulate.policies import PLANNING
from tasks.site.day import day_of
from tasks.site.load import SiteFile
from tasks.study.period import Period, PreparedDay
from tasks.study.results import PolicyRun
from tasks.study.rules import DAYS_BEFORE, run_rule


class SimulatedPeriod(Period):
    kind = "simulation"

    def __init__(
        self, file: SiteFile, first: date, last: date, home: Path, policies: Sequence[str]
    ) -> None:
        super().__init__(file, first, last, home, policies, DAYS_BEFORE)
        self.days, self.before = self.measured_days(), self.days_before(DAYS_BEFORE)
        if meters(file):
            usable = {e.date: e.actual for e in self.days if e.actual}
            whole = {day_of(self.site, day, lookahead=False): each for day, each in usable.items()}
            litres = (row["measured_fuel_l"] for row in burnt(file, whole, home))
            self.logged_l = dict(zip(usable, litres, strict=True))

    def preparation(self, number: int) -> tuple[Callable[[], PreparedDay], object]:
        day = self.days[number]
        known = self.known_or_why_not(day.date) if day.actual else day.remark
        return partial(prepare, self.site, day, known), [_fingerprint(day), sources_of(known)]

    def whole_run(self, policy: str) -> tuple[Callable[[], PolicyRun], object] | None:
        if policy in PLANNING:
            return None
        if policy == "foresight":
            return partial(run_foresight, self.site, self.days), self._record_key
        return partial(run_rule, self.site, policy, self.days, self.before), self._record_key

    @cached_property
    def _record_key(self) -> str:
        return digest([_fingerprint(day) for day in (*self.before, *self.days)])


def _fingerprint(day: MeasuredDay) -> str:
    """The files' checksums are not enough: how a gap is filled depends on where a period ends."""
    values = day.actual.values if day.actual else {}
    sums = {name: hashlib.sha256(each.tobytes()).hexdigest() for name, each in values.items()}
    return digest(str(day.date), day.remark, sums)
