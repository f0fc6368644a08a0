"""The pages of a home. They come from Parquet, and so never hold the store."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime
from functools import partial
from pathlib import Path
from urllib.parse import quote

from tasks.errors import BadInput, Unavailable
from tasks.files import link_folder, names_in
from tasks.report.addresses import data_docs_path
from tasks.report.document.blocks import (
    Alert,
    Block,
    Document,
    Html,
    Inline,
    Link,
    Menu,
    Section,
    Table,
    Text,
)
from tasks.report.document.html import as_html
from tasks.report.run.headline import headline
from tasks.report.run.page import operators_document, stored_document
from tasks.report.served.advice_box import advice_box
from tasks.report.served.catalogue import Catalogue, Known, NotFound
from tasks.report.served.forms import (
    IsRunning,
    entry_words,
    forms_blocks,
    password_of,
    why_it_failed,
)
from tasks.report.served.fuel_page import fuel_blocks
from tasks.report.served.index import Index
from tasks.report.served.renewing import REVISING_S, USUAL_S, WAITING_S, Renewing, renewing
from tasks.report.studies.month import month_page
from tasks.site.day import due_at, on_clock
from tasks.store.entries import last_revising
from tasks.store.in_force import InForce
from tasks.store.link_files import last_word
from tasks.store.records import Row, parse_id, read_record, readable_runs, report_path, slug

_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,200}")
_MONTH_REPORT = re.compile(r"fuel\.(.+)_(\d{4}-\d\d)")
_EXIT_CODES = {"infeasible": 3, "timed_out": 3, "rejected": 3, "failed": 4}


def notice(text: str) -> str:
    menu = Menu([Link("Sites", "/")])
    return as_html(
        Document("This page cannot be shown", [Alert(text, is_grave=True)], above=[menu])
    )


class Pages:
    def __init__(
        self, catalogue: Catalogue, is_running: IsRunning, is_planning: Callable[[], bool]
    ) -> None:
        self._is_planning = is_planning
        self._catalogue, self._home, self._is_running = catalogue, catalogue.home, is_running
        self._read, self.index = partial(read_record, self._home), Index(catalogue).page

    def plan(self, site: str, day: str | None = None) -> Renewing:
        """The whole of a day. With no day, today, or tomorrow if that has the first plan."""
        known = self._catalogue.site(site)
        _, named = known.words.gettext, {None: 0, "today": 0, "tomorrow": 1}
        wanted = known.day(named[day]) if day in named else _date(str(day))
        run = self._catalogue.current(known, wanted)
        if run is None and day is None:
            run = self._catalogue.current(known, known.day(+1))
        first: list[Block] = [*self._news(known, wanted, run)]
        if run and run["day"] != wanted:
            said = _("Today, {day}, has no plan. This is tomorrow's.", day=wanted)
            first.append(Alert(said, is_grave=True, id="stale"))
        elif run:
            first += self._of_another_day(known, wanted)
        has_advice = wanted == known.day() and self._is_linked(known)
        if has_advice:
            word = last_word(link_folder(self._home, known.name))
            first.append(Html(advice_box(word, known.words, known.url("advice"))))
        if run is None:
            # An older plan at this address would pass for the day's.
            lack = _lack_of_plan(known, wanted, is_being_made=self._is_planning())
            document = Document(f"{known.name}, {wanted}", [lack])
        else:
            try:
                document = operators_document(run["run_id"], self._read, datetime.now(UTC))
            except Unavailable:
                return Renewing(self._as_it_was_stored(run, first), USUAL_S)
            analysts = Link(_("For analysts"), f"/reports/{run['run_id']}.html")
            last = Section("", [Text(analysts, "key")], style="unprinted")
            document = replace(document, blocks=[*document.blocks, last])
        here = {known.day(): "today", known.day(1): "tomorrow"}.get(wanted, "")
        is_revising = any(isinstance(each, Alert) and each.id == "revising" for each in first)
        every_s = REVISING_S if is_revising else USUAL_S if run else WAITING_S
        return renewing(self._framed(known, here, document, first), every_s, has_advice=has_advice)

    def _news(self, site: Known, day: date, run: Row | None) -> Iterator[Alert]:
        """A revision that is under way, or one that has failed since the plan was made."""
        words, _ = site.words, site.words.gettext
        entry = last_revising(self._home, site.name)
        failure = self._catalogue.last_failure(site, day)
        if entry and (day != site.day() or entry.time.astimezone(site.zone).date() != day):
            entry = None
        if entry and self._is_running(entry):
            said = _("The plan is being revised. This page will refresh automatically.")
            yield Alert(said, [entry_words(entry, site)], id="revising")
            return
        is_overtaken = bool(entry and run and run["day"] == day and run["created_at"] > entry.time)
        if entry and not is_overtaken and (not entry.outcome or entry.outcome.exit_code):
            time, code = entry.time, entry.outcome.exit_code if entry.outcome else None
            more = [(_("Not taken into account: {entry}", entry=entry_words(entry, site)),)]
            link = site.link(_("Entries"), "tell")
        elif failure:
            time, code = failure["created_at"], _EXIT_CODES.get(failure["status"], 1)
            more, link = [], Link(_("For analysts"), f"/reports/{failure['run_id']}.html")
        else:
            return
        clock = on_clock(site.zone.key, time, site.day())
        said = _("Planning failed at {time}.", time=clock)
        if run and run["day"] == day:
            said = _("A revision failed at {time}. The earlier sheet still applies.", time=clock)
        details: list[Inline] = [(f"{why_it_failed(code, words)} ", link), *more]
        yield Alert(said, details, is_grave=True, id="failed")

    def _of_another_day(self, site: Known, day: date) -> Iterator[Alert]:
        _, today = site.words.gettext, site.day()
        if day == site.day(1):
            yield Alert(_("This is for tomorrow. Today is {today}.", today=today), id="stale")
        elif day != today:
            yield Alert(_("This is for {day}. Today is {today}.", day=day, today=today), id="stale")

    def advice(self, site: str) -> str:
        known = self._catalogue.site(site)
        return advice_box(last_word(link_folder(self._home, known.name)), known.words)

    def _is_linked(self, site: Known) -> bool:
        if site.site and self._catalogue.is_served(site):
            return site.site.link is not None
        return link_folder(self._home, site.name).exists()

    def fuel(self, site: str, month: str | None = None) -> Renewing:
        known = self._catalogue.site(site)
        first = _date(f"{month}-01") if month else known.day().replace(day=1)
        title = known.words.gettext("{site}: fuel and savings", site=known.name)
        document = Document(title, [*fuel_blocks(known, self._home, first)])
        return renewing(self._framed(known, "fuel", document))

    def tell(self, site: str, refused: str = "", fields: Mapping[str, str] = {}) -> str:
        known = self._catalogue.site(site)
        blocks = forms_blocks(known, self._home, self._is_running, refused, fields)
        title = known.words.gettext("{site}: tell skerry", site=known.name)
        return self._served(known, "tell", Document(title, [*blocks]))

    def studies(self, site: str) -> str:
        known = self._catalogue.site(site)
        _ = known.words.gettext
        kinds = {"tuning": _("Tuning"), "simulation": _("Simulation"), "backtest": _("Backtest")}
        kinds |= {"review": _("Review"), "sizing": _("Sizing")}
        found = []
        for name in names_in(self._home / "reports"):
            parts = parse_id(name.removesuffix(".html"))
            if parts and parts.slug == site and parts.kind in kinds:
                made = (self._home / "reports" / name).stat().st_mtime
                link = Link(kinds[parts.kind], f"/reports/{quote(name)}")
                found.append(
                    (f"{datetime.fromtimestamp(made, known.zone):%Y-%m-%d %H:%M}", link, parts.day)
                )
        rows = [
            (link, str(day), made) for made, link, day in sorted(found, key=lambda e: e[0])[::-1]
        ]
        table = Table("", (_("Study"), _("First day"), _("Created")), rows, 3, "")
        blocks = [table if rows else Text(_("There are none yet."))]
        return self._served(
            known, "studies", Document(_("{site}: studies", site=known.name), blocks)
        )

    def runs(self, site: str, month: str | None = None) -> str:
        known = self._catalogue.site(site)
        _, ids = known.words.gettext, self._catalogue.run_ids(known)
        month_of = {each: f"{parts.day:%Y-%m}" for each in ids if (parts := parse_id(each))}
        months = sorted(set(month_of.values()), reverse=True)
        month = month or next(iter(months), "")
        runs = readable_runs(self._home, [each for each in ids if month_of[each] == month])
        rows: list[tuple[Inline, ...]] = []
        for run in sorted(runs, key=lambda run: (run["day"], run["created_at"]), reverse=True):
            report = Link(
                headline(InForce.alone({"runs": [run]})), f"/reports/{run['run_id']}.html"
            )
            made = f"{run['created_at'].astimezone(known.zone):%Y-%m-%d %H:%M}"
            study = " ({})".format(_("Study")) * (run["kind"] == "study")
            rows.append(
                (known.link(run["day"], run["day"]), (report, study), made, self._docs(run))
            )
        choice = [e if e == month else known.link(e, f"runs/{e}") for e in months]
        table = Table("", (_("Day"), _("Report"), _("Created"), _("Checks")), rows, 4, "")
        dotted = tuple(span for part in choice for span in (" · ", part))[1:]
        blocks: list[Block] = [Text(dotted or _("There are none yet.")), table]
        return self._served(
            known, "runs", Document(_("{site}: past runs", site=known.name), blocks)
        )

    def report(self, name: str) -> str:
        if site := self._catalogue.site_of_run(name):
            return self._run_report(site, self._catalogue.row(name))
        found = _MONTH_REPORT.fullmatch(name)
        site = self._catalogue.sites().get(found[1]) if found else None
        if found and site:
            with suppress(BadInput):
                document = month_page(self._home, site.name, _date(f"{found[2]}-01"))
                return as_html(replace(document, above=[self._menu(site, "")]))
        return self._file(name, report_path(self._home, name), "There is no such report.")

    def data_docs(self, name: str) -> str:
        cause = "There are no Data Docs of that run. Those of old runs are not kept."
        return self._file(name, data_docs_path(self._home, name), cause)

    def _file(self, name: str, path: Path, lack: str) -> str:
        if _NAME.fullmatch(name):
            # A link could lead to any file of the machine. The folder of all pages may be one.
            top, *rest = path.relative_to(self._home).parts
            with suppress(OSError):
                if path.resolve() == (self._home / top).resolve().joinpath(*rest):
                    return path.read_text("utf-8", errors="replace")
        raise NotFound(lack)

    def _run_report(self, site: Known, run: Row) -> str:
        """Composed afresh, whichever release stored the run."""
        first: list[Block] = [*self._whether_in_force(site, run)]
        try:
            document = stored_document(run["run_id"], self._read, is_unfolded=True)
        except Unavailable:
            return self._as_it_was_stored(run, first)
        docs = Section("", [Text(self._docs(run), "key")], style="unprinted")
        return self._served(site, "", document, *first, docs)

    def _as_it_was_stored(self, run: Row, alerts: Iterable[Block]) -> str:
        """The page that was written with a damaged record still serves, but can show no alert."""
        run_id = run["run_id"]
        if not any(isinstance(each, Alert) and each.is_grave for each in alerts):
            with suppress(NotFound):
                return self._file(run_id, report_path(self._home, run_id), "")
        raise Unavailable(
            f"The stored run of {run['site']} for {run['day']} is damaged. Plan it again."
        )

    def _whether_in_force(self, site: Known, run: Row) -> Iterator[Alert]:
        _, day = site.words.gettext, run["day"]
        current = self._catalogue.current(site, day)
        if not current or current["run_id"] == run["run_id"] or run["kind"] != "plan":
            yield from self._of_another_day(site, day)
            return
        whole = site.link(_("Open the whole day."), day)
        spans = self._read(current["run_id"], ["revision_spans"])["revision_spans"]
        if own := next((each for each in spans if each["issued_by"] == run["run_id"]), None):
            start, end = (
                on_clock(site.zone.key, own[k], day) for k in ("valid_from", "valid_until")
            )
            said = _("This run applies only from {start} to {end}.", start=start, end=end)
        else:
            said = _("This is not the plan in force for {day}.", day=day)
        yield Alert((f"{said} ", whole), is_grave=True, id="stale")

    def _docs(self, run: Row) -> tuple[Link, ...]:
        has_docs = data_docs_path(self._home, run["run_id"]).exists()
        return (Link("Data Docs", f"/data-docs/{run['run_id']}/"),) if has_docs else ()

    def _menu(self, site: Known, here: str) -> Menu:
        _ = site.words.gettext
        pages = {"today": _("Today"), "tomorrow": _("Tomorrow"), "fuel": _("Fuel")}
        pages |= {"tell": _("Tell skerry")} if password_of(site) else {}
        pages |= {"studies": _("Studies"), "runs": _("Past runs")}
        links = [site.link(text, page) for page, text in pages.items()]
        return Menu([Link(_("Sites"), "/"), *links], f"/sites/{slug(site.name)}/{here}")

    def _framed(
        self, site: Known, here: str, document: Document, first: Sequence[Block] = ()
    ) -> Document:
        above, blocks = [self._menu(site, here)], [*first, *document.blocks]
        return replace(document, above=above, blocks=blocks, language=site.words.language)

    def _served(self, site: Known, here: str, document: Document, *first: Block) -> str:
        return as_html(self._framed(site, here, document, first), has_forms=here == "tell")


def _lack_of_plan(site: Known, day: date, *, is_being_made: bool) -> Alert:
    _ = site.words.gettext
    if site.site and day > site.day() and not site.is_overdue(day):
        time = on_clock(site.zone.key, due_at(site.site, day), site.day())
        said = _("The plan for {day} is due at {time}. It will appear here.", day=day, time=time)
        return Alert(said, id="due")
    if is_being_made:
        return Alert(_("The plan is being made. It will appear here."), id="due")
    return Alert(_("There is no plan for {day}.", day=day), is_grave=True, id="stale")


def _date(text: str) -> date:
    with suppress(ValueError):
        if 1950 <= (day := date.fromisoformat(text)).year <= 2200:
            return day
    raise NotFound(f"{text} is not a date. Write it as 2026-03-01.")
