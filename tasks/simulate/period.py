"""A simulated period at one site: its data, the work that is left, and the results so far."""

from collections.abc import Iterable, Sequence
from datetime import date
from itertools import takewhile
from pathlib import Path

from tasks.errors import SkerryError
from tasks.past.burnt import burnt
from tasks.past.fuel_meters import meters
from tasks.past.ledger import DayRun
from tasks.past.measured import MeasuredDay
from tasks.past.record import Past, digest, sources_of
from tasks.past.rules import DAYS_BEFORE
from tasks.simulate.checkpoints import Checkpoints
from tasks.simulate.foreseen import Foreseen
from tasks.simulate.jobs import Baseline, Known, Planned, job_days
from tasks.simulate.planned import Carried
from tasks.simulate.policies import PLANNING
from tasks.site.day import day_of
from tasks.site.load import SiteFile
from tasks.store.records import slug

_JOBS_AHEAD = 4
"""Days are foreseen no further than this from the first that is still to run."""


class SimulatedPeriod(Past):
    def __init__(
        self, file: SiteFile, first: date, last: date, home: Path, policies: Sequence[str]
    ) -> None:
        super().__init__(file, first, last, home, DAYS_BEFORE)
        self.days, self.before = self.measured_days(), self.days_before(DAYS_BEFORE)
        whole = {
            day_of(self.site, e.date, lookahead=False): e.actual for e in self.days if e.actual
        }
        logged = zip(whole, burnt(file, whole, home), strict=True) if meters(file) else ()
        self.logged_l = {day.date: row["measured_fuel_l"] for day, row in logged}
        self.runs: dict[str, list[DayRun]] = {policy: [] for policy in policies}
        self.bound: float | None = None
        self.stand_ins = [
            each.feed.label
            for each in self.measured(first)
            if each.ahead and each.ahead.series.is_timeless
        ]
        """The sources whose record is a typical year or a repeated profile."""

        base = digest(*self.identity())
        self._saved = Checkpoints(home / "simulations" / f"{slug(self.site.name)}_{first}_{base}")
        self._whole_key = digest(base, [_fingerprint(day) for day in (*self.before, *self.days)])
        self._day_keys = {-1: base}
        self._read: dict[int, Known] = {}
        self._running = range(0)
        self._being_foreseen: set[int] = set()
        self._carried = {policy: Carried({}, {}) for policy in policies if policy in PLANNING}
        self._resume()

    @property
    def keys(self) -> dict[str, str]:
        """By policy: all that its days so far depend on."""
        return {
            policy: self._day_keys[len(runs) - 1] if policy in PLANNING else self._whole_key
            for policy, runs in self.runs.items()
        }

    @property
    def baselines_left(self) -> list[str]:
        return [policy for policy, runs in self.runs.items() if policy not in PLANNING and not runs]

    def finish_baseline(self, policy: str, result: Baseline) -> None:
        self._saved.save_baseline(self._baseline_name(policy), result)
        self._take_baseline(policy, result)

    def next_days(self) -> tuple[list[tuple[MeasuredDay, Known]], dict[str, Carried]] | None:
        """For the planning policies that are furthest behind. None when all have finished.

        There are no days while the next is being foreseen.
        """
        places = {policy: len(self.runs[policy]) for policy in self._carried}
        first, *ahead = sorted({*places.values(), len(self.days)})
        if not ahead:
            return None
        # They stop where another policy stands, so that from there on they share each forecast.
        numbers = range(first, min(first + job_days(self.site), ahead[0]))
        days = self._with_known(takewhile(lambda n: n not in self._being_foreseen, numbers))
        self._running = numbers[: len(days)]
        return days, {p: each for p, each in self._carried.items() if places[p] == first}

    def days_to_foresee(self) -> list[tuple[MeasuredDay, Known]] | None:
        """A job's worth beyond those that are running, if there is one. None when all have run."""
        if (first := self._first_left) == len(self.days):
            return None
        size = job_days(self.site)
        end = min(first + _JOBS_AHEAD * size, len(self.days))
        numbers = [
            n
            for n in range(max(first, self._running.stop), end)
            if n not in self._being_foreseen and isinstance(self._read.get(n, []), list)
        ][:size]
        if len(numbers) < size and end < len(self.days):
            return []
        self._being_foreseen.update(numbers)
        return self._with_known(numbers)

    def finish_foreseeing(
        self, days: Sequence[tuple[MeasuredDay, Known]], results: Sequence[Foreseen | str]
    ) -> None:
        """There may be results for only the first of the days."""
        numbers = [self.dates.index(day.date) for day, _ in days]
        self._read.update(zip(numbers, results, strict=False))
        self._being_foreseen.difference_update(numbers)

    def finish_days(self, results: Sequence[Planned]) -> None:
        for policy, (run, carried) in (each for day in results for each in day.items()):
            self._saved.save_day(self._next_name(policy), run, carried)
            self._take_day(policy, run, carried)
        self._read = {n: known for n, known in self._read.items() if n >= self._first_left}

    @property
    def _first_left(self) -> int:
        return min((len(self.runs[policy]) for policy in self._carried), default=len(self.days))

    def _with_known(self, numbers: Iterable[int]) -> list[tuple[MeasuredDay, Known]]:
        days = []
        for number in numbers:
            self._read[number] = self._read.get(number) or self._gather(number)
            days.append((self.days[number], self._read[number]))
        return days

    def _resume(self) -> None:
        for policy in self.baselines_left:
            if result := self._saved.baseline(self._baseline_name(policy)):
                self._take_baseline(policy, result)
        for number in range(len(self.days)):
            if not (level := [p for p in self._carried if len(self.runs[p]) == number]):
                break
            self._read = {number: self._gather(number)}
            for policy in level:
                if saved := self._saved.day(self._next_name(policy)):
                    self._take_day(policy, *saved)

    def _baseline_name(self, policy: str) -> str:
        return f"{policy}_{self.dates[-1]}_{self._whole_key}"

    def _next_name(self, policy: str) -> str:
        number = len(self.runs[policy])
        return f"{policy}_{self.dates[number]}_{self._day_keys[number]}"

    def _take_baseline(self, policy: str, result: Baseline) -> None:
        self.runs[policy] = result[0]
        if policy == "foresight":
            self.bound = result[1]

    def _take_day(self, policy: str, run: DayRun, carried: Carried) -> None:
        self.runs[policy].append(run)
        self._carried[policy] = carried

    def _gather(self, number: int) -> Known:
        day = self.days[number]
        try:
            known = self.known(day.date) if day.actual else day.remark
        except SkerryError as error:
            known = str(error)
        # Each key holds the one before, so a changed forecast reruns its day and those after it.
        before = self._day_keys[number - 1]
        self._day_keys[number] = digest(before, _fingerprint(day), sources_of(known))
        return known


def _fingerprint(day: MeasuredDay) -> str:
    """The files' checksums are not enough: how a gap is filled depends on where a period ends."""
    values = {name: each.tolist() for name, each in day.actual.values.items()} if day.actual else {}
    return digest(str(day.date), day.remark, values)
