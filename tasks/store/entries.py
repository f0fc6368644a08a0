"""What an operator has told skerry through its pages: a file for each entry, with its outcome."""

import csv
import io
import secrets
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from pydantic import AwareDatetime, BaseModel, Field

from tasks.files import names_in, slug, write_atomically

Kind = Literal["out", "back", "level", "plan", "dip", "delivery", "struck"]
REVISING = ("out", "back", "level", "plan")


class RevisionResult(BaseModel):
    exit_code: int
    message: str = ""


class Entry(BaseModel):
    version: Literal[1] = 1
    id: str = Field(
        default_factory=lambda: f"{datetime.now(UTC):%Y%m%dT%H%M%S%f}-{secrets.token_hex(3)}"
    )
    time: AwareDatetime
    kind: Kind
    asset: str = ""
    value: float | None = None
    """A store's level over the full one, or litres."""
    until: AwareDatetime | None = None
    was_until: AwareDatetime | None = None
    """The end of the outage that was known before."""
    run_id: str | None = None
    """The run that was in force before."""
    undoes: str | None = None
    outcome: RevisionResult | None = None
    """Of its revision, once that has ended."""


def entries_folder(home: Path, site: str) -> Path:
    return home / "entries" / slug(site)


def keep_entry(home: Path, site: str, entry: Entry) -> None:
    folder = entries_folder(home, site)
    write_atomically(folder / f"{entry.id}.json", entry.model_dump_json(indent=1).encode())
    if entry.kind not in REVISING:
        write_atomically(folder / "tank.csv", _tank_log(home, site).encode())


def entries_of(home: Path, site: str) -> Iterator[Entry]:
    """The newest first. It passes over the `unreadable` ones, so that the pages still work."""
    return filter(None, map(_read, _paths(home, site)))


def unreadable(home: Path, site: str) -> list[Path]:
    """The entries that are damaged, or from a newer skerry."""
    return [each for each in _paths(home, site) if not _read(each)]


def _paths(home: Path, site: str) -> list[Path]:
    folder = entries_folder(home, site)
    return [folder / name for name in reversed(names_in(folder)) if name.endswith(".json")]


def _read(path: Path) -> Entry | None:
    try:
        return Entry.model_validate_json(path.read_bytes())
    except (OSError, ValueError):
        return None


def last_revising(home: Path, site: str) -> Entry | None:
    return next((each for each in entries_of(home, site) if each.kind in REVISING), None)


def tank_entries(home: Path, site: str) -> list[Entry]:
    """The dips and deliveries that stand, the oldest first."""
    every = [*entries_of(home, site)][::-1]
    struck = {each.undoes for each in every}
    return [each for each in every if each.kind in ("dip", "delivery") and each.id not in struck]


def _tank_log(home: Path, site: str) -> str:
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(("time", "dip_l", "delivery_l"))
    for each in tank_entries(home, site):
        litres = (each.value, "") if each.kind == "dip" else ("", each.value)
        writer.writerow((each.time.isoformat(timespec="seconds"), *litres))
    return text.getvalue()
