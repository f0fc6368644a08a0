"""The reports of runs and studies, and the Data Docs, as they are served."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from tasks.errors import BadInput, Unavailable
from tasks.report.addresses import data_docs_path
from tasks.report.document.blocks import (
    Alert,
    Block,
    Link,
    Section,
    Text,
)
from tasks.report.document.html import as_html
from tasks.report.run.page import stored_document
from tasks.report.served.catalogue import Catalogue, Known, NotFound
from tasks.report.served.frame import date_in, menu, of_another_day, served
from tasks.report.studies.month import month_page
from tasks.site.day import on_clock
from tasks.store.records import Row, read_record, report_path

_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,200}")
_MONTH_REPORT = re.compile(r"fuel\.(.+)_(\d{4}-\d\d)")


class Reports:
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue, self._home = catalogue, catalogue.home
        self._read = partial(read_record, self._home)

    def report(self, name: str) -> str:
        if site := self._catalogue.site_of_run(name):
            return self._run_report(site, self._catalogue.row(name))
        found = _MONTH_REPORT.fullmatch(name)
        site = self._catalogue.sites().get(found[1]) if found else None
        if found and site:
            with suppress(BadInput):
                document = month_page(self._home, site.name, date_in(f"{found[2]}-01"))
                return as_html(replace(document, above=[menu(site, "")]))
        return _file(self._home, name, report_path(self._home, name), "There is no such report.")

    def data_docs(self, name: str) -> str:
        cause = "There are no Data Docs of that run. Those of old runs are not kept."
        return _file(self._home, name, data_docs_path(self._home, name), cause)

    def _run_report(self, site: Known, run: Row) -> str:
        """Composed afresh, whichever release stored the run."""
        first: list[Block] = [*self._whether_in_force(site, run)]
        try:
            document = stored_document(run["run_id"], self._read, is_unfolded=True)
        except Unavailable:
            return as_it_was_stored(self._home, run, first)
        docs = Section("", [Text(docs_link(self._home, run), "key")], style="unprinted")
        return served(site, "", document, *first, docs)

    def _whether_in_force(self, site: Known, run: Row) -> Iterator[Alert]:
        _, day = site.words.gettext, run["day"]
        current = self._catalogue.current(site, day)
        if not current or current["run_id"] == run["run_id"] or run["kind"] != "plan":
            yield from of_another_day(site, day)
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


def as_it_was_stored(home: Path, run: Row, alerts: Iterable[Block]) -> str:
    """The page that was written with a damaged record still serves, but can show no alert."""
    run_id = run["run_id"]
    if not any(isinstance(each, Alert) and each.is_grave for each in alerts):
        with suppress(NotFound):
            return _file(home, run_id, report_path(home, run_id), "")
    raise Unavailable(
        f"The stored run of {run['site']} for {run['day']} is damaged. Plan it again."
    )


def docs_link(home: Path, run: Row) -> tuple[Link, ...]:
    has_docs = data_docs_path(home, run["run_id"]).exists()
    return (Link("Data Docs", f"/data-docs/{run['run_id']}/"),) if has_docs else ()


def _file(home: Path, name: str, path: Path, lack: str) -> str:
    if _NAME.fullmatch(name):
        # A link could lead to any file of the machine. The folder of all pages may be one.
        top, *rest = path.relative_to(home).parts
        with suppress(OSError):
            if path.resolve() == (home / top).resolve().joinpath(*rest):
                return path.read_text("utf-8", errors="replace")
    raise NotFound(lack)
