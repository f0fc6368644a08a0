"""`skerry link`: keeps a site's live link going. It loads neither Prefect nor a solver."""

import json
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from threading import Event

from flows.subcommand import command, run_command
from solver.live.advice import Advice
from solver.live.watch import Alarm
from tasks.errors import BadInput, Unavailable
from tasks.files import link_folder, locked, write_atomically
from tasks.link.adviser import Adviser
from tasks.link.plans import load_controller
from tasks.site.day import local_date
from tasks.site.load import SiteFile

__all__ = ["load_controller"]

Tell = Callable[[str], None]


def run_link(file: SiteFile, home: Path, tell: Tell, stop: Event) -> None:
    site = file.site
    if not site.link:
        raise BadInput(f"{file.path} has no `link` section. docs/link.md describes it.")
    folder, tell = link_folder(home, site.name), _despite_the_disk(tell)
    if_held = f"This site's link is already running, in {folder}."
    with locked(folder / ".lock", 2, if_held), ExitStack() as cleanup:
        adviser = Adviser(file, home, tell)
        connection, told, troubles = adviser.connection, None, ("", "")
        due = time.monotonic() + min(site.link.every_s, 2)
        # One at a time, and aside: a mailbox that hangs must not hold up the advice.
        errands = ThreadPoolExecutor(1)
        cleanup.callback(errands.shutdown, wait=False, cancel_futures=True)
        connection.open()
        cleanup.callback(adviser.close)
        while not stop.is_set():
            connection.has_news.wait(min(max(due - time.monotonic(), 0), 0.5))
            connection.has_news.clear()
            for message in adviser.inbox.take():
                adviser.hear(message)
            if connection.refusal:
                connection.trouble = connection.trouble or connection.refusal.rstrip(".")
                adviser.tick(datetime.now(UTC), time.monotonic())
                raise Unavailable(connection.refusal)
            adviser.keep_alive(time.monotonic())
            if time.monotonic() < due:
                continue
            due = max(due + site.link.every_s, time.monotonic())
            advice = adviser.tick(datetime.now(UTC), time.monotonic())
            # Only news is printed: figures in a reason change at every tick.
            gist = advice.source, advice.is_on, "".join(c for c in advice.reason if c.isalpha())
            if gist != told:
                tell(f"{site.name}: {advice.reason}")
            told = gist
            for alarm in advice.alarms:
                tell(f"{site.name}: ALARM. {alarm.text}")
                errands.submit(
                    _raise, file, home, alarm, _state_after(adviser, advice, alarm), tell
                )
            was, troubles = troubles, _troubles(adviser)
            for text in filter(None, {*troubles} - {*was}):
                tell(f"{site.name}: ALARM. {text}")
                errands.submit(_raise, file, home, Alarm("", True, text), None, tell)


def _troubles(adviser: Adviser) -> tuple[str, str]:
    lost = adviser.control.lease.trouble if adviser.control else ""
    return (
        lost and f"The link is not controlling the genset: {lost.rstrip('.')}.",
        adviser.unwritten and "The link cannot write its files, but continues to give advice.",
    )


def _despite_the_disk(tell: Tell) -> Tell:
    """Its output may go to the disk that is full."""

    def told(text: str) -> None:
        with suppress(OSError):
            tell(text)

    return told


def _state_after(adviser: Adviser, advice: Advice, alarm: Alarm) -> dict[str, object] | None:
    """As a state file has it. None if there is no plan to revise."""
    site, state = adviser.site, adviser.controller.watch.state
    at = advice.time.replace(microsecond=0)
    if not (site.link and adviser.run_id):
        return None
    assets: dict[str, dict[str, object]] = {
        e.name: {"fraction": state[e.name].fraction} for e in site.stores
    }
    for each in site.diesel:
        assets[each.name] = {
            key: getattr(state[each.name], key) for key in ("is_on", "hours_in_state")
        }
    if not state[alarm.genset].is_on:
        until = at + timedelta(hours=site.link.out_for_h * alarm.is_out)
        assets[alarm.genset]["out_until"] = until.isoformat()
    return {"at": at.isoformat(), "assets": assets}


def _raise(
    file: SiteFile, home: Path, alarm: Alarm, state: dict[str, object] | None, tell: Tell
) -> None:
    from tasks.upkeep.notify import Messenger

    site = file.site
    try:
        for unsent in Messenger.of(site, home).genset(local_date(site), alarm.text):
            tell(unsent)
        if state is None:
            return
        path = link_folder(home, site.name) / "state.yaml"
        write_atomically(path, json.dumps(state, indent=1).encode())
        words = command(
            file.path, file.overrides, home, "replan", f"--at={state['at']}", f"--state={path}"
        )
        code, cause = run_command(words)
        tell(
            f"{site.name}: " + (f"the revision failed. {cause}" if code else "the plan is revised.")
        )
    except Exception as error:
        tell(f"{site.name}: the alarm could not be passed on. {error}")
