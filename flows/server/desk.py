"""Takes what operators send in the forms: checks the password, records it, revises the plan."""

import json
import secrets
import subprocess
import time
from collections import deque
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from threading import Lock

from flows.subcommand import command, run_command
from tasks.errors import SkerryError
from tasks.files import write_atomically
from tasks.replan.entered import Refused, entry_from, state_of
from tasks.report.served.catalogue import Known
from tasks.report.served.forms import password_of
from tasks.site.day import next_step
from tasks.store.entries import REVISING, Entry, RevisionResult, entries_folder, keep_entry
from tasks.store.records import issued_run

MOST_GUESSES, MOST_GUESSES_OF_ALL, REMEMBERED_S = 5, 30, 600
LONGEST_REVISION_S = 3600


class Desk:
    def __init__(self, home: Path) -> None:
        self._home, self._lock = home, Lock()
        self._guesses: deque[tuple[float, str]] = deque(maxlen=MOST_GUESSES_OF_ALL)
        self._running: set[str] = set()
        # One at a time, so that each revision starts from the one before.
        self._queue = ThreadPoolExecutor(1)

    def is_running(self, entry: Entry) -> bool:
        return entry.id in self._running

    def take(self, site: Known, fields: Mapping[str, str], client: str) -> Entry | str:
        """The entry, or the cause of its refusal."""
        assert site.site
        with self._lock:
            if cause := self._refusal(site, fields.get("password", ""), client):
                return cause
            try:
                entry = entry_from(fields, site.site, self._home, datetime.now(UTC))
                keep_entry(self._home, site.name, entry)
            except Refused as error:
                return error.cause
            except SkerryError:
                return "disk"
            if entry.kind in REVISING:
                self._running.add(entry.id)
                self._queue.submit(self._revise, site, entry)
        return entry

    def _refusal(self, site: Known, given: str, client: str) -> str:
        recent = [who for at, who in self._guesses if time.monotonic() - at < REMEMBERED_S]
        if recent.count(client) >= MOST_GUESSES or len(recent) >= MOST_GUESSES_OF_ALL:
            return "guessing"
        if secrets.compare_digest(
            *(e.encode(errors="replace") for e in (given, password_of(site)))
        ):
            return ""
        self._guesses.append((time.monotonic(), client))
        return "password"

    def _revise(self, site: Known, entry: Entry) -> None:
        try:
            entry.outcome = self._outcome(site, entry)
        except (SkerryError, OSError, subprocess.SubprocessError) as error:
            entry.outcome = RevisionResult(exit_code=1, message=str(error))
        finally:
            with suppress(SkerryError):
                keep_entry(self._home, site.name, entry)
            self._running.discard(entry.id)

    def _outcome(self, site: Known, entry: Entry) -> RevisionResult:
        assert site.site
        day, path = next_step(site.site, entry.time)[0].date, entries_folder(self._home, site.name)
        write_atomically(path := path / f"{entry.id}.yaml", json.dumps(state_of(entry)).encode())
        commands: list[tuple[str, ...]] = [
            ("replan", f"--at={entry.time.isoformat()}", f"--state={path}")
        ]
        if issued_run(self._home, site.name, day, []) is None:
            commands.insert(0, ("run", f"--date={day}"))
        for words in commands:
            whole = command(site.path, site.overrides, self._home, *words)
            code, cause = run_command(whole, LONGEST_REVISION_S)
            if code:
                return RevisionResult(exit_code=code, message=cause)
        return RevisionResult(exit_code=0)
