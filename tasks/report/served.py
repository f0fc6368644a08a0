"""The pages that `skerry serve` shows. They come from Parquet, and so never hold the store."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from zoneinfo import ZoneInfo

from tasks.errors import BadInput
from tasks.files import link_folder
from tasks.report import text_tables
from tasks.report.addresses import data_docs_path
from tasks.report.advice import advice_box, with_advice
from tasks.report.page import write_stored_page
from tasks.report.render import rendered
from tasks.site.model import Site
from tasks.store.link_files import last_word
from tasks.store.records import Row, issued_run, parse_id, read_record, report_path, slug
from tasks.store.sites import readable_runs, run_ids_by_site

_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,200}")


class NotFound(BadInput):
    pass


@dataclass(frozen=True)
class _Known:
    name: str
    zone: ZoneInfo

    @property
    def slug(self) -> str:
        return slug(self.name)

    def day(self, after: int = 0) -> date:
        return datetime.now(UTC).astimezone(self.zone).date() + timedelta(days=after)


def notice(text: str) -> str:
    return _page("notice", text=text)


def _page(kind: str, **context: Any) -> str:
    return rendered("served.html.j2", {}, kind=kind, **context)


@dataclass(frozen=True)
class Pages:
    home: Path
    served: Sequence[Site]
    """They have a page before their first run."""

    def index(self) -> str:
        sites = [
            (site, [(day, self._current(site, day)) for day in (site.day(), site.day(+1))])
            for site in self._sites().values()
        ]
        # A run's id has no dot. Every other kind of page has one.
        others = sorted(each.stem for each in (self.home / "reports").glob("*.*.html"))
        return _page("index", sites=sites, others=others)

    def plan(self, site: str, day: str | None = None) -> str:
        """The plan in force on a day. With no day, today's, or tomorrow's if that is the first."""
        known = self._site(site)
        named = {None: known.day(), "today": known.day(), "tomorrow": known.day(+1)}
        try:
            wanted = named.get(day) or date.fromisoformat(str(day))
        except ValueError:
            raise NotFound(f"{day} is no date. Write it as 2026-03-01.") from None
        run = self._current(known, wanted)
        if run is None and day is None:
            run = self._current(known, known.day(+1))
        # An older plan at this address would pass for the day's.
        page = _page("no plan", site=known, day=wanted)
        page = self._with_bar(known, run, lacks_today=run["day"] != wanted) if run else page
        if wanted != known.day() or not self._is_linked(known):
            return page
        return with_advice(page, known.slug, self.advice(site))

    def advice(self, site: str) -> str:
        return advice_box(last_word(link_folder(self.home, self._site(site).name)))

    def _is_linked(self, site: _Known) -> bool:
        served = [each.link is not None for each in self.served if each.name == site.name]
        return any(served) if served else link_folder(self.home, site.name).exists()

    def runs(self, site: str, month: str | None = None) -> str:
        known, ids = self._site(site), run_ids_by_site(self.home).get(site, [])
        month_of = {each: f"{parts.day:%Y-%m}" for each in ids if (parts := parse_id(each))}
        months = sorted(set(month_of.values()), reverse=True)
        month = month or next(iter(months), "")
        runs = readable_runs(self.home, [each for each in ids if month_of[each] == month])
        rows = []
        for run in sorted(runs, key=lambda run: (run["day"], run["created_at"]), reverse=True):
            has_docs = data_docs_path(self.home, run["run_id"]).exists()
            rows.append((run, text_tables.headline({"runs": [run]}), has_docs))
        return _page("runs", site=known, rows=rows, months=months, month=month)

    def report(self, name: str) -> str:
        for site, ids in run_ids_by_site(self.home).items():
            if name in ids:
                run = read_record(self.home, name, ["runs"])["runs"][0]
                return self._with_bar(self._site(site), run)
        return self._file(name, report_path(self.home, name), "There is no such report.")

    def data_docs(self, name: str) -> str:
        cause = "There are no Data Docs of that run. Those of old runs are not kept."
        return self._file(name, data_docs_path(self.home, name), cause)

    def _file(self, name: str, path: Path, lack: str) -> str:
        if _NAME.fullmatch(name):
            # A link could lead to any file of the machine. The folder of all pages may be one.
            top, *rest = path.relative_to(self.home).parts
            with suppress(OSError):
                if path.resolve() == (self.home / top).resolve().joinpath(*rest):
                    return path.read_text("utf-8", errors="replace")
        raise NotFound(lack)

    def _with_bar(self, site: _Known, run: Row, *, lacks_today: bool = False) -> str:
        """A run's report, under a line that says whether it is the one to follow."""
        run_id, current = run["run_id"], self._current(site, run["day"])
        try:
            page = self._file(run_id, report_path(self.home, run_id), "")
        except NotFound:
            # It was pruned, or its run was killed before it was written.
            with TemporaryDirectory() as scratch:
                path = Path(scratch, "page.html")
                write_stored_page(path, run_id, partial(read_record, self.home))
                page = path.read_text("utf-8")
        bar = rendered(
            "served_bar.html.j2",
            {},
            site=site,
            run=run,
            is_replaced=bool(current and current["run_id"] != run_id and run["kind"] == "plan"),
            lacks_today=lacks_today,
            has_docs=data_docs_path(self.home, run_id).exists(),
        )
        return page.replace("<main>", f"<main>{bar}", 1)

    def _current(self, site: _Known, day: date) -> Row | None:
        record = issued_run(self.home, site.name, day, [])
        return record["runs"][0] if record else None

    def _sites(self) -> dict[str, _Known]:
        found = {
            key: _Known(run["site"], ZoneInfo(run["timezone"]))
            for key, ids in run_ids_by_site(self.home).items()
            if (run := next(readable_runs(self.home, ids), None))
        }
        for word in filter(None, map(last_word, (self.home / "link").glob("*"))):
            found[slug(word["site"])] = _Known(word["site"], ZoneInfo(word["timezone"]))
        found |= {
            slug(each.name): _Known(each.name, ZoneInfo(each.timezone)) for each in self.served
        }
        return dict(sorted(found.items()))

    def _site(self, key: str) -> _Known:
        if site := self._sites().get(key):
            return site
        raise NotFound("There is no such site.")
