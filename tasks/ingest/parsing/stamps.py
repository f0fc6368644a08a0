"""Dates, times and ranges of them, as people write them."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from typing import NamedTuple

from tasks.errors import BadInput

_BETWEEN = r" to | a | - | ?[\u2013\u2014] ?|/| ?- ?(?=\S+[ T]\d)"
_PARTED = re.compile(rf"(.*?\d[:.h]\d\d\S*?(?: ?[AP]M)?)(?:{_BETWEEN})(\d.*)", re.IGNORECASE)
_LIKE_AN_OFFSET = re.compile(r"(.*\d:\d\d) ?-(\d\d?:\d\d)")


class Stamp(NamedTuple):
    clock: datetime
    """Naive, unless the text states an offset."""
    fold: int | None = None
    """0 for the first pass through a repeated hour (REE's `1A`), 1 for the second (`1B`)."""


_ENGLISH = "january february march april may june july august september october november december"
_SPANISH = (
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre"
)
_MONTHS = {
    name[:length]: number
    for names in (_ENGLISH, _SPANISH)
    for number, name in enumerate(names.split(), start=1)
    for length in (3, 4, None)
}
_FLAGS = re.ASCII | re.IGNORECASE
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?:"
    r"(?P<y>\d{4})[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)"
    r"|(?P<a>\d\d?)(?P<mark>[-/.])(?P<b>\d\d?)(?P=mark)(?P<year>\d{4}|\d\d)"
    r"|(?P<d1>\d\d?)(?:st|nd|rd|th)?[-/ ](?P<m1>[a-z]{3,10})[.,]?[-/ ](?P<y1>\d{4}|\d\d)"
    r"|(?P<m2>[a-z]{3,10})\.? (?P<d2>\d\d?)(?:st|nd|rd|th)?,? (?P<y2>\d{4})"
    r"|(?P<y3>(?:19|20)\d\d)(?P<m3>[01]\d)(?P<d3>[0-3]\d)(?=$|[T ]|\d{4}(?:\d\d)?$)"
    r")(?:(?<=\d{8})|(?!\d))",
    _FLAGS,
)
_CLOCK = re.compile(
    r"(?P<h>\d\d?)(?P<fold>[AB])?(?:[:.h]?(?P<m>\d\d)(?:[:.]?(?P<s>\d\d(?:[.,]\d+)?))?|(?= ?[AP]))"
    r" ?(?:(?P<half>[AP])\.? ?M\.?)? ?"
    r"(?P<utc>Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<oh>\d\d?)(?::?(?P<om>[0-5]\d))?)?",
    _FLAGS,
)
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]([01]\d|2[0-3]):\d\d(:\d\d)?(Z|[-+]\d\d:\d\d)?")


_NO_YEAR = re.compile(
    r"(?:(?P<m1>[a-z]{3,10})\.? \d\d?|\d\d?[-/ ](?P<m2>[a-z]{3,10})\.?|\d\d?/\d\d?)"
    r"(?:,? +\d\d?:.*)?",
    _FLAGS,
)


def lacks_year(cell: str) -> bool:
    date = _NO_YEAR.fullmatch(cell)
    return date is not None and (date["m1"] or date["m2"] or "jan").lower() in _MONTHS


