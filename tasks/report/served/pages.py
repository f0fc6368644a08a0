"""The pages of a home. They come from Parquet, and so never hold the store."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote
from zoneinfo import ZoneInfo

from tasks.errors import BadInput, Unavailable
from tasks.files import link_folder
from tasks.report.addresses import data_docs_path
from tasks.report.document.blocks import (
    Alert,
    Block,
    Bullets,
    Code,
    Document,
    Html,
    Inline,
    Link,
    Section,
    Span,
    Table,
    Text,
)
from tasks.report.document.html import as_html, rendered
from tasks.report.run.headline import headline
from tasks.report.run.page import stored_document
from tasks.site.model import Site
from tasks.store.link_files import last_word
from tasks.store.records import (
    Row,
    issued_run,
    parse_id,
    read_record,
    readable_runs,
    report_path,
    run_ids_by_site,
    slug,
)
from tasks.store.warning_rows import lost_load

_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,200}")


class NotFound(BadInput):
    pass


@dataclass(frozen=True)
class _Known:
    name: str
    zone: ZoneInfo

    def link(self, text: object, page: object) -> Link:
        return Link(str(text), f"/sites/{slug(self.name)}/{page}".rstrip("/"))

    def day(self, after: int = 0) -> date:
        return datetime.now(UTC).astimezone(self.zone).date() + timedelta(days=after)


def notice(text: str) -> str:
    blocks: list[Block] = [Alert(text, is_grave=True), Text(Link("All sites", "/"))]
    return as_html(Document("This page cannot be shown", blocks))


@dataclass(frozen=True)
class Pages:
    home: Path
    served: Sequence[Site]
    """They have a page before their first run."""

    def index(self) -> str:
        rows = [
            (
                site.link(site.name, ""),
                *(self._standing(site, site.day(after)) for after in (0, 1)),
                site.link("Past runs", "runs"),
            )
            for site in self._sites().values()
        ]
        table = Table("", ("Site", "Today", "Tomorrow", "Reports and Data Docs"), rows, 4, "")
        # A run's id has no dot. Every other kind of page has one.
        others = sorted(each.stem for each in (self.home / "reports").glob("*.*.html"))
        links = Bullets([Link(name, f"/reports/{quote(name)}.html") for name in others])
        sites = table if rows else Text("This home has no runs yet.")
        return as_html(Document("Sites", [sites, Section("Other reports", [links])]))

    def _standing(self, site: _Known, day: date) -> Inline:
        if (record := issued_run(self.home, site.name, day, ["warnings"])) is None:
            return "No plan"
        run = record["runs"][0]
        marks = {
            f"revision {run['revision']}": run["revision"],
            "DEGRADED": run["degraded"],
            "UNSERVED LOAD": lost_load(record),
        }
        return site.link(day, day), *(f", {mark}" for mark, holds in marks.items() if holds)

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
        advice = []
        if wanted == known.day() and self._is_linked(known):
            word = last_word(link_folder(self.home, known.name))
            advice = [Html(advice_box(word, known.link("", "advice").url))]
        if run:
            return self._run_page(known, run, advice, lacks_today=run["day"] != wanted)
        # An older plan at this address would pass for the day's.
        causes: list[Inline] = [
            ("If a run failed, its cause is under ", known.link("past runs", "runs"), "."),
            ("A mistake in the site file shows in ", Code("skerry status"), "."),
        ]
        lack = Alert(f"There is no plan for {wanted}.", causes, is_grave=True, id="stale")
        return _served(Document(f"{known.name}, {wanted}", [lack]), advice, [self._bar(known)])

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
        rows: list[tuple[Inline, ...]] = []
        for run in sorted(runs, key=lambda run: (run["day"], run["created_at"]), reverse=True):
            report = Link(headline({"runs": [run]}), f"/reports/{run['run_id']}.html")
            made = f"{run['created_at'].astimezone(known.zone):%Y-%m-%d %H:%M}"
            rows.append(((report, " (a study)" * (run["kind"] == "study")), made, self._docs(run)))
        choice = _dotted(e if e == month else known.link(e, f"runs/{e}") for e in months)
        table = Table("", ("Report", "Made", "Checks"), rows, 3, "")
        blocks: list[Block] = [Text(choice or "There are none yet."), table]
        return _served(Document(f"{known.name}: past runs", blocks), [], [self._bar(known)])

    def report(self, name: str) -> str:
        for site, ids in run_ids_by_site(self.home).items():
            if name in ids:
                run = read_record(self.home, name, ["runs"])["runs"][0]
                return self._run_page(self._site(site), run, [])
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

    def _run_page(
        self, site: _Known, run: Row, advice: Sequence[Html], *, lacks_today: bool = False
    ) -> str:
        """Composed afresh, whichever release stored the run."""
        run_id, alerts = run["run_id"], list(self._whether_to_follow(site, run, lacks_today))
        try:
            document = stored_document(run_id, partial(read_record, self.home))
        except Unavailable:
            # The page that was written with a damaged record still serves, but can show no alert.
            if not any(each.is_grave for each in alerts):
                with suppress(NotFound):
                    return self._file(run_id, report_path(self.home, run_id), "")
            raise
        return _served(document, advice, [self._bar(site, *self._docs(run)), *alerts])

    def _whether_to_follow(self, site: _Known, run: Row, lacks_today: bool) -> Iterator[Alert]:
        day, today, current = run["day"], site.day(), self._current(site, run["day"])
        alert = partial(Alert, id="stale")
        if current and current["run_id"] != run["run_id"] and run["kind"] == "plan":
            other = site.link("Open the one that is.", day)
            yield alert((f"This is not the plan in force for {day}. ", other), is_grave=True)
        elif lacks_today:
            yield alert(f"Today, {today}, has no plan. This is tomorrow's.", is_grave=True)
        elif day != today:
            yield alert(
                f"This is for {'tomorrow' if day == site.day(1) else day}. Today is {today}."
            )

    def _bar(self, site: _Known, *more: Link) -> Text:
        pages = {"Today": "today", "Tomorrow": "tomorrow", "Past runs": "runs"}
        links = (site.link(text, page) for text, page in pages.items())
        return Text(_dotted([Link("Sites", "/"), *links, *more]), "notice")

    def _docs(self, run: Row) -> tuple[Link, ...]:
        has_docs = data_docs_path(self.home, run["run_id"]).exists()
        return (Link("Data Docs", f"/data-docs/{run['run_id']}/"),) if has_docs else ()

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


def _served(document: Document, advice: Sequence[Html], above: Sequence[Block]) -> str:
    document = replace(document, above=[*advice, *above])
    if advice:
        return as_html(document, style="served/advice.css", script="served/advice.js")
    return as_html(document)


def _dotted(parts: Iterable[Span]) -> tuple[Span, ...]:
    return tuple(span for part in parts for span in (" · ", part))[1:]


def advice_box(word: dict[str, Any] | None, source: str = "") -> str:
    """`word` is the link's last. None if it has never run. With a `source`, it renews itself."""
    if word is None:
        return rendered("served/advice.html.j2", source=source, advice=None, left_s=0)
    advice, now = word["advice"], datetime.now(UTC)
    time, until = (datetime.fromisoformat(advice[key]) for key in ("time", "valid_until"))
    age_s = (now - time).total_seconds()
    return rendered(
        "served/advice.html.j2",
        source=source,
        advice=advice,
        assets=[name for name in word["assets"] if name in advice["power_kw"]],
        clock=f"{time.astimezone(ZoneInfo(word['timezone'])):%Y-%m-%d %H:%M:%S}",
        # Advice from the future is from before the clock was set back.
        left_s=max((until - now).total_seconds(), 0) * (advice["source"] != "none" and age_s > -5),
        readings_s=None if word["readings_age_s"] is None else word["readings_age_s"] + age_s,
    )
