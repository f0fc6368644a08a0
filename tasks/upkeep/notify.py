"""Telling a person, through Apprise. A message that cannot be sent never fails a plan."""

import logging
import os
import re
import time
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from threading import Thread
from typing import Any

from pydantic import ValidationError

from tasks.errors import BadInput, SkerryError, Unavailable
from tasks.files import write_atomically
from tasks.report.addresses import report_url, site_url
from tasks.site.day import due_at, on_clock
from tasks.site.document import read_document
from tasks.site.load import bundled
from tasks.site.model import Site
from tasks.site.notify import VARIABLE, Notify, Trouble
from tasks.store.records import id_stem, issued_run
from tasks.store.warning_rows import lost_load
from tasks.upkeep.due import patience, today_and_tomorrow, unplanned_days
from tasks.upkeep.last_good import last_good

PATIENCE_S = 60
_DUE = ("fuel_due", "service_due")
_REMEMBERED_S = 30 * 86400
_WHEN_IT_IS_BACK = (
    "The plan still applies. Once the source is back, `skerry run` plans tomorrow again, and "
    "`skerry replan` revises today."
)


@dataclass(frozen=True)
class Messenger:
    """Its methods return what could not be sent, as warnings."""

    site: str
    notify: Notify | None
    home: Path

    @staticmethod
    def of(site: Site, home: Path) -> "Messenger":
        return Messenger(site.name, site.notify, home)

    @staticmethod
    def of_file(path: Path | None, overrides: Sequence[str], home: Path) -> "Messenger":
        """A site file with a mistake in it may still give its name, and who is to be told."""
        name = str(path or "demo")
        try:
            document = read_document(path or bundled() / "sites" / "demo.yaml")
            document.override(overrides)
            name, keys = str(document.data.get("name") or name).strip(), document.data.get("notify")
            return Messenger(name, Notify.model_validate(keys) if keys else None, home)
        except (SkerryError, ValidationError):
            file = last_good(path, home) if path else None
            return Messenger.of(file.site, home) if file else Messenger(name, None, home)

    def failed(
        self, day: date | None, cause: str, is_revision: bool = False, is_news: bool = False
    ) -> list[str]:
        """`is_news` tells it even if the day has had such a message."""
        title = "a revision" if is_revision else "the plan"
        title += f" for {day} failed" if day else " failed"
        # A cause that differs only in its times and figures is the same one.
        digest = zlib.crc32(re.sub(r"\d", "", cause).encode(errors="replace"))
        topic = f"{'failed' if day and not is_revision else 'other'}-{digest:x}"
        return self._once(day or date.today(), topic, "failed", title, cause, is_news)

    def missing(self, site: Site, day: date) -> list[str]:
        body = (
            f"It was due at {on_clock(site.timezone, due_at(site, day))}. "
            f"`skerry status` shows the site's status.\n{site_url(self.home, self.site)}"
        )
        return self._once(day, "missing", "missing", f"{day} has no plan", body)

    def genset(self, day: date, text: str) -> list[str]:
        """Each trip is news, and so is its end."""
        return self._once(
            day,
            "genset",
            "genset",
            text.rstrip("."),
            f"{text}\n{site_url(self.home, self.site)}",
            True,
        )

    def issued(self, result: dict[str, Any], *, is_news: bool) -> list[str]:
        """`result` is a run's summary."""
        day, link = date.fromisoformat(result["day"]), report_url(self.home, result["run_id"])
        found: list[tuple[Trouble, str, str]] = []
        if lost := result["lost_load"]:
            lost = result.get("whole_day", {}).get("lost_load") or lost
            found.append(("unserved_load", f"the plan for {day} expects to lose load", lost))
        if result["degraded"]:
            text = f"{result['degraded_cause']}\n{_WHEN_IT_IS_BACK}"
            found.append(("degraded", f"the plan for {day} is degraded", text))
        if due := [e for e in result.get("warnings", ()) if getattr(e, "code", "") in _DUE]:
            found.append(("upkeep", "fuel or a service is due", "\n".join(due)))
        problems = [
            problem
            for trouble, title, text in found
            for problem in self._once(
                day, trouble, trouble, title, f"{text}\n{link}", is_news and trouble != "upkeep"
            )
        ]
        stem = id_stem(self.site, day)
        if any(any(self._marks.glob(f"{stem}{topic}*")) for topic in ("failed", "missing")):
            problems += self._once(day, "planned", None, f"{day} now has a plan", link)
        return problems

    def _once(
        self,
        day: date,
        topic: str,
        trouble: Trouble | None,
        title: str,
        body: str,
        is_news: bool = False,
    ) -> list[str]:
        """Retries and hourly revisions would say the same all day."""
        if not self.notify or (trouble and trouble not in self.notify.when):
            return []
        problems = []
        for number, url in enumerate(self.notify.urls, 1):
            mark = self._marks / f"{id_stem(self.site, day)}{topic}.{zlib.crc32(url.encode()):x}"
            if mark.exists() and not is_news:
                continue
            if problem := _send(number, url, f"skerry, {self.site}: {title}", body, bool(trouble)):
                problems.append(problem)
                continue
            with suppress(SkerryError, OSError):
                write_atomically(mark, title.encode())
                for each in self._marks.iterdir():
                    if time.time() - each.stat().st_mtime > _REMEMBERED_S:
                        each.unlink()
        return problems

    @property
    def _marks(self) -> Path:
        return self.home / "notified"


