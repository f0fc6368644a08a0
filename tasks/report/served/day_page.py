"""The operator's page of a day: its plan, its live advice, and any revision under way."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, date, datetime
from functools import partial

from tasks.errors import Unavailable
from tasks.files import link_folder
from tasks.report.document.blocks import (
    Alert,
    Block,
    Document,
    Html,
    Inline,
    Link,
    Section,
    Text,
)
from tasks.report.run.page import operators_document
from tasks.report.served.advice_box import advice_box
from tasks.report.served.catalogue import Catalogue, Known
from tasks.report.served.forms import (
    IsRunning,
    entry_words,
    why_it_failed,
)
from tasks.report.served.frame import date_in, framed, of_another_day
from tasks.report.served.renewing import REVISING_S, USUAL_S, WAITING_S, Renewing, renewing
from tasks.report.served.reports import as_it_was_stored
from tasks.site.day import due_at, on_clock
from tasks.store.entries import last_revising
from tasks.store.link_files import last_word
from tasks.store.records import Row, read_record

_EXIT_CODES = {"infeasible": 3, "timed_out": 3, "rejected": 3, "failed": 4}


class DayPage:
    def __init__(
        self, catalogue: Catalogue, is_running: IsRunning, is_planning: Callable[[], bool]
    ) -> None:
        self._catalogue, self._home = catalogue, catalogue.home
        self._is_running, self._is_planning = is_running, is_planning
        self._read = partial(read_record, self._home)

    def plan(self, site: str, day: str | None = None) -> Renewing:
        """The whole of a day. With no day, today, or tomorrow if that has the first plan."""
        known = self._catalogue.site(site)
        _, named = known.words.gettext, {None: 0, "today": 0, "tomorrow": 1}
        wanted = known.day(named[day]) if day in named else date_in(str(day))
        run = self._catalogue.current(known, wanted)
        if run is None and day is None:
            run = self._catalogue.current(known, known.day(+1))
        first: list[Block] = [*self._news(known, wanted, run)]
        if run and run["day"] != wanted:
            said = _("Today, {day}, has no plan. This is tomorrow's.", day=wanted)
            first.append(Alert(said, is_grave=True, id="stale"))
        elif run:
            first += of_another_day(known, wanted)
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
                return Renewing(as_it_was_stored(self._home, run, first), USUAL_S)
            analysts = Link(_("For analysts"), f"/reports/{run['run_id']}.html")
            last = Section("", [Text(analysts, "key")], style="unprinted")
            document = replace(document, blocks=[*document.blocks, last])
        here = {known.day(): "today", known.day(1): "tomorrow"}.get(wanted, "")
        is_revising = any(isinstance(each, Alert) and each.id == "revising" for each in first)
        every_s = REVISING_S if is_revising else USUAL_S if run else WAITING_S
        return renewing(framed(known, here, document, first), every_s, has_advice=has_advice)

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

    def advice(self, site: str) -> str:
        known = self._catalogue.site(site)
        return advice_box(last_word(link_folder(self._home, known.name)), known.words)

    def _is_linked(self, site: Known) -> bool:
        if site.site and self._catalogue.is_served(site):
            return site.site.link is not None
        return link_folder(self._home, site.name).exists()


def _lack_of_plan(site: Known, day: date, *, is_being_made: bool) -> Alert:
    _ = site.words.gettext
    if site.site and day > site.day() and not site.is_overdue(day):
        time = on_clock(site.zone.key, due_at(site.site, day), site.day())
        said = _("The plan for {day} is due at {time}. It will appear here.", day=day, time=time)
        return Alert(said, id="due")
    if is_being_made:
        return Alert(_("The plan is being made. It will appear here."), id="due")
    return Alert(_("There is no plan for {day}.", day=day), is_grave=True, id="stale")
