"""Every issued forecast that was seen, with the time it became known."""

import hashlib
import json
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from tasks.files import write_atomically
from tasks.ingest.keys.source import Place, Source
from tasks.ingest.series import Series
from tasks.ingest.sources import raw


@dataclass(frozen=True)
class Entry:
    known_at: datetime
    first: datetime
    last: datetime
    files: tuple[tuple[str, str], ...]
    """The origin and checksum of each raw input."""

    def raws(self, home: Path) -> list[raw.Raw]:
        """Empty if any of the kept bytes are gone."""
        found = [(origin, raw.kept(sha256, home)) for origin, sha256 in self.files]
        raws = [raw.Raw(origin, content, self.known_at) for origin, content in found if content]
        return raws if len(raws) == len(found) else []


def _folder(source: Source, place: Place, home: Path) -> Path:
    # Two sites may share a home and both call their file forecast.csv.
    identity = (
        source.path,
        source.island,
        source.curve,
        f"{place.latitude:.4f},{place.longitude:.4f}",
    )
    digest = hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:16]
    return home / "forecasts" / f"{source.service or 'file'}-{digest}"


def add(series: Series, known_at: datetime, source: Source, place: Place, home: Path) -> None:
    """A forecast seen again keeps the time at which it was first seen."""
    files = tuple((item.origin, item.sha256) for item in series.inputs)
    before = [entry for entry in entries(source, place, home) if entry.known_at <= known_at]
    if before and [sha for _, sha in before[-1].files] == [sha for _, sha in files]:
        return
    record = {
        "known_at": known_at.isoformat(),
        "first": series.times[0].isoformat(),
        "last": (series.times[-1] + series.interval).isoformat(),
        "files": files,
    }
    name = f"{known_at.astimezone(UTC):%Y%m%dT%H%M%S%f}-{files[0][1][:12]}.json"
    write_atomically(_folder(source, place, home) / name, json.dumps(record).encode())


def entries(source: Source, place: Place, home: Path) -> list[Entry]:
    """Oldest first. A damaged record counts as a forecast that was never seen."""
    found = []
    for path in sorted(_folder(source, place, home).glob("*.json")):
        try:
            record = json.loads(path.read_bytes())
            known_at, first, last = (
                datetime.fromisoformat(record[k]) for k in ("known_at", "first", "last")
            )
            found.append(Entry(known_at, first, last, tuple((o, s) for o, s in record["files"])))
        except (OSError, ValueError, KeyError, TypeError):
            continue
    return found
