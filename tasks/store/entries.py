"""What an operator has told skerry through its pages: a file for each entry, with its outcome."""

import csv
import io
import secrets
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from pydantic import AwareDatetime, BaseModel, Field

from tasks.files import names_in, slug, write_atomically

Kind = Literal["out", "back", "level", "plan", "dip", "delivery", "struck"]
REVISING = ("out", "back", "level", "plan")


class Outcome(BaseModel):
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
    outcome: Outcome | None = None
    """Of its revision, once that has ended."""


def entries_folder(home: Path, site: str) -> Path:
    return home / "entries" / slug(site)


def keep_entry(home: Path, site: str, entry: Entry) -> None:
    folder = entries_folder(home, site)
    write_atomically(folder / f"{entry.id}.json", entry.model_dump_json(indent=1).encode())
    if entry.kind not in REVISING:
        write_atomically(folder / "tank.csv", _tank_log(home, site).encode())


def entries_of(home: Path, site: str) -> Iterator[Entry]:
    """The newest first. One that is damaged, or from a newer skerry, is passed over."""
    folder = entries_folder(home, site)
    for name in reversed(names_in(folder)):
        with suppress(OSError, ValueError):
            if name.endswith(".json"):
                yield Entry.model_validate_json((folder / name).read_bytes())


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