def spelled(cell: str) -> str:
    """A spreadsheet's number for a date alone, or for a time of day alone, as it would show it."""
    if re.fullmatch(r"[345]\d{4}([.,]0+)?", cell):
        return _from_number(cell).date().isoformat()
    if re.fullmatch(r"0([.,]\d+(E-\d+)?)?", cell, _FLAGS):
        minutes, seconds = divmod(round(float(cell.replace(",", ".")) * 86_400), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return cell


def has_date(cell: str) -> bool:
    return bool(_DATE.match(cell))


def date_part(cell: str) -> str:
    return date[0] if (date := _DATE.match(cell)) else ""


def has_clock(cell: str) -> bool:
    """Whether a date is followed by a time of day other than midnight."""
    date = _DATE.match(cell)
    return date is not None and bool(cell[date.end() :].strip(" T0:."))


def is_clock(cell: str) -> bool:
    return ":" in cell and bool(_CLOCK.fullmatch(cell))


def parse(
    cells: Sequence[str],
    at: Callable[[int], str],
    order: str | None = None,
    remedy: str = "Set `date_order` to day_first or month_first.",
) -> list[Stamp]:
    """Read a column of times. `at` names the place of a cell in an error."""
    found = []
    for row, cell in enumerate(cells):
        try:
            if _PLAIN_ISO.fullmatch(cell):
                stamp = Stamp(datetime.fromisoformat(cell))
            elif (date := _DATE.match(text := " ".join(cell.split()))) is None:
                stamp = Stamp(_from_number(text))
            else:
                if date["a"] and order is None and (order := _order(cells)) is None:
                    raise BadInput(
                        f"{at(row)}: in {cell[:40]!r} the day or the month may be first. {remedy}"
                    )
                stamp = _with_clock(_day(date, order), text[date.end() :].lstrip(" ,Tt_"))
            if not 1900 <= stamp.clock.year <= 2200:
                raise ValueError("the year is out of range")
        except (ValueError, KeyError, OverflowError):
            read_as = f" with the {order.replace('_', ' ')}" if order else ""
            raise BadInput(
                f"{at(row)}: {cell[:40]!r} is not a date and time{read_as}. "
                "Write it like 2016-05-03 14:30."
            ) from None
        found.append(stamp)
    return found


def is_possible(cell: str) -> bool:
    """Whether it is a time at all, with the day or with the month first."""
    for order in ("day_first", "month_first"):
        with suppress(BadInput):
            return bool(parse([cell], str, order))
    return False


def _order(cells: Sequence[str]) -> str | None:
    dates = [date for cell in cells if (date := _DATE.match(cell)) and date["a"]]
    if all(len(date["year"]) == 2 for date in dates) and len({d["year"] for d in dates}) > 2:
        return None  # The last part moves like a day, so the year may be the first.
    for date in dates:
        if int(date["b"]) > 12:
            return "month_first"
        if int(date["a"]) > 12 and len(date["year"]) == 4:
            return "day_first"
    if len({d["a"] for d in dates}) > 1 and any(int(d["a"]) > 12 for d in dates):
        return "day_first"
    # No country writes the month first between points.
    return "day_first" if all(d["mark"] == "." and len(d["year"]) == 4 for d in dates) else None


def _day(date: re.Match[str], order: str | None) -> datetime:
    if date["a"]:
        day, month = date.group("a", "b") if order == "day_first" else date.group("b", "a")
        year = date["year"]
    else:
        year, month, day = (
            next(filter(None, date.group(k, *(k + n for n in "123")))) for k in "ymd"
        )
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    number = int(month) if month.isdigit() else _MONTHS[month.lower()]
    return datetime(century + int(year), number, int(day))


def _with_clock(day: datetime, text: str) -> Stamp:
    if not text:
        return Stamp(day)
    if (clock := _CLOCK.fullmatch(text)) is None:
        raise ValueError(text)
    hour, minute = int(clock["h"]), int(clock["m"] or 0)
    second = float((clock["s"] or "0").replace(",", "."))
    if clock["half"]:
        if not 1 <= hour <= 12:
            raise ValueError(text)
        hour = hour % 12 + (12 if clock["half"].upper() == "P" else 0)
    since = timedelta(hours=hour, minutes=minute, seconds=round(second))
    if minute > 59 or second >= 60 or since > timedelta(days=1):
        raise ValueError(text)
    moment = day + since
    if clock["utc"] or clock["sign"]:
        offset = timedelta(hours=int(clock["oh"] or 0), minutes=int(clock["om"] or 0))
        moment = moment.replace(tzinfo=timezone(-offset if clock["sign"] == "-" else offset))
    return Stamp(moment, "AB".index(clock["fold"].upper()) if clock["fold"] else None)


def _from_number(text: str) -> datetime:
    """Unix seconds or milliseconds, or a spreadsheet's day number, between about 1980 and 2060."""
    number = float(text.replace(",", "."))
    if 29_000 < number < 60_000:
        return datetime(1899, 12, 30) + timedelta(seconds=round(number * 86_400))
    for per_second in (1, 1000):
        if 3e8 < number / per_second < 3e9:
            return datetime.fromtimestamp(round(number / per_second), UTC)
    raise ValueError(text)


def _plain(cell: str) -> str:
    return " ".join(cell.split())


def is_clock_range(cell: str) -> bool:
    parts = _PARTED.fullmatch(_plain(cell))
    return parts is not None and all(map(is_clock, parts.groups()))


def split_ranges(cells: Sequence[str]) -> tuple[list[str], list[str]] | None:
    """The starts and ends of cells such as `2016-05-03 14:00 to 15:00`. None for plain times."""
    pattern = _PARTED
    if not any(pattern.fullmatch(_plain(cell)) for cell in cells[:3]):
        # In 14:00-15:00 the second part could be a UTC offset, but those do not keep changing.
        pattern = _LIKE_AN_OFFSET
        if len({m[2] for cell in cells[:50] if (m := pattern.fullmatch(cell))}) <= 2:
            return None
    cells = [_plain(cell) for cell in cells]
    found = [m.groups() if (m := pattern.fullmatch(cell)) else (cell, "") for cell in cells]
    ends = [f"{date_part(start)} {end}" if is_clock(end) else end for start, end in found]
    return [start for start, _ in found], ends
