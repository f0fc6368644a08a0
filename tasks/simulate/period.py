"""A simulated period at one site: its data, the work that is left, and the results so far."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from tasks.backtest.replay import Replay, digest
from tasks.errors import SkerryError
from tasks.forecast.gather import Gathered, feeds
from tasks.forecast.hindsight import hindsight_sources
from tasks.simulate.baselines import TRIAL_DAYS
from tasks.simulate.checkpoints import Checkpoints
from tasks.simulate.jobs import Baseline, Planned
from tasks.simulate.ledger import DayRun
from tasks.simulate.measured import MeasuredDay, measured_days
from tasks.simulate.planned import Carried
from tasks.simulate.policies import PLANNING
from tasks.site.day import day_of
from tasks.site.load import SiteFile
from tasks.store.records import slug

Known = list[Gathered] | str
"""What the sources said at planning time, or why they said nothing."""


class SimulatedPeriod(Replay):
    def __init__(
        self, file: SiteFile, first: date, last: date, home: Path, policies: Sequence[str]
    ) -> None:
        super().__init__(file, first, last, home, TRIAL_DAYS)
        self.days = self._measured_days(self.dates)
        self.before = self._measured_days(
            [first - timedelta(days=back) for back in range(TRIAL_DAYS, 0, -1)], is_cut=True
        )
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
        whole = digest(base, [_fingerprint(day) for day in (*self.before, *self.days)])
        self.keys = {policy: base if policy in PLANNING else whole for policy in policies}
        """By policy: all that its days so far depend on."""
        self._carried = {policy: Carried({}, {}) for policy in policies if policy in PLANNING}
        self.resumed = 0
        """How many days, over all policies, were found saved."""
        self.baselines_left: list[str] = []
        for policy in (each for each in policies if each not in PLANNING):
            if saved := self._saved.baseline(self._name(policy, last)):
                self._take_baseline(policy, saved)
                self.resumed += len(self.dates)
            else:
                self.baselines_left.append(policy)

    def finish_baseline(self, policy: str, result: Baseline) -> None:
        self._saved.save_baseline(self._name(policy, self.dates[-1]), result)
        self._take_baseline(policy, result)

    def days_left(self) -> Iterator[tuple[MeasuredDay, Known, dict[str, Carried]]]:
        """Each day that a planning policy has not saved. Call `finish_day` before the next."""
        for day in self.days if self._carried else ():
            known = self._known(day)
            read, left = [_fingerprint(day), _sources(known)], {}
            for policy, carried in self._carried.items():
                # Each key holds the one before, so a changed forecast reruns its day and the rest.
                self.keys[policy] = digest(self.keys[policy], read)
                if saved := self._saved.day(self._name(policy, day.date)):
                    self._take_day(policy, *saved)
                    self.resumed += 1
                else:
                    left[policy] = carried
            if left:
                yield day, known, left

    def finish_day(self, day: MeasuredDay, results: Planned) -> None:
        for policy, (run, carried) in results.items():
            self._saved.save_day(self._name(policy, day.date), run, carried)
            self._take_day(policy, run, carried)

    def _name(self, policy: str, day: date) -> str:
        return f"{policy}_{day}_{self.keys[policy]}"

    def _take_baseline(self, policy: str, result: Baseline) -> None:
        self.runs[policy] = result[0]
        if policy == "foresight":
            self.bound = result[1]

    def _take_day(self, policy: str, run: DayRun, carried: Carried) -> None:
        self.runs[policy].append(run)
        self._carried[policy] = carried

    def _known(self, day: MeasuredDay) -> Known:
        try:
            return self.known(day.date) if day.actual else day.remark
        except SkerryError as error:
            return str(error)

    def _measured_days(self, dates: Sequence[date], *, is_cut: bool = False) -> list[MeasuredDay]:
        """With `is_cut`, not even the cleaning of the record sees past the last of the dates."""
        end = day_of(self.site, dates[-1], lookahead=False).end
        span = replace(day_of(self.site, dates[0]), end=end)
        every = [self._loader.actual(feed, span) for feed in feeds(self.site)]
        if is_cut:
            every = [
                replace(each, ahead=replace(each.ahead, series=each.ahead.series.known_by(end)))
                for each in every
                if each.ahead
            ]
        return measured_days(self.site, dates, every)


def _fingerprint(day: MeasuredDay) -> str:
    """The files' checksums are not enough: how a gap is filled depends on where a period ends."""
    values = {name: each.tolist() for name, each in day.actual.values.items()} if day.actual else {}
    return digest(str(day.date), day.remark, values)


def _sources(known: Known) -> object:
    if isinstance(known, str):
        return known
    return [
        hindsight_sources(known),
        *([each.method, each.degraded, [raw.sha256 for raw in each.inputs]] for each in known),
        *(
            [str(known_at), [raw.sha256 for raw in series.inputs]]
            for each in known
            for known_at, series in each.issued
        ),
    ]
