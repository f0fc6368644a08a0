"""Past days at one site, as backtests, simulations and settlements set them up."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Self

from solver import Scenarios
from tasks.errors import BadInput, SkerryError
from tasks.forecast.feeds import feeds, planning_feeds
from tasks.forecast.gather import SourceLoader
from tasks.forecast.gathered import Gathered, hindsight_sources
from tasks.forecast.predict import predict
from tasks.forecast.validated import check, require_passed
from tasks.past.measured import MeasuredDay, measured_days, record_minutes
from tasks.site.day import Day, day_of
from tasks.site.load import SiteFile
from tasks.site.model import Site
from tasks.versions import versions

MOST_DAYS = 731
FINEST_MINUTES = 5


def require_observations(site: Site) -> None:
    if lacking := [feed.label for feed in feeds(site) if feed.source.past() is None]:
        raise BadInput(
            f"{', '.join(lacking)}: a forecast cannot settle a day. "
            "Give it a `history` source of observations in the site file."
        )


def actual_day(site: Site, day: Day, measured: Sequence[Gathered]) -> Scenarios:
    validated = [check(each, site, day) for each in measured]
    require_passed(validated)
    return predict(site, day, validated).as_scenario(site)


def stand_ins(measured: Sequence[Gathered]) -> list[str]:
    """The sources whose record is a typical year or a repeated profile."""
    return [each.feed.label for each in measured if each.ahead and each.ahead.series.is_timeless]


def stand_in_warning(label: str) -> str:
    return f"{label} is a typical year or is repeated (`repeat: true`), so it is not a measurement."


def ordered_spans(
    what: str, files: Sequence[SiteFile], periods: Sequence[tuple[date, date]]
) -> list[tuple[date, date]]:
    spans = sorted(periods)
    if not files or not spans or any(one[1] >= other[0] for one, other in pairwise(spans)):
        raise BadInput(f"A {what} needs a site, and periods that do not overlap.")
    return spans


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:12]


def sources_of(known: Sequence[Gathered] | str) -> object:
    """What a day was planned on, or why it could not be, for `digest`."""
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


class Past:
    def __init__(
        self, file: SiteFile, first: date, last: date, home: Path, days_before: int = 0
    ) -> None:
        """The record is read from `days_before` the period, or as far back as forecasts look."""
        if not 0 <= (last - first).days < MOST_DAYS:
            raise BadInput(
                f"A period covers 1 to {MOST_DAYS} days, so it cannot run from {first} to {last}."
            )
        require_observations(file.site)
        # Days run side by side, so each gets one solver unless the site asks for more.
        changes = {"mode": "two_stage", "workers": file.site.solve.workers or 1}
        site = file.site.model_copy(update={"solve": file.site.solve.model_copy(update=changes)})
        self.site = site
        self.dates = [first + timedelta(days=number) for number in range((last - first).days + 1)]
        earliest = day_of(site, first)
        if (further := days_before - site.forecast.history_days) > 0:
            earliest = day_of(site, first - timedelta(days=further))
        self._loader = SourceLoader(
            site, file.path.parent, home, earliest, day_of(site, last), True
        )

    def on_its_finest_steps(self) -> Self:
        """Those of the demand's record, unless the site file says how often policies act."""
        site = self.site
        if site.simulate.step_minutes is None:
            least = max(record_minutes(self.over(self.dates)), FINEST_MINUTES)
            fitting = (n for n in range(1, 61) if n >= least and not site.step_minutes % n)
            finer = site.simulate.model_copy(update={"step_minutes": next(fitting, None)})
            self.site = site.model_copy(update={"simulate": finer})
        return self

    def identity(self) -> list[object]:
        """The settings, observations and libraries. Work done with others never resumes."""
        first = self.dates[0]
        checksums = [raw.sha256 for each in self.measured(first) for raw in each.inputs]
        return [self.site.model_dump_json(), str(first), checksums, versions()]

    def known(self, day: date) -> list[Gathered]:
        return [
            self._loader.gather(feed, day_of(self.site, day)) for feed in planning_feeds(self.site)
        ]

    def known_or_why_not(self, day: date) -> list[Gathered] | str:
        try:
            return self.known(day)
        except SkerryError as error:
            return str(error)

    def stand_ins(self) -> list[str]:
        return stand_ins(self.measured(self.dates[0]))

    def measured(self, day: date) -> list[Gathered]:
        whole = day_of(self.site, day, lookahead=False)
        return [self._loader.actual(feed, whole) for feed in feeds(self.site)]

    def measured_days(self) -> list[MeasuredDay]:
        return measured_days(self.site, self.dates, self.over(self.dates))

    def days_before(self, count: int) -> list[MeasuredDay]:
        """Not even the cleaning of their record sees past the last of them."""
        dates = [self.dates[0] - timedelta(days=back) for back in range(count, 0, -1)]
        end = day_of(self.site, self.dates[0]).start
        known = [
            replace(each, ahead=replace(each.ahead, series=each.ahead.series.known_by(end)))
            for each in self.over(dates)
            if each.ahead
        ]
        return measured_days(self.site, dates, known)

    def over(self, dates: Sequence[date]) -> list[Gathered]:
        end = day_of(self.site, dates[-1], lookahead=False).end
        span = replace(day_of(self.site, dates[0]), end=end)
        return [self._loader.actual(feed, span) for feed in feeds(self.site)]
