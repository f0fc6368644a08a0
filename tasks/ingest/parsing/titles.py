"""What the lines above a table say of it."""

import re
from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import Literal

from tasks.ingest.parsing import decimals, units

_SPAN = r"(?:(?:the|each|an?) )?(?:\w+ )?(?:period|interval|hour)s?"
# With a date after it, "End of period" is the end of the export.
_MARK = re.compile(
    rf"\b(?:(end|start|beginning|middle) of {_SPAN}|(?:period|interval|hour)[- ](end|beginn)ing)"
    r"\b(?!\W*(?:\d|[a-z]{3,9}\.? \d))",
    re.IGNORECASE,
)
Marks = Literal["instant", "start", "end", "change"]


def said_of(name: str, lines: Sequence[str]) -> Iterator[str]:
    """What follows a name, as in `load in kW`, `load: kW`, `"load": "kW"` or `load [kW]`."""
    pattern = rf"(?:^|[#,;:{{\t])[ \"]*{re.escape(name)}\"?(?: in |\s*[:=(\[\t])[\s\"]*"
    for line in lines:
        yield from re.findall(rf"{pattern}([^\t,;\"()\[\]}}]+)", line, re.IGNORECASE)


def unit_of(name: str, lines: Sequence[str]) -> str | None:
    # A lone letter is as likely to be a name, as in "Unit: C".
    found = {units.find(text) for text in said_of(name, lines) if text.strip() not in "CFKLcfkl"}
    found.discard(None)
    return found.pop() if len(found) == 1 else None


def marks(lines: Sequence[str]) -> tuple[Marks, str] | None:
    """What each time marks, and the words that say so."""
    found: dict[Marks, str] = {}
    for said in _MARK.finditer("\n|".join(lines)):
        word = (said[1] or said[2]).lower()
        found["end" if word == "end" else "instant" if word == "middle" else "start"] = said[0]
    return found.popitem() if len(found) == 1 else None


def station_offset(titles: Sequence[list[str]]) -> timedelta | None:
    """From a line of station, name, state, UTC offset, latitude, longitude and height."""
    for title in reversed(titles):
        numbers = [decimals.parse(cell.replace(",", ".")) for cell in title if cell]
        while numbers and numbers[-1] is None:
            numbers.pop()
        # Counted from the end, as an unquoted comma may split the station's name.
        hours = numbers[-4] if len(numbers) >= 6 and None not in numbers[-4:] else None
        if hours is not None and -12 <= hours <= 14:
            return timedelta(hours=hours)
    return None
