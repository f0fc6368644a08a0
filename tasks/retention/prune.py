"""Removing what has outlived a home's retention.

Whatever names a file goes before the file does, so a kill at any moment leaves a sound home.
"""

import os
import re
import shutil
from collections import Counter
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

from tasks.errors import Unavailable
from tasks.files import names_in
from tasks.ingest.sources import archive, raw
from tasks.ingest.sources.services import cache
from tasks.retention import needed
from tasks.retention.needed import needed_inputs
from tasks.retention.policy import Retention, amended, store_policy, stored_policy
from tasks.store.records import parse_id, record_ids, report_path

_DAY = timedelta(days=1)
# In an outage the cache stands in for the longest history that a site may ask for, 400 days.
_CACHE_LASTS = timedelta(days=410)
_RAW = re.compile(r"[0-9a-f]{64}(\.gz)?")
_PARTIAL = re.compile(r"\.[0-9a-f]{12}\.partial")


@dataclass
class Pruned:
    policy: Retention
    is_dry_run: bool = False
    counts: Counter[str] = field(default_factory=Counter)
    sizes: Counter[str] = field(default_factory=Counter)
    """In bytes, by the kind of thing."""
    remarks: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    """What should have gone and could not."""

    def words(self) -> str:
        freed = "Would free" if self.is_dry_run else "Freed"
        parts = ", ".join(f"{kind} ({count:,})" for kind, count in self.counts.items())
        done = f"{freed} {self.sizes.total() / 1e6:,.1f} MB: {parts}."
        more = [f"{len(self.faults) - 3:,} more could not be pruned."] * (len(self.faults) > 3)
        said = [done if parts else "Nothing to prune.", self.policy.words()]
        return " ".join([*said, *dict.fromkeys(self.remarks), *self.faults[:3], *more])


def prune_home(home: Path) -> str:
    """Prune by the stored policy, which the first call writes. Gives what to put in the log."""
    if (policy := stored_policy(home)) is None:
        store_policy(home, policy := amended(None, datetime.now(UTC)))
    return prune(home, policy).words()


def prune(
    home: Path, policy: Retention, *, dry_run: bool = False, now: datetime | None = None
) -> Pruned:
    pruned = Pruned(policy, dry_run)
    if policy.days:
        now = now or datetime.now(UTC)
        try:
            _Sweep(home, pruned, now, now - policy.days * _DAY).run()
        except OSError as error:
            pruned.faults.append(_fault(error.filename or home, error))
    return pruned


