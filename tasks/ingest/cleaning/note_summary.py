"""Many notes as a few sentences."""

import math
from collections.abc import Iterable
from datetime import datetime
from zoneinfo import ZoneInfo

from tasks.ingest.series import Note

_SHOWN = 3


def local(moment: datetime, zone: str) -> str:
    return f"{moment.astimezone(ZoneInfo(zone)):%Y-%m-%d %H:%M}"


def when(notes: Iterable[Note], zone: str) -> str:
    """The newest first, as those are the ones that somebody can still act on."""
    spans = sorted({(n.start, n.end) for n in notes if n.start and n.end}, reverse=True)
    shown = []
    for start, end in spans[:_SHOWN]:
        first, last = local(start, zone), local(end, zone)
        shown.append(f"{first} to {last.removeprefix(first[:11])}")
    more = f" and {len(spans) - _SHOWN} more" if len(spans) > _SHOWN else ""
    return f"{', '.join(shown)}{more} ({zone})" if shown else ""


def _moment(note: Note) -> float:
    return note.start.timestamp() if note.start else math.inf


def digest(notes: Iterable[Note], zone: str) -> list[tuple[str, str | None, str]]:
    """One sentence for each kind and column, with that kind and column."""
    groups: dict[tuple[str, str | None], dict[str, list[Note]]] = {}
    for note in notes:
        groups.setdefault((note.kind, note.column), {}).setdefault(note.detail, []).append(note)
    found = []
    for (kind, column), details in groups.items():
        newest = sorted(details.items(), key=lambda item: -max(map(_moment, item[1])))
        parts = [
            f"{detail}, at {times}" if (times := when(alike, zone)) else detail
            for detail, alike in newest[:_SHOWN]
        ]
        if len(details) > _SHOWN:
            parts.append(f"and {len(details) - _SHOWN} more")
        found.append((kind, column, f"{column + ': ' if column else ''}{'; '.join(parts)}"))
    return found
