"""A site's clock: a day as steps (23 or 25 hours when the clocks change), and a moment in it."""

import math
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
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
            f"{day} in {site.timezone} is not a whole number of {site.step_minutes}-minute steps. "
            "Set step_minutes to 30 or 15."
        )
    if lookahead:
        count += math.ceil(60 * site.solve.lookahead_h / site.step_minutes - 1e-9)
    times = tuple(start + number * step for number in range(count))
    return Day(day, times, start + count * step, due_at(site, day))


def place_of(site: Site) -> Place:
    # A site may leave out its position only if it uses no weather, and then nothing reads it.
    return Place(site.timezone, site.latitude or 0, site.longitude or 0, site.step_minutes)


def read_moment(site: Site, text: str, label: str) -> datetime:
    """In UTC. `label` says where the text came from."""
    if text == "now":
        return datetime.now(UTC)
    try:
        given = datetime.fromisoformat(text.strip())
    except ValueError:
        given = None
    if given is None or ":" not in text:
        raise BadInput(f"{label} {text}: should be a date and time, such as 2026-03-01 10:00.")
    try:
        return in_utc(site, given)
    except ValueError as error:
        raise BadInput(f"{label} {text}: {error}.") from None


def in_utc(site: Site, given: datetime) -> datetime:
    """Raises ValueError for a local time that the clocks skip or repeat."""
    if not 1950 <= given.year <= 2200:
        raise ValueError("should be in a year from 1950 to 2200")
    if given.tzinfo:
        return given.astimezone(UTC)
    first, second = (given.replace(tzinfo=ZoneInfo(site.timezone), fold=fold) for fold in (0, 1))
    if first.timestamp() > second.timestamp():
        raise ValueError(f"does not exist in {site.timezone}, where the clocks go forward then")
    if first.timestamp() < second.timestamp():
        one, other = (each.isoformat(" ", "minutes") for each in (first, second))
        raise ValueError(
            f"occurs twice in {site.timezone}, where the clocks go back. Write {one} or {other}"
        )
    return first.astimezone(UTC)


def next_step(site: Site, moment: datetime) -> tuple[Day, int]:
    """The day and the number of the first step that begins at `moment` or later."""
    today = day_of(site, local_date(site, moment), lookahead=False)
    for step, begins in enumerate(today.times):
        if begins >= moment:
            return day_of(site, today.date), step
    return day_of(site, today.date + timedelta(days=1)), 0


def on_clock(timezone: str, moment: datetime, day: date | None = None) -> str:
    """With the date unless it is `day`, and with the offset in an hour that comes twice."""
    local = moment.astimezone(ZoneInfo(timezone))
    if day and (local.date(), local.time()) == (day + timedelta(days=1), time()):
        return "24:00"
    text = f"{local:%H:%M}" if local.date() == day else f"{local:%Y-%m-%d %H:%M}"
    is_repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return text + local.isoformat(timespec="minutes")[16:] if is_repeated else text
