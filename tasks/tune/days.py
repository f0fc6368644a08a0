"""The days that settings are found on and judged on."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from tasks.errors import BadInput
from tasks.forecast.feeds import feeds
from tasks.ingest.sources.load import span_of
from tasks.past.measured import MeasuredDay
from tasks.past.metered import Metered
from tasks.past.record import Past, require_observations, stand_in_warning
from tasks.past.seen_levels import SeenLevels, seen_levels
from tasks.site.day import local_date
from tasks.site.load import SiteFile
from tasks.site.model import Site

LEAST_DAYS = 21
MOST_DAYS = 365


@dataclass(frozen=True, eq=False)
class TuningDays:
    site: Site
    """With the step at which the controller is run."""
    every: list[MeasuredDay]
    judged: list[list[MeasuredDay]]
    """Stretches of days. The first of each only warms up, and the search sees no other."""
    stand_ins: list[str]
    seen: SeenLevels | None = None
    """Today's settings, if they were read from the logs."""

    @property
    def searched(self) -> list[MeasuredDay]:
        hidden = {day.date for stretch in self.judged for day in stretch[1:]}
        return [day for day in self.every if day.fine and day.date not in hidden]

    @property
    def warnings(self) -> list[str]:
        found = list(map(stand_in_warning, self.stand_ins))
        if seen := self.seen:
            found.append(
                "The site file gives no settings, so the current ones are estimated from "
                f"{seen.runs} logged runs: start at {seen.start:.0%}, and stop at {seen.stop:.0%} "
                "state of charge."
            )
        return [*found, *remarks_on(self.every)]


def remarks_on(days: list[MeasuredDay]) -> Iterator[str]:
    for what, has_data in (("are left out", False), ("have values filled or restored", True)):
        if some := [day for day in days if day.remark and bool(day.fine) == has_data]:
            yield f"{len(some)} of the days {what}. The first is {some[0].date}: {some[0].remark}"


def read_days(
    file: SiteFile, first: date | None, last: date | None, home: Path, latest: date = date.max
) -> TuningDays:
    site = file.site
    if not site.diesel:
        raise BadInput(f"{file.path} has no genset, so there is no controller to tune.")
    require_observations(site)
    first, last = period_of(file, first, last, latest)
    past = Past(file, first, last, home).on_its_finest_steps()
    days = past.measured_days()
    usable = [day for day in days if day.fine]
    if len(usable) < max(LEAST_DAYS, len(days) / 2):
        causes = [f"\n  {day.date}: {day.remark}" for day in days if not day.fine]
        raise BadInput(
            f"{site.name} has usable meter data for {len(usable)} of the {len(days)} days from "
            f"{first} to {last}. Tuning needs {LEAST_DAYS}, and at least half of them. Supply "
            f"more, or choose other days with --from and --to.{''.join(causes[:3])}"
        )
    seen = _seen(file, first, last, home)
    own = past.site.model_copy(update={"controller": seen.on(site.panel)}) if seen else past.site
    return TuningDays(own, days, judged_stretches(usable), past.stand_ins(), seen)


def period_of(
    file: SiteFile, first: date | None, last: date | None, latest: date = date.max
) -> tuple[date, date]:
    """By default the last year of the record, up to the `latest` day."""
    if first is None or last is None:
        begins, ends, longest = _span(file)
        last = last or min(ends, first + longest if first else latest)
        first = first or min(max(begins, last - longest), last)
    return first, last


def _seen(file: SiteFile, first: date, last: date, home: Path) -> SeenLevels | None:
    """Where the site file gives no settings, the last weeks' logs may show them."""
    site, logs = file.site, file.site.measured
    is_unset = site.controller in (None, site.panel) and site.panel.follower != "deep_sea"
    if not (is_unset and logs and logs.levels and (logs.gensets or logs.output)):
        return None
    return seen_levels(Metered(file, max(first, last - timedelta(days=55)), last, home))


def _span(file: SiteFile) -> tuple[date, date, timedelta]:
    """The whole days that every file covers, and the longest time from a first day to a last.

    A service is taken to reach up to yesterday.
    """
    site, zone = file.site, ZoneInfo(file.site.timezone)
    firsts, lasts, days = [date.min], [local_date(site) - timedelta(days=1)], [MOST_DAYS]
    for feed in feeds(site):
        if not ((source := feed.source.past()) and source.path):
            continue
        times, is_timeless = span_of(source, feed.columns, file.path.parent)
        if len(times) and not is_timeless:
            firsts.append((times[0].astimezone(zone) + timedelta(hours=23)).date())
            lasts.append((times[-1].astimezone(zone) - timedelta(hours=23)).date())
        elif len(times) and source.repeat:
            # Past its own length, the judged days would be copies of the searched ones.
            days.append(max(round((times[-1] - times[0]).total_seconds() / 86400), 1))
    return max(firsts), min(lasts), timedelta(days=min(days) - 1)


def judged_stretches(days: list[MeasuredDay]) -> list[list[MeasuredDay]]:
    """Up to a third of the days, spread evenly, and always the newest."""
    length = min(7, len(days) // 6)
    count = max(len(days) // (3 * length), 2)
    ends = np.linspace(0, len(days), count + 1)[1:].round().astype(int)
    return [days[end - length - 1 : end] for end in ends]
