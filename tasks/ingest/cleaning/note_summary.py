"""Many notes as a few sentences."""

from collections.abc import Iterable
from datetime import datetime
from zoneinfo import ZoneInfo

from tasks.ingest.series import Note

_SHOWN = 3


def local(moment: datetime, zone: str) -> str:
    return f"{moment.astimezone(ZoneInfo(zone)):%Y-%m-%d %H:%M}"


def when(notes: Iterable[Note], zone: str) -> str:
    spans = sorted({(note.start, note.end) for note in notes if note.start and note.end})
    shown = []
    for start, end in spans[:_SHOWN]:
        first, last = local(start, zone), local(end, zone)
        shown.append(f"{first} to {last.removeprefix(first[:11])}")
    more = f" and {len(spans) - _SHOWN} more" if len(spans) > _SHOWN else ""
    return f"{', '.join(shown)}{more} ({zone})" if shown else ""


def digest(notes: Iterable[Note], zone: str) -> list[tuple[str, str | None, str]]:
    """One sentence for each kind and column, with that kind and column."""
    groups: dict[tuple[str, str | None], dict[str, list[Note]]] = {}
    for note in notes:
        groups.setdefault((note.kind, note.column), {}).setdefault(note.detail, []).append(note)
    found = []
    for (kind, column), details in groups.items():
        parts = [
            f"{detail}, at {times}" if (times := when(alike, zone)) else detail
            for detail, alike in list(details.items())[:_SHOWN]
        ]
        if len(details) > _SHOWN:
            parts.append(f"and {len(details) - _SHOWN} more")
        found.append((kind, column, f"{column + ': ' if column else ''}{'; '.join(parts)}"))
    return found