@dataclass
class _Sweep:
    home: Path
    pruned: Pruned
    now: datetime
    cutoff: datetime

    def run(self) -> None:
        self._of_records()
        self._partial_files()
        self._errors()
        replies = self._cache()
        in_use = self._archive() | {reply.sha256 for reply in replies}
        try:
            cached = {reply.url for reply in replies}
            self._raw(in_use | needed_inputs(self.home, self._is_expired, cached))
        except Unavailable as error:
            self.pruned.faults.append(f"raw/ is not pruned, as a record cannot be read: {error}")

    def _is_expired(self, written: datetime, cutoff: datetime | None = None) -> bool:
        return written < (cutoff or self.cutoff) and self.pruned.policy.covers(written)

    def _is_old_record(self, record_id: str) -> bool:
        """By its id, which a restored backup keeps. A plan made far ahead ages from its day."""
        if (parts := parse_id(record_id)) is None or parts.made_at is None:
            return False
        return self._is_expired(parts.made_at) and parts.day < self.cutoff.date()

    def _of_records(self) -> None:
        pages = set(names_in(self.home / "reports"))
        for record_id in filter(self._is_old_record, record_ids(self.home)):
            # Joined as text, since most are long gone and a year has thousands.
            if os.path.lexists(f"{self.home}/runs/{record_id}/draws.parquet"):
                self._remove(self.home / "runs" / record_id / "draws.parquet", "draws")
            if f"{record_id}.html" in pages:
                page = report_path(self.home, record_id)
                # One that `skerry report` has made again was wanted lately.
                if _written(page) < self.cutoff:
                    self._remove(page, "reports")
        for name in filter(self._is_old_record, names_in(self.home / "data-docs")):
            self._remove(self.home / "data-docs" / name, "Data Docs")

    def _partial_files(self) -> None:
        folders = [self.home / name for name in ("", "raw", "cache", "reports", "given_up")]
        for folder in (*folders, *self._archive_folders()):
            for name in filter(_PARTIAL.fullmatch, names_in(folder)):
                if self._is_expired(_written(folder / name), self.now - _DAY):
                    self._remove(folder / name, "partial files")

    def _errors(self) -> None:
        """Prefect leaves a file for each run that fails, and never removes it."""
        folder = self.home / "prefect" / "storage"
        for name in names_in(folder):
            if self._is_expired(_written(folder / name)):
                self._remove(folder / name, "errors of failed runs")

    def _cache(self) -> list[cache.Held]:
        """Gives the entries that stay."""
        cutoff, replies = min(self.cutoff, self.now - _CACHE_LASTS), []
        for path, reply in cache.every(self.home):
            if not (self._is_expired(reply.known_at, cutoff) and self._remove(path, "downloads")):
                replies.append(reply)
        return replies

    def _archive(self) -> set[str]:
        """Gives the checksums of the entries that stay."""
        checksums = set()
        for folder in self._archive_folders():
            spare = needed.unneeded(folder, self.pruned.policy, self.cutoff, self.now)
            for entry in archive.read(folder, archive.names_in(folder)):
                if not (entry.name in spare and self._remove(folder / entry.name, "forecasts")):
                    checksums |= {sha256 for _, sha256 in entry.files}
        return checksums

    def _raw(self, needed: set[str]) -> None:
        lock = nullcontext() if self.pruned.is_dry_run else raw.removal_lock(self.home)
        for name in filter(_RAW.fullmatch, names_in(self.home / "raw")):
            # Only an earlier release left a copy uncompressed, whatever its date now says.
            is_spared = self.pruned.policy.since and not name.endswith(".gz")
            if name[:64] in needed or is_spared:
                continue
            if self._is_expired(_written(path := self.home / "raw" / name)):
                with lock:
                    # A run may have taken it up just now.
                    if self._is_expired(_written(path)):
                        self._remove(path, "raw inputs")

    def _archive_folders(self) -> Iterator[Path]:
        return (self.home / "forecasts" / name for name in names_in(self.home / "forecasts"))

    def _remove(self, path: Path, kind: str) -> bool:
        inside = path.relative_to(self.home)
        for part in (*reversed(inside.parents[:-1]), inside):
            if (self.home / part).is_symlink():
                top = inside.parts[0]
                self.pruned.remarks.append(
                    f"Files behind the symbolic link at {top}/ are not pruned."
                )
                return False
        try:
            size = size_of_folder(path) if path.is_dir() else path.stat().st_size
            if not self.pruned.is_dry_run:
                (shutil.rmtree if path.is_dir() else Path.unlink)(path)
        except FileNotFoundError:
            return True  # Another site's run is pruning too.
        except OSError as error:
            self.pruned.faults.append(_fault(path, error))
            return False
        self.pruned.counts[kind] += 1
        self.pruned.sizes[kind] += size
        return True


def _written(path: Path) -> datetime:
    try:
        return datetime.fromtimestamp(path.lstat().st_mtime, UTC)
    except FileNotFoundError:
        return datetime.max.replace(tzinfo=UTC)


def size_of_folder(folder: Path) -> int:
    size = 0
    for top, _, names in os.walk(folder):
        for name in names:
            with suppress(OSError):
                size += os.lstat(f"{top}/{name}").st_size
    return size


def _fault(path: Path, error: OSError) -> str:
    return f"Cannot prune {path}: {error.strerror or error}. Check its permissions."
