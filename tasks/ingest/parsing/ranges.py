"""Cells that give both ends of an interval, such as `2016-05-03 14:00 to 15:00`."""

import re
from collections.abc import Sequence

from tasks.ingest.parsing import stamps

_BETWEEN = r" to | a | - | ?[\u2013\u2014] ?|/| ?- ?(?=\S+[ T]\d)"
_PARTED = re.compile(rf"(.*?\d[:.h]\d\d\S*?(?: ?[AP]M)?)(?:{_BETWEEN})(\d.*)", re.IGNORECASE)
_LIKE_AN_OFFSET = re.compile(r"(.*\d:\d\d) ?-(\d\d?:\d\d)")


def _plain(cell: str) -> str:
    return " ".join(cell.split())


def is_clock_range(cell: str) -> bool:
    parts = _PARTED.fullmatch(_plain(cell))
    return parts is not None and all(map(stamps.is_clock, parts.groups()))


def split(cells: Sequence[str]) -> tuple[list[str], list[str]] | None:
    """The starts and the ends, or None for a column of plain times."""
    pattern = _PARTED
    if not any(pattern.fullmatch(_plain(cell)) for cell in cells[:3]):
        # In 14:00-15:00 the second part could be a UTC offset, but those do not keep changing.
        pattern = _LIKE_AN_OFFSET
        if len({m[2] for cell in cells[:50] if (m := pattern.fullmatch(cell))}) <= 2:
            return None
    cells = [_plain(cell) for cell in cells]
    found = [m.groups() if (m := pattern.fullmatch(cell)) else (cell, "") for cell in cells]
    ends = [
        f"{stamps.date_part(start)} {end}" if stamps.is_clock(end) else end for start, end in found
    ]
    return [start for start, _ in found], ends
