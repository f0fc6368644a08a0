"""How far each policy has come in a period, and the jobs that would take it further."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import takewhile
from pathlib import Path

from tasks.files import slug
from tasks.past.record import digest
from tasks.study import checkpoints
from tasks.study.jobs import Job, prepare_days, run_days, verified
from tasks.study.period import Period, PreparedDay
from tasks.study.results import DayResult, PolicyRun

_JOB_DAYS, _JOB_DRAWN_STEPS = 32, 800_000
_JOBS_AHEAD = 4
"""Days are prepared no further than this from the first that is still to run."""


class Progress:
    """It begins where the checkpoints end."""

    def __init__(self, period: Period, home: Path) -> None:
        self.period, site, base = period, period.site, digest(*period.identity())
        self.runs = {policy: PolicyRun() for policy in period.policies}
        self._folder = home / f"{period.kind}s" / f"{slug(site.name)}_{period.dates[0]}_{base}"
        self._whole = {p: found for p in period.policies if (found := period.whole_run(p))}
        self._daily = [policy for policy in period.policies if policy not in self._whole]
        self._busy: set[str] = set()
        self._day_keys = [base]
        """Each holds the one before, so a changed forecast reruns its day and those after it."""
        self._unprepared: dict[int, Callable[[], PreparedDay]] = {}
        self._prepared: dict[int, PreparedDay] = {}
        # Few enough that their draws are small to send, and to hold until their turn.
        drawn_steps = site.scenarios.draws * 1440 // site.step_minutes
        self._job_days = min(_JOB_DRAWN_STEPS // drawn_steps + 1, _JOB_DAYS)
        self._resume()

    def key(self, policy: str, days: int) -> str:
        """All that the policy's first `days` days depend on."""
        if policy in self._whole:
            return digest(self._day_keys[0], self._whole[policy][1])
        return self._day_keys[days]

    def done(self, policy: str) -> int:
        return len(self.runs[policy].days)

    def daily_job(self) -> Job | None:
        """The next prepared days of a policy that plans."""
        for policy in sorted(set(self._daily) - self._busy, key=lambda p: (self.done(p), p)):
            numbers = range(self.done(policy), self.done(policy) + self._job_days)
            if days := [self._prepared[n] for n in takewhile(self._prepared.__contains__, numbers)]:
                return self._job(
                    policy, partial(run_days, policy, days, self.runs[policy].handover)
                )
        return None

    def whole_job(self, among: Sequence[str]) -> Job | None:
        for policy in among:
            if policy in self._whole and policy not in self._busy and not self.done(policy):
                return self._job(policy, self._whole[policy][0])
        return None

    def preparing_job(self) -> Job | None:
        count = len(self.period.dates)
        end = min(self._first_left + _JOBS_AHEAD * self._job_days, count)
        while len(self._unprepared) < self._job_days and self._first_unread < end:
            self._read_next_day()
        numbers = sorted(self._unprepared)[: self._job_days]
        # A short job is not worth sending, unless a policy waits for it or the period ends.
        is_due = len(numbers) == self._job_days or end == count or self._first_left in numbers
        if not (numbers and is_due):
            return None
        taken = {number: self._unprepared.pop(number) for number in numbers}

        def finish(days: Sequence[PreparedDay]) -> list[DayResult]:
            self._prepared.update(zip(numbers, days, strict=False))
            self._unprepared.update((number, taken[number]) for number in numbers[len(days) :])
            return []

        label = f"Forecast {self.period.site.name} from {self.period.dates[numbers[0]]}"
        return Job(label, partial(prepare_days, [*taken.values()]), finish)

    def _job(self, policy: str, call: Callable[[], PolicyRun | list[PolicyRun]]) -> Job:
        def finish(result: PolicyRun | list[PolicyRun]) -> list[DayResult]:
            runs = result if isinstance(result, list) else [result]
            for run in runs:
                checkpoints.save(self._path(policy, self.done(policy) + len(run.days)), run)
                self._extend(policy, run)
            self._busy.remove(policy)
            self._prepared = {n: day for n, day in self._prepared.items() if n >= self._first_left}
            return [day for run in runs for day in run.days]

        self._busy.add(policy)
        where = f"{self.period.site.name}, {policy}, from {self.period.dates[self.done(policy)]}"
        return Job(where, partial(verified, where, call), finish)

    @property
    def _first_left(self) -> int:
        return min(map(self.done, self._daily), default=len(self.period.dates))

    @property
    def _first_unread(self) -> int:
        return len(self._day_keys) - 1 if self._daily else len(self.period.dates)

    def _read_next_day(self) -> None:
        number = self._first_unread
        self._unprepared[number], depends_on = self.period.preparation(number)
        self._day_keys.append(digest(self._day_keys[-1], depends_on))

    def _path(self, policy: str, days: int) -> Path:
        return self._folder / f"{policy}_{self.period.dates[days - 1]}_{self.key(policy, days)}.npz"

    def _extend(self, policy: str, run: PolicyRun) -> None:
        self.runs[policy] = PolicyRun([*self.runs[policy].days, *run.days], run.handover, run.bound)

    def _resume(self) -> None:
        count = len(self.period.dates)
        for policy in self._whole:
            self._take_saved(policy, count)
        for number in range(count):
            if not (level := [policy for policy in self._daily if self.done(policy) == number]):
                break
            self._read_next_day()
            for policy in level:
                self._take_saved(policy, number + 1)
            if number < self._first_left:
                del self._unprepared[number]

    def _take_saved(self, policy: str, days: int) -> None:
        if run := checkpoints.load(self._path(policy, days)):
            self._extend(policy, run)
