"""What the served pages share: the menu, and the dates in their addresses."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date

from tasks.report.document.blocks import (
    Alert,
    Block,
    Document,
    Link,
    Menu,
)
from tasks.report.document.html import as_html
from tasks.report.served.catalogue import Known, NotFound
from tasks.report.served.forms import (
    password_of,
)
from tasks.store.records import slug


def notice(text: str) -> str:
    menu = Menu([Link("Sites", "/")])
    return as_html(
        Document("This page cannot be shown", [Alert(text, is_grave=True)], above=[menu])
    )


def menu(site: Known, here: str) -> Menu:
    _ = site.words.gettext
    pages = {"today": _("Today"), "tomorrow": _("Tomorrow"), "fuel": _("Fuel")}
    pages |= {"tell": _("Tell skerry")} if password_of(site) else {}
    pages |= {"studies": _("Studies"), "runs": _("Past runs")}
    links = [site.link(text, page) for page, text in pages.items()]
    return Menu([Link(_("Sites"), "/"), *links], f"/sites/{slug(site.name)}/{here}")


def framed(site: Known, here: str, document: Document, first: Sequence[Block] = ()) -> Document:
    above, blocks = [menu(site, here)], [*first, *document.blocks]
    return replace(document, above=above, blocks=blocks, language=site.words.language)


def served(site: Known, here: str, document: Document, *first: Block) -> str:
    return as_html(framed(site, here, document, first), has_forms=here == "tell")


def of_another_day(site: Known, day: date) -> Iterator[Alert]:
    _, today = site.words.gettext, site.day()
    if day == site.day(1):
        yield Alert(_("This is for tomorrow. Today is {today}.", today=today), id="stale")
    elif day != today:
        yield Alert(_("This is for {day}. Today is {today}.", day=day, today=today), id="stale")


def date_in(text: str) -> date:
    with suppress(ValueError):
        if 1950 <= (day := date.fromisoformat(text)).year <= 2200:
            return day
    raise NotFound(f"{text} is not a date. Write it as 2026-03-01.")
