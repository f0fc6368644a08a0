"""The time zone that a heading or a title line states."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from tasks.ingest.parsing import units

_NAME = re.compile(r"[A-Z][A-Za-z]+(?:/[A-Z][\w+-]+){1,2}")
_OFFSET = re.compile(
    r"(?:(?:UTC|GMT) ?|[(\[](?=[-+]\d\d:\d\d))([-+\u2212]) ?(\d\d?)(?::?([0-5]\d))?(?![\d.,]?\d)",
    re.IGNORECASE,
)
_TITLE = re.compile(r"(?:time[ _]?zone|zona horaria|\ball times(?: are)?(?: in)?)(.{1,50})", re.I)


def in_heading(text: str) -> tzinfo | None:
    """A named zone wins over an offset beside it, which is only that of the day of the export."""
    for name in _NAME.findall(text):
        try:
            return ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            continue
    if (offset := _OFFSET.search(text)) and int(offset[2]) <= 14:
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(size if offset[1] == "+" else -size)
    said = set(units.words(text))
    return UTC if said & {"utc", "gmt"} and not any(map(str.isdigit, said)) else None


def in_title(line: str) -> tzinfo | None:
    return in_heading(labelled[1]) if (labelled := _TITLE.search(line)) else None
