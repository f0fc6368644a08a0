"""Every issued forecast that was seen, with the time it became known.

An entry's name begins with that time, so the entries of a span are found without reading others.
"""

import hashlib
import json
import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime, time, timedelta
from itertools import groupby
from pathlib import Path
from zoneinfo import ZoneInfo

from tasks.errors import Unavailable
from tasks.files import names_in as all_names_in
from tasks.files import write_atomically
from tasks.ingest.keys.source import Place, Source
from tasks.ingest.series import Series
from tasks.ingest.sources import raw

_NAME = re.compile(r"\d{8}T\d{12}-\w+\.json")
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Entry:
    known_at: datetime
    first: datetime
    last: datetime
    files: tuple[tuple[str, str], ...]
    """The origin and checksum of each raw input."""
    name: str = ""

    def raws(self, home: Path) -> list[raw.Raw]:
        """Empty if any of the kept bytes are gone."""
        found = [(origin, raw.kept(sha256, home)) for origin, sha256 in self.files]
        raws = [raw.Raw(origin, content, self.known_at) for origin, content in found if content]
        return raws if len(raws) == len(found) else []


@dataclass(frozen=True)
class Routine:
    """When a site plans, which decides the forecast that stands for each day."""

    timezone: str
    due_minutes: int
    """After midnight: by then the run has fetched its forecast for the next day."""
    lookahead_h: float

    def due(self, day: date) -> datetime:
        return self._midnight(day) + timedelta(minutes=self.due_minutes)

    def by_day(self, names: Iterable[str]) -> Iterator[tuple[date, list[str]]]:
        zone = ZoneInfo(self.timezone)
        for day, own in groupby(names, lambda name: known_at(name).astimezone(zone).date()):
            yield day, list(own)

    def best_first(self, folder: Path, day: date, names: list[str]) -> Iterator[Entry]:
        """Of one day's entries, first the one that the next day's plan would have had.

        One that came later is better than any plan's, and would make the errors look too small.
        One that a revision fetched may end before the next day does.
        """
        in_time = count_by(names, self.due(day))
        end = self._midnight(day + 2 * _DAY).astimezone(UTC) + timedelta(hours=self.lookahead_h)
        short = []
        for entry in read(folder, [*reversed(names[:in_time]), *names[in_time:]]):
            if entry.last >= end:
                yield entry
            else:
                short.append(entry)
        yield from sorted(short, key=lambda entry: end - entry.last)

    def _midnight(self, day: date) -> datetime:
        return datetime.combine(day, time(), ZoneInfo(self.timezone))


def folder_of(source: Source, place: Place, home: Path) -> Path:
    # Two sites may share a home and both call their file forecast.csv.
    position = f"{place.latitude:.4f},{place.longitude:.4f}"
    identity = (source.path, source.island, source.curve, position)
    digest = hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:16]
    return home / "forecasts" / f"{source.service or 'file'}-{digest}"


def add(series: Series, known_at: datetime, source: Source, place: Place, home: Path) -> None:
    """A forecast seen again keeps the time at which it was first seen."""
    files = tuple((item.origin, item.sha256) for item in series.inputs)
    folder = folder_of(source, place, home)
    before = next(read(folder, reversed(names_in(folder, until=known_at))), None)
    if before and [sha for _, sha in before.files] == [sha for _, sha in files]:
        return
    record = {
        "known_at": known_at.isoformat(),
        "first": series.times[0].isoformat(),
        "last": (series.times[-1] + series.interval).isoformat(),
        "files": files,
    }
    name = f"{_stamp(known_at)}-{files[0][1][:12]}.json"
    write_atomically(folder / name, json.dumps(record).encode())


def names_in(
    folder: Path, since: datetime | None = None, until: datetime | None = None
) -> list[str]:
    """Oldest first. They begin with the last one before `since`, which was then the newest."""
    names = list(filter(_NAME.fullmatch, all_names_in(folder)))
    names = names[: count_by(names, until)] if until else names
    return names[max(count_by(names, since) - 1, 0) :] if since else names


def count_by(names: list[str], moment: datetime) -> int:
    """How many of the sorted names were known by then."""
    return bisect_left(names, _stamp(moment + timedelta.resolution))


def known_at(name: str) -> datetime:
    return datetime.fromisoformat(f"{name[:15]}.{name[15:21]}Z")


def _stamp(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y%m%dT%H%M%S%f}"


def read(folder: Path, names: Iterable[str]) -> Iterator[Entry]:
    """Each as it is asked for. A damaged record counts as a forecast that was never seen."""
    for name in names:
        try:
            record = json.loads((folder / name).read_bytes())
            seen, first, last = (
                datetime.fromisoformat(record[k]) for k in ("known_at", "first", "last")
            )
            entry = Entry(seen, first, last, tuple((o, s) for o, s in record["files"]), name)
        except (OSError, ValueError, KeyError, TypeError):
            continue
        yield entry


def note_routine(routine: Routine, folder: Path) -> None:
    """Retention knows no site, and learns from these notes which entries to keep."""
    content = json.dumps(asdict(routine)).encode()
    path = folder / f"{hashlib.sha256(content).hexdigest()[:12]}.routine"
    # A folder that cannot be written cannot be thinned either, and its forecasts are still good.
    with suppress(OSError, Unavailable):
        if folder.is_dir() and not (path.is_file() and path.read_bytes() == content):
            write_atomically(path, content)


def routines(folder: Path) -> list[Routine]:
    """Of every site that has read the folder. Empty if any of them is in doubt."""
    try:
        return [Routine(**json.loads(path.read_bytes())) for path in folder.glob("*.routine")]
    except (OSError, ValueError, TypeError):
        return []
