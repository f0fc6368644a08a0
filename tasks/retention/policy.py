"""How long a home keeps what it does not need. Its sites share raw/, so they share this too."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from tasks.errors import BadInput, Unavailable
from tasks.files import write_atomically

VERSION = 1
DEFAULT_DAYS = 30
MOST_DAYS = 36500


@dataclass(frozen=True)
class Retention:
    days: int | None
    """None if retention is off."""
    since: datetime | None
    """What was written before this is left alone. None if that is pruned too."""

    def covers(self, written: datetime) -> bool:
        return self.since is None or written >= self.since

    def words(self) -> str:
        if self.days is None:
            return "Retention is off. `skerry prune --days N` turns it on."
        kept = f"Working files are kept for {self.days} day{'s' * (self.days != 1)}."
        if self.since is None:
            return kept
        return (
            f"{kept} Those from before {self.since.astimezone(UTC):%Y-%m-%d %H:%M} UTC stay "
            "until `skerry prune --include-existing`."
        )

    def as_json(self) -> dict[str, object]:
        return {"days": self.days, "since": self.since and self.since.isoformat()}


def policy_path(home: Path) -> Path:
    return home / "retention.json"


def stored_policy(home: Path) -> Retention | None:
    """None before the first prune. A file in doubt is refused: a guess might remove too much."""
    path = policy_path(home)
    try:
        record = json.loads(path.read_bytes())
        if record["version"] > VERSION:
            raise Unavailable(f"{path} was written by a newer skerry. Upgrade skerry.")
        days, since = record["days"], record["since"]
        if days is not None and not (type(days) is int and 1 <= days <= MOST_DAYS):
            raise ValueError(f"days should be a whole number from 1 to {MOST_DAYS}")
        since = None if since is None else datetime.fromisoformat(since).astimezone(UTC)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ValueError, KeyError, TypeError, OverflowError) as error:
        raise Unavailable(
            f"Cannot read {path} ({type(error).__name__}: {error}), so nothing is pruned. "
            "Delete it, and choose again with `skerry prune --days N`."
        ) from error
    return Retention(days, since)


def store_policy(home: Path, policy: Retention) -> None:
    record = {"version": VERSION} | policy.as_json()
    write_atomically(policy_path(home), f"{json.dumps(record, indent=1)}\n".encode())


def amended(
    stored: Retention | None, now: datetime, days: int | None = None, include_existing: bool = False
) -> Retention:
    """Retention that is turned on applies from `now`, unless it is asked to reach further back."""
    if stored and stored.days is None and days is None:
        if include_existing:
            raise BadInput("Retention is off in this home. Give --days too, to turn it on.")
        return stored
    before = stored if stored and stored.days else Retention(DEFAULT_DAYS, now)
    return Retention(days or before.days, None if include_existing else before.since)


def describe(home: Path) -> dict[str, object]:
    """`days`, `since`, `is_stored` and `words`. It writes nothing."""
    if policy := stored_policy(home):
        return policy.as_json() | {"is_stored": True, "words": policy.words()}
    words = (
        f"From the next daily plan on, working files are kept for {DEFAULT_DAYS} days. "
        "Earlier ones stay until `skerry prune --include-existing`."
    )
    return {"days": DEFAULT_DAYS, "since": None, "is_stored": False, "words": words}
