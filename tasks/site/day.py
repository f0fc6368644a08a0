"""A local day as steps. It has 23 or 25 hours when the clocks change."""

import math
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

from solver.inputs.time_windows import minutes_of
from tasks.errors import BadInput
from tasks.ingest.keys.source import Place
from tasks.site.model import Site


@dataclass(frozen=True)
class Day:
    date: date
    times: tuple[datetime, ...]
    """The UTC start of each step, the look-ahead's included."""
    end: datetime
    planning_time: datetime

    @property
    def start(self) -> datetime:
        return self.times[0]


def local_moment(site: Site, day: date, clock: str = "00:00") -> datetime:
    wall = datetime(day.year, day.month, day.day) + timedelta(minutes=minutes_of(clock))
    return wall.replace(tzinfo=ZoneInfo(site.timezone)).astimezone(UTC)


def local_date(site: Site, moment: datetime | None = None) -> date:
    return (moment or datetime.now(UTC)).astimezone(ZoneInfo(site.timezone)).date()


def due_at(site: Site, day: date) -> datetime:
    """When the day is planned."""
    return local_moment(site, day - timedelta(days=1), site.planning_time)


def day_of(site: Site, day: date, *, lookahead: bool = True) -> Day:
    if not 1950 <= day.year <= 2200:
        raise BadInput(f"The date {day} is out of range. Give one from 1950 to 2200.")
    step, start = timedelta(minutes=site.step_minutes), local_moment(site, day)
    count, rest = divmod(local_moment(site, day + timedelta(days=1)) - start, step)
    if rest or not count:
        raise BadInput(
            f"{day} in {site.timezone} is no whole number of {site.step_minutes}-minute steps. "
            "Set step_minutes to 30 or 15."
        )
    if lookahead:
        count += math.ceil(60 * site.solve.lookahead_h / site.step_minutes - 1e-9)
    times = tuple(start + number * step for number in range(count))
    return Day(day, times, start + count * step, due_at(site, day))


def place_of(site: Site) -> Place:
    # A site may leave out its position only if it uses no weather, and then nothing reads it.
    return Place(site.timezone, site.latitude or 0, site.longitude or 0, site.step_minutes)
