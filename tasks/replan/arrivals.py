"""Noticing the state files that arrive in a site's `state_folder`, and the time each is for."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path

from tasks.errors import SkerryError
from tasks.schedule.state_file import StateFile
from tasks.site.day import in_utc, local_date, local_moment, next_step
from tasks.site.document import read_document
from tasks.site.load import SiteFile
from tasks.site.refusals import parse_settings
from tasks.store.records import issued_run

Stamp = tuple[int, int]
"""When a file was last written, in nanoseconds, and its size."""


class Arrivals:
    def __init__(self, file: SiteFile, home: Path) -> None:
        assert file.site.state_folder
        self.site, self.home = file.site, home
        self.folder = file.path.parent / file.site.state_folder
        self._last = self._stamps()
        self._done = {p: stamp for p, stamp in self._last.items() if not self._was_missed(p, stamp)}

    def new(self) -> Iterator[tuple[Path, datetime]]:
        """Oldest first. A file comes again at the next call if the caller stops at it."""
        last, self._last = self._last, self._stamps()
        for path, stamp in sorted(self._last.items(), key=lambda item: item[1]):
            # One that changed since the last look may still be being written.
            if stamp == last.get(path) and stamp != self._done.get(path):
                moment = self._moment(path, stamp)
                if not self._is_for_the_days_run(path, moment):
                    yield path, moment
                self._done[path] = stamp

    def _stamps(self) -> dict[Path, Stamp]:
        found = {}
        for path in self.folder.glob("[!.]*"):
            with suppress(OSError):
                if path.suffix.lower() in (".yaml", ".yml"):
                    status = path.stat()
                    found[path] = status.st_mtime_ns, status.st_size
        return found

    def _moment(self, path: Path, stamp: Stamp) -> datetime:
        """Its `at`; else the start of the day that it is named after; else when it was written."""
        # The revision itself reports what is wrong with the file.
        with suppress(SkerryError, ValueError):
            if at := parse_settings(StateFile, read_document(path)).at:
                return in_utc(self.site, at)
        with suppress(ValueError, OverflowError):
            return local_moment(self.site, date.fromisoformat(path.stem))
        return min(_written(stamp), datetime.now(UTC))

    def _planned_at(self, day: date) -> datetime | None:
        plan = issued_run(self.home, self.site.name, day, [])
        return plan["runs"][0]["created_at"] if plan else None

    def _is_for_the_days_run(self, path: Path, moment: datetime) -> bool:
        day = local_date(self.site, moment)
        with suppress(SkerryError):
            return path.name == f"{day}.yaml" and self._planned_at(day) is None
        return False

    def _was_missed(self, path: Path, stamp: Stamp) -> bool:
        """It came while nobody was watching, after the current plan of a day that is not over."""
        with suppress(SkerryError):
            day = next_step(self.site, self._moment(path, stamp))[0].date
            if day >= local_date(self.site) and (planned_at := self._planned_at(day)):
                return planned_at < _written(stamp)
        return False


def _written(stamp: Stamp) -> datetime:
    return datetime.fromtimestamp(stamp[0] / 1e9, UTC)
