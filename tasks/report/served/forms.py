"""The forms by which an operator tells skerry things, and what has come of each entry."""

import os
from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, datetime, timedelta
from itertools import islice
from pathlib import Path

from tasks.replan.entered import can_be_undone, can_fail
from tasks.report.document.blocks import Alert, Block, Html, Text
from tasks.report.document.html import rendered
from tasks.report.served.catalogue import Known
from tasks.report.sheet.words import Words
from tasks.site.day import on_clock
from tasks.site.fuel_unit import fuel_unit
from tasks.store.entries import REVISING, Entry, entries_of

SHOWN = 30
USUAL_OUTAGE = timedelta(hours=4)
IsRunning = Callable[[Entry], bool]


def password_of(site: Known) -> str:
    """Empty while the forms are off."""
    forms = site.site and site.path and site.site.forms
    return os.environ.get(forms.password_env, "") if forms else ""


def refusal(cause: str, words: Words) -> str:
    _ = words.gettext
    causes = {
        "password": _("The password is wrong."),
        "guessing": _("There have been too many wrong passwords. Wait for ten minutes."),
        "device": _("Choose one of this site's devices."),
        "until": _("Give a future date and time, within one year."),
        "level": _("Give a value from 0 to 100 %."),
        "fuel": _("Give the amount of fuel as a number."),
        "undo": _("That entry can no longer be undone. Enter the current situation instead."),
        "disk": _("It could not be recorded. The disk may be full."),
    }
    return " ".join([causes.get(cause, ""), _("Nothing has been changed.")]).strip()


def why_it_failed(exit_code: int | None, words: Words) -> str:
    """By a command's exit code. None if it never ended."""
    _ = words.gettext
    causes: dict[int | None, str] = {
        None: _("It was interrupted."),
        2: _("skerry could not accept something in the entry, the meter files or the site file."),
        3: _("No plan could meet the plant's limits in the time allowed."),
        4: _("Some of the data that it needs was not available."),
    }
    return causes.get(exit_code, _("skerry had an internal error."))


def entry_words(entry: Entry, site: Known) -> str:
    words, name = site.words, entry.asset
    _, unit = words.gettext, {"fuel_unit": site.site and site.site.fuel_unit}
    until = on_clock(site.zone.key, entry.until or entry.time, site.day())
    fuel, level = words.fuel(entry.value or 0, unit), words.percent(entry.value or 0)
    said = {
        "out": _("{name} is out of service until {time}.", name=name, time=until),
        "back": _("{name} is back in service.", name=name),
        "level": _("{name} is at {level}.", name=name, level=level),
        "plan": _("Plan again now."),
        "dip": _("The tank holds {amount}.", amount=fuel),
        "delivery": _("{amount} of fuel was delivered.", amount=fuel),
        "struck": "",
    }
    return " ".join([_("An entry was undone.") * bool(entry.undoes), said[entry.kind]]).strip()


def forms_blocks(
    site: Known, home: Path, is_running: IsRunning, refused: str, fields: Mapping[str, str]
) -> Iterator[Block]:
    """`fields` are those of a form that was `refused`, which need not be typed again."""
    words, _, now = site.words, site.words.gettext, datetime.now(UTC)
    if not (site.site and password_of(site)):
        yield Text(_("The forms are off, because this site has no password."), "notice")
        return
    yield Alert(refused and refusal(refused, words), is_grave=True, id="refused")
    entries = [*islice(entries_of(home, site.name), SHOWN)]
    listed = [
        {
            "id": each.id,
            "time": on_clock(site.zone.key, each.time),
            "text": entry_words(each, site),
            "outcome": _outcome(each, is_running, words),
            "detail": each.outcome.message if each.outcome else "",
            "can_be_undone": can_be_undone(each, entries[:number], site.site, now),
        }
        for number, each in enumerate(entries)
    ]
    yield Html(
        rendered(
            "served/forms.html.j2",
            labels=_labels(words, fuel_unit({"fuel_unit": site.site.fuel_unit}).symbol),
            site=site.name,
            action=site.url("tell"),
            devices=[each.name for each in can_fail(site.site)],
            stores=[each.name for each in site.site.stores],
            has_tank=bool(site.site.diesel),
            until=f"{(now + USUAL_OUTAGE).astimezone(site.zone):%Y-%m-%dT%H:00}",
            given=fields,
            entries=listed,
        )
    )


def _outcome(entry: Entry, is_running: IsRunning, words: Words) -> str:
    _ = words.gettext
    if entry.kind not in REVISING:
        return _("Recorded.")
    if is_running(entry):
        return _("The revision is under way.")
    if entry.outcome and not entry.outcome.exit_code:
        return _("The plan was revised.")
    cause = why_it_failed(entry.outcome.exit_code if entry.outcome else None, words)
    return " ".join([_("The revision failed."), cause])


def _labels(words: Words, unit: str) -> dict[str, str]:
    _ = words.gettext
    return {
        "out": _("A device is out of service"),
        "back": _("A device is back in service"),
        "level": _("Battery state of charge, or reservoir level"),
        "dip": _("A fuel tank reading"),
        "delivery": _("A fuel delivery"),
        "plan": _("Plan again now"),
        "device": _("Device"),
        "until": _("Out until"),
        "percent": _("State of charge or level, in %"),
        "amount": _("Amount, in {unit}", unit=unit),
        "password": _("Password"),
        "send": _("Send"),
        "entries": _("Entries"),
        "undo": _("Undo this entry"),
        "detail": _("For analysts"),
    }
