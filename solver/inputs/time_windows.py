"""Times of day and spans of time, as a site file writes them."""

import re
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import AfterValidator, BeforeValidator, model_validator

from solver.arrays import Mask
from solver.fields import Amount, Settings, added

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


@lru_cache(2048)
def minutes_of(clock: str) -> int:
    match = re.fullmatch(r"([0-9]{1,2}):([0-5][0-9])(?::00)?", clock.strip())
    if not match or (minutes := 60 * int(match[1]) + int(match[2])) > 1440:
        raise ValueError("should be a time of day from 00:00 to 24:00")
    return minutes


def _clock(value: str) -> str:
    return "{:02}:{:02}".format(*divmod(minutes_of(value), 60))


def _moment(value: Any) -> Any:
    try:
        return value if isinstance(value, datetime) else datetime.fromisoformat(value)
    except (TypeError, ValueError):
        raise ValueError("should be a date and time, such as 2026-03-01 08:00") from None


Clock = Annotated[str, AfterValidator(_clock)]
Moment = Annotated[datetime, BeforeValidator(_moment)]


class Window(Settings):
    start: Clock
    """Local time of day."""
    end: Clock
    """Local time of day. If it is before `start`, the window runs past midnight."""

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if self.start == self.end:
            raise ValueError("start and end are the same; a whole day is 00:00 to 24:00")
        return self

    def holds(self, minute: int) -> bool:
        start, end = minutes_of(self.start), minutes_of(self.end)
        return start <= minute < end if start < end else minute >= start or minute < end


@lru_cache(256)
def minutes_held(windows: tuple[Window, ...]) -> Mask:
    """By minute of the day: whether it lies in a window."""
    return np.array([any(each.holds(minute) for each in windows) for minute in range(1440)])


@lru_cache(16384)
def minutes_inside(windows: tuple[Window, ...], minute: int, length: int) -> int:
    """How many of the `length` minutes from that time of day lie in a window."""
    return int(minutes_held(windows)[(minute + np.arange(length)) % 1440].sum())


def _day(value: Any) -> str:
    word = str(value).strip().lower()
    if word in WEEKDAYS or word in _DAY_NAMES:
        return word[:3]
    if word in map(str, range(1, 29)):
        return word
    raise ValueError("should be a weekday, such as mon, or a day of the month from 1 to 28")


Days = tuple[Annotated[str, BeforeValidator(_day)], ...]


def is_among(day: date, days: Days) -> bool:
    """No days at all stand for every day."""
    return not days or WEEKDAYS[day.weekday()] in days or str(day.day) in days


class Appointment(Window):
    days: Days = ()
    """The days on which it begins: weekdays such as `mon`, or days of the month from 1 to 28.
    By default every day."""

    def touches(self, time: datetime, minutes: int, timezone: str) -> bool:
        """Whether it holds any of so many minutes from that time."""
        clock = time.astimezone(ZoneInfo(timezone))
        start, first = minutes_of(self.start), 60 * clock.hour + clock.minute
        end = minutes_of(self.end) + 1440 * (minutes_of(self.end) <= start)
        for later in (-1, 0, 1):
            day = clock.date() + timedelta(days=later)
            overlaps = start + 1440 * later < first + minutes and first < end + 1440 * later
            if overlaps and is_among(day, self.days):
                return True
        return False


class Outage(Settings):
    start: Moment
    """Date and time, local unless it carries an offset."""
    end: Moment
    """Date and time. A date alone is the midnight at which that day begins."""
    sudden: bool = added(False)
    """A trip: a genset drops its load at once. Otherwise it ramps down before the outage."""
    max_kw: Amount = added(0)
    """Above 0, the device is only derated: it supplies or consumes up to this power."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if (self.start.tzinfo is None) != (self.end.tzinfo is None):
            raise ValueError("give a UTC offset on both start and end, or on neither")
        if self.end <= self.start:
            raise ValueError("end should come after start")
        return self

    def touches(self, time: datetime, length: timedelta, timezone: str) -> bool:
        start, end = self.timestamps(timezone)
        return start - length.total_seconds() < time.timestamp() < end

    def timestamps(self, timezone: str) -> tuple[float, float]:
        start, end = (
            e.replace(tzinfo=e.tzinfo or ZoneInfo(timezone)) for e in (self.start, self.end)
        )
        return start.timestamp(), end.timestamp()
