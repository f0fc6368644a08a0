"""The sites of a home and their runs. It is read from Parquet, and again only when that changes."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache, partial
from pathlib import Path
from threading import Lock
from zoneinfo import ZoneInfo

from tasks.errors import BadInput, Unavailable
from tasks.report.document.blocks import Link
from tasks.report.sheet.words import Words
from tasks.site.day import due_at
from tasks.site.load import SiteFile, stored_site
from tasks.site.model import Site
from tasks.store.link_files import last_word
from tasks.store.records import RecordId, Row, parse_id, read_record, record_ids, slug
from tasks.store.views import GOOD_STATUSES

_TIME_TO_PLAN = timedelta(hours=1)


class NotFound(BadInput):
    pass


@dataclass(frozen=True)
class Known:
    name: str
    zone: ZoneInfo
    site: Site | None = None
    """None if only its link has run here, or if this release would refuse its file."""
    path: str = ""
    overrides: tuple[str, ...] = ()

    @property
    def words(self) -> Words:
        return Words(self.site.language if self.site else None)

    def url(self, page: object = "") -> str:
        return f"/sites/{slug(self.name)}/{page}".rstrip("/")

    def link(self, text: object, page: object) -> Link:
        return Link(str(text), self.url(page))

    def day(self, after: int = 0) -> date:
        return datetime.now(UTC).astimezone(self.zone).date() + timedelta(days=after)

    def is_overdue(self, day: date) -> bool:
        """Whether its plan should be there by now."""
        return bool(self.site and datetime.now(UTC) > due_at(self.site, day) + _TIME_TO_PLAN)


class Catalogue:
    def __init__(self, home: Path, served: Sequence[Site | SiteFile]) -> None:
        """Those that are `served` have a page before their first run."""
        self.home, self._lock = home, Lock()
        self._served = {slug(each.name): each for each in map(_of_served, served)}
        self._seen: object = None
        self._ids: dict[str, RecordId | None] = {}
        self._by_site: dict[str, list[str]] = {}
        self._sites: dict[str, Known] = {}
        # A record never changes.
        self.row = lru_cache(4096)(partial(_run_row, home))
        self._planned = lru_cache(4096)(self._as_planned)

    def version(self) -> object:
        """It changes whenever a record or a link comes or goes."""
        folders = (self.home / each for each in ("runs", "link"))
        stamps = tuple(each.stat().st_mtime_ns if each.is_dir() else 0 for each in folders)
        # A folder's time is coarse, so one that has only just changed may do so again unseen.
        is_settled = datetime.now(UTC).timestamp() - max(stamps) / 1e9 > 2
        with self._lock:
            if stamps != self._seen:
                self._list()
                self._seen = stamps if is_settled else object()
            return self._seen

    def _list(self) -> None:
        self._ids = {
            e: self._ids[e] if e in self._ids else parse_id(e) for e in record_ids(self.home)
        }
        by_site = defaultdict(list)
        for name, parts in self._ids.items():
            if parts and parts.made_at and not parts.kind:
                by_site[parts.slug].append((parts.made_at, name))
        self._by_site = {k: [e for _, e in sorted(v, reverse=True)] for k, v in by_site.items()}
        found = {}
        for word in filter(None, map(last_word, (self.home / "link").glob("*"))):
            found[slug(word["site"])] = Known(word["site"], ZoneInfo(word["timezone"]))
        for key, ids in self._by_site.items():
            if key not in self._served and (
                run := next(filter(None, map(self._readable, ids)), None)
            ):
                own = run["site_path"], run["site_file"], tuple(run["overrides"] or ())
                found[key] = self._planned(run["site"], run["timezone"], *own)
        self._sites = dict(sorted((found | self._served).items()))

    def _as_planned(
        self, name: str, zone: str, path: str, text: str, overrides: tuple[str, ...]
    ) -> Known:
        return Known(name, ZoneInfo(zone), stored_site(path, text, overrides), path, overrides)

    def _readable(self, run_id: str) -> Row | None:
        with suppress(Unavailable):
            return self.row(run_id)
        return None

    def sites(self) -> dict[str, Known]:
        self.version()
        return self._sites

    def site(self, key: str) -> Known:
        if site := self.sites().get(key):
            return site
        raise NotFound("There is no such site.")

    def is_served(self, site: Known) -> bool:
        return slug(site.name) in self._served

    def run_ids(self, site: Known) -> list[str]:
        """The one that was made last comes first."""
        return self._by_site.get(slug(site.name), [])

    def site_of_run(self, run_id: str) -> Known | None:
        sites, parts = self.sites(), self._ids.get(run_id)
        return sites.get(parts.slug) if parts and parts.made_at and not parts.kind else None

    def attempts(self, site: Known, day: date) -> list[Row]:
        """The day's plans and revisions, good or not, the newest last."""
        stem = f"{slug(site.name)}_{day}_"
        rows = (self.row(each) for each in self.run_ids(site) if each.startswith(stem))
        own = (row for row in rows if (row["site"], row["kind"]) == (site.name, "plan"))
        return sorted(own, key=lambda row: (row["created_at"], row["run_id"]))

    def current(self, site: Known, day: date) -> Row | None:
        good = [row for row in self.attempts(site, day) if row["status"] in GOOD_STATUSES]
        return good[-1] if good else None

    def last_failure(self, site: Known, day: date) -> Row | None:
        """A run that made no plan, and that no good one has followed."""
        return next(
            (e for e in self.attempts(site, day)[-1:] if e["status"] not in GOOD_STATUSES), None
        )


def _run_row(home: Path, run_id: str) -> Row:
    return read_record(home, run_id, ["runs"])["runs"][0]


def _of_served(given: Site | SiteFile) -> Known:
    if isinstance(given, Site):
        return Known(given.name, ZoneInfo(given.timezone), given)
    site = given.site
    return Known(site.name, ZoneInfo(site.timezone), site, str(given.path), (*given.overrides,))
