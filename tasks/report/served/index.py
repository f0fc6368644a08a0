"""The table of all sites, the worst first."""

import time
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache, partial

from tasks.errors import Unavailable
from tasks.files import link_folder
from tasks.report.document.blocks import Badge, Document, Inline, Link, Menu, Table, Text
from tasks.report.run.headline import whole_day_lost_load
from tasks.report.served.catalogue import Catalogue, Known
from tasks.report.served.renewing import Renewing, renewing
from tasks.report.sheet.words import Words
from tasks.store.entries import last_revising
from tasks.store.followed_day import FOLLOWED_TABLES, whole_day_figures
from tasks.store.in_force import ALWAYS_READ, InForce
from tasks.store.link_files import last_word
from tasks.store.records import Row, read_record

_KEPT_S = 20
"""A link's state and the time of day are at most this old."""
_GRAVITY = {"grave": 2, "doubt": 1, "good": 0, "": 0}


class Index:
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue, self._page = catalogue, lru_cache(1)(self._compose)
        self._day = lru_cache(4096)(self._whole_day)

    def page(self) -> Renewing:
        return self._page(self._catalogue.version(), time.monotonic() // _KEPT_S)

    def _compose(self, *_when: object) -> Renewing:
        sites = self._catalogue.sites().values()
        languages = {each.words.language for each in sites}
        words = Words(languages.pop() if len(languages) == 1 else None)
        _ = words.gettext
        ranked = sorted((self._row(each, words) for each in sites), key=lambda row: -row[0])
        header = _("Site"), _("Today"), _("Tomorrow"), _("Today's expected fuel")
        table = Table("", header, [row for _, row in ranked], 3, "sites")
        blocks = [table if ranked else Text(_("There are no runs in this home folder yet."))]
        menu = Menu([Link("skerry", "/")])
        return renewing(Document(_("Sites"), blocks, above=[menu], language=words.language))

    def _row(self, site: Known, words: Words) -> tuple[int, tuple[Inline, ...]]:
        today, tomorrow = ([*self._standing(site, site.day(n), words)] for n in (0, 1))
        today += self._link_trouble(site, words)
        gravity = sum(
            weight * max(_GRAVITY[each.level] for each in badges)
            for weight, badges in ((3, today), (2, tomorrow))
        )
        return gravity, (site.link(site.name, ""), (*today,), (*tomorrow,), self._fuel(site, words))

    def _standing(self, site: Known, day: date, words: Words) -> Iterator[Badge]:
        _ = words.gettext
        badge = partial(Badge, url=site.url(day))
        try:
            run = self._catalogue.current(site, day)
            failure = self._catalogue.last_failure(site, day) or self._failed_entry(site, run)
            whole = run and self._day(run["run_id"])
        except Unavailable:
            yield badge(_("Cannot be read"), "grave")
            return
        if not whole:
            is_missing = failure or day == site.day() or site.is_overdue(day)
            yield badge(_("No plan"), "grave") if is_missing else badge(_("Not due yet"), "")
            return
        found = [badge(_("Load may be lost"), "grave")] * whole["is_lost"]
        found += [badge(_("A revision failed"), "grave")] * bool(failure)
        found += [badge(_("Doubtful data"), "doubt")] * bool(whole["degraded"])
        yield from found or [badge(_("All load is met"), "good")]

    def _failed_entry(self, site: Known, run: Row | None) -> bool:
        """A revision may be refused before it has a run to store."""
        entry = last_revising(self._catalogue.home, site.name)
        if not (run and entry and entry.outcome and entry.outcome.exit_code):
            return False
        day = entry.time.astimezone(site.zone).date()
        return bool(run["created_at"] < entry.time and run["day"] == day)

    def _whole_day(self, run_id: str) -> Row:
        read = partial(read_record, self._catalogue.home, names=[*ALWAYS_READ, *FOLLOWED_TABLES])
        day = InForce(read(run_id), read)
        found = {"is_lost": bool(whole_day_lost_load(day)), "degraded": day.totals["degraded"]}
        return found | whole_day_figures(day)

    def _link_trouble(self, site: Known, words: Words) -> list[Badge]:
        if not (site.site and site.site.link):
            return []
        advice = (last_word(link_folder(self._catalogue.home, site.name)) or {}).get("advice")
        since = datetime.now(UTC) - timedelta(seconds=_KEPT_S)
        if advice and advice["source"] != "none":
            is_sound = not (advice["faults"] or advice.get("control", {}).get("trouble"))
            if is_sound and datetime.fromisoformat(advice["valid_until"]) > since:
                return []
        return [Badge(words.gettext("Check the live advice"), "doubt", site.url())]

    def _fuel(self, site: Known, words: Words) -> Inline:
        try:
            run = self._catalogue.current(site, site.day())
            litres = self._day(run["run_id"])["followed_fuel_l"] if run else None
        except Unavailable:
            return "-"
        if not run or litres is None:
            return "-"
        return site.link(words.fuel(litres, run), "fuel")
