"""What `skerry serve` sees to between the schedules: missing plans, state files and messages."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, date, datetime
from functools import partial
from pathlib import Path
from threading import Event, Thread
from typing import Any
from uuid import UUID

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas import State
from prefect.exceptions import ObjectNotFound

from flows.runtime.presence import close_dead, runs_under_way
from tasks.replan.arrivals import Arrivals
from tasks.site.day import on_clock
from tasks.site.load import SiteFile
from tasks.site.model import Site
from tasks.store.keep import publish_waiting
from tasks.store.records import record_ids, slug
from tasks.upkeep.due import unplanned_days
from tasks.upkeep.notify import remind

LOOK_EVERY_S = 2
_REMIND_EVERY_S = 60
_WAITS_S = (60, 240, 960, 3600)
"""Before each further try at a day whose run failed. The last is repeated."""
_MOST_REPEATS = 3


@contextmanager
def watching(files: Sequence[SiteFile], home: Path, tell: Callable[[str], None]) -> Iterator[None]:
    stop, told, since = Event(), set[str](), datetime.now(UTC)

    def tell_once(text: str) -> None:
        if text not in told:
            told.add(text)
            tell(text)

    def repeat(what: str, look: Callable[[], None], every_s: float) -> None:
        while not stop.is_set():
            try:
                look()
            except Exception as error:
                # If this thread ended, later troubles would go unnoticed.
                if not stop.is_set():
                    tell_once(f"Cannot {what}: {error}. It will be tried again.")
            stop.wait(every_s)

    def send_reminders(site: Site) -> None:
        for unsent in remind(site, home, since):
            tell_once(unsent)

    # A thread each, so that a server or a mailbox that hangs holds up nothing else.
    chores = [("publish the newest runs", _Publisher(home).look, 5 * LOOK_EVERY_S)]
    for file in files:
        name, planner = file.site.name, _Planner(file, home, tell)
        chores += [
            (f"start a run for {name}", planner.look, LOOK_EVERY_S),
            (f"send a message for {name}", partial(send_reminders, file.site), _REMIND_EVERY_S),
        ]
        if file.site.state_folder and file.site.solve.mode == "two_stage":
            reviser = _Reviser(file, home, tell)
            chores.append((f"start a revision for {name}", reviser.look, LOOK_EVERY_S))
    for chore in chores:
        Thread(target=repeat, args=chore, daemon=True).start()
    try:
        yield
    finally:
        stop.set()


def _deployment(client: SyncPrefectClient, flow: str, file: SiteFile) -> Any:
    return client.read_deployment_by_name(f"{flow}/{slug(file.site.name)}")


class _Planner:
    """Prefect makes up only the few runs that it had scheduled, and repeats none that failed."""

    def __init__(self, file: SiteFile, home: Path, tell: Callable[[str], None]) -> None:
        self._file, self._home, self._tell = file, home, tell
        self._failures: dict[date, tuple[int, float]] = {}
        """For each day, how many tries failed, and when the next may begin."""
        self._asked: tuple[date, UUID] | None = None

    def look(self) -> None:
        site = self._file.site
        if not (days := unplanned_days(site, self._home)):
            self._failures.clear()
            self._asked = None
            return
        days = [day for day in days if self._failures.get(day, (0, 0))[1] <= time.monotonic()]
        if not days:
            return
        with get_client(sync_client=True) as client:
            daily = _deployment(client, "day-ahead", self._file)
            if daily.paused or not any(each.active for each in daily.schedules):
                return
            runs = runs_under_way(client, deployment_id={"any_": [daily.id]})
            # A run that someone gave another home has its mark there, and plans nothing here.
            runs = [e for e in runs if e.parameters.get("home") in (None, str(self._home))]
            if close_dead(client, runs, self._home):
                return
            if self._asked:
                self._count_failure(client, *self._asked)
                self._asked = None
            # The run that was under way may have made the plan just now.
            elif days[0] in unplanned_days(site, self._home):
                given = {"day": days[0].isoformat()}
                run = client.create_flow_run_from_deployment(daily.id, parameters=given)
                self._asked = days[0], run.id
                self._tell(f"{site.name}: {days[0]} is due and has no plan; planning it")

    def _count_failure(self, client: SyncPrefectClient, day: date, run_id: UUID) -> None:
        count = self._failures.get(day, (0, 0))[0]
        wait_s = _WAITS_S[min(count, len(_WAITS_S) - 1)]
        # A run that was killed says nothing against the next, unless it keeps happening.
        if count < _MOST_REPEATS and (state := _state(client, run_id)) and state.is_crashed():
            wait_s = 0
        self._failures[day] = count + 1, time.monotonic() + wait_s


class _Reviser:
    def __init__(self, file: SiteFile, home: Path, tell: Callable[[str], None]) -> None:
        self._file, self._arrivals, self._tell = file, Arrivals(file, home), tell
        self._asked: dict[UUID, tuple[Path, datetime, int]] = {}

    def look(self) -> None:
        site = self._file.site
        for path, moment in self._arrivals.new():
            self._ask(path, moment, 0)
            self._tell(
                f"{site.name}: {path.name} arrived; revising at {on_clock(site.timezone, moment)}"
            )
        for run_id, (path, moment, repeats) in list(self._asked.items()):
            with get_client(sync_client=True) as client:
                state = _state(client, run_id)
            if state and state.is_crashed() and repeats < _MOST_REPEATS:
                self._ask(path, moment, repeats + 1)
                self._tell(f"{site.name}: the revision for {path.name} was killed; trying again")
            if state is None or state.is_final():
                del self._asked[run_id]

    def _ask(self, path: Path, moment: datetime, repeats: int) -> None:
        given = {"at": moment.isoformat(), "state": str(path)}
        with get_client(sync_client=True) as client:
            deployment = _deployment(client, "replan", self._file)
            run = client.create_flow_run_from_deployment(deployment.id, parameters=given)
        self._asked[run.id] = path, moment, repeats


def _state(client: SyncPrefectClient, run_id: UUID) -> State[Any] | None:
    """None for a run that someone has deleted."""
    try:
        return client.read_flow_run(run_id).state
    except ObjectNotFound:
        return None


class _Publisher:
    """For a run that was killed between its Parquet files and the store."""

    def __init__(self, home: Path) -> None:
        self._home, self._published = home, list[str]()

    def look(self) -> None:
        ids = record_ids(self._home)
        if ids != self._published and publish_waiting(self._home):
            self._published = ids