def unusable(notify: Notify) -> list[str]:
    """What is wrong with the addresses, found without sending anything."""
    found = (_try(url, None) for url in notify.urls)
    return [f"notify.urls, entry {n}: {cause}" for n, cause in enumerate(found, 1) if cause]


def send_test(site: Site) -> None:
    if not site.notify:
        raise BadInput("The site file has no `notify`, so there is nobody to tell.")
    title, body = f"skerry, {site.name}: a test", "Messages reach you here."
    tries = (_send(n, url, title, body) for n, url in enumerate(site.notify.urls, 1))
    if unsent := list(filter(None, tries)):
        raise Unavailable("\n".join(unsent))


def _send(number: int, url: str, title: str, body: str, is_trouble: bool = False) -> str | None:
    """A warning, if it was not sent."""
    message = {"title": title, "body": body, "notify_type": "warning" if is_trouble else "info"}
    causes: list[str | None] = [f"it gave no answer in {PATIENCE_S} s."]
    # Not every service's client has a time limit of its own.
    thread = Thread(target=lambda: causes.append(_try(url, message)), daemon=True)
    thread.start()
    thread.join(PATIENCE_S)
    cause = causes[-1]
    return cause and f"The message '{title}' was not sent to entry {number} of notify.urls: {cause}"


def _try(url: str, message: dict[str, Any] | None) -> str | None:
    """Why it failed, in words that hold no secret."""
    secrets = {name: os.environ.get(name, "").strip() for name in VARIABLE.findall(url)}
    if unset := [name for name, value in secrets.items() if not value]:
        return f"{', '.join(unset)} is not set in the environment."
    logger, said = logging.getLogger("apprise"), []

    def hold_back(record: logging.LogRecord) -> bool:
        """Apprise's log can repeat an address, and so its secrets."""
        said.append(record.getMessage())
        return False

    logger.addFilter(hold_back)
    try:
        from apprise import Apprise

        client = Apprise()
        if not client.add(VARIABLE.sub(lambda found: secrets[found[1]], url)):
            return "Apprise does not understand it."
        if message is None or client.notify(**message, body_format="text"):
            return None
    except Exception as error:
        return f"Apprise raised {type(error).__name__}."
    finally:
        logger.removeFilter(hold_back)
    if status := next(filter(None, (re.search(r"error=(\d{3})\b", each) for each in said)), None):
        return f"the service refused it, with HTTP {status[1]}."
    return "the service could not be reached, or refused it."


def remind(site: Site, home: Path, since: datetime | None = None) -> list[str]:
    """The messages that no run sent: a plan that never came, and news whose sending failed.

    Gives what could not be sent. A plan gets its time from `since`, if that is later.
    """
    if not site.notify:
        return []
    messenger, now, unsent = Messenger.of(site, home), datetime.now(UTC), []
    unplanned = unplanned_days(site, home, now)
    for day in today_and_tomorrow(site, now):
        due = due_at(site, day)
        if day in unplanned and now >= max(due, since or due) + patience(site):
            unsent += messenger.missing(site, day)
        with suppress(Unavailable):
            if record := issued_run(home, site.name, day, ["warnings"]):
                run = record["runs"][0]
                # The run itself may still be sending.
                sending = timedelta(seconds=2 * PATIENCE_S)
                if now > (run["issued_at"] or run["created_at"]) + sending:
                    result = run | {"day": day.isoformat(), "lost_load": lost_load(record)}
                    unsent += messenger.issued(result, is_news=False)
    return unsent
