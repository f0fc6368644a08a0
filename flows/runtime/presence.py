"""Which flow runs are really alive. Prefect shows a run that was killed as running for ever."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from uuid import UUID

from filelock import FileLock, Timeout
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas import FlowRun, State
from prefect.client.schemas.filters import FlowRunFilter
from prefect.runtime import flow_run
from prefect.states import Crashed

START_UP = timedelta(minutes=10)
"""A run takes its lock only once it has loaded its libraries, which may take this long."""
_FORGOTTEN_S = 86400


def _mark(home: Path, run_id: UUID | str | None) -> Path:
    return home / "prefect" / "running" / f"{run_id}.lock"


def _remove(mark: Path) -> None:
    with suppress(OSError):
        mark.unlink()


@contextmanager
def present(home: Path) -> Iterator[None]:
    """Holds a lock for this flow run, which the system lets go of if the process dies."""
    mark = _mark(home, flow_run.id)
    with ExitStack() as stack:
        # A home that cannot be written is for the run itself to report.
        with suppress(OSError):
            mark.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(mark))
            # It goes before the lock does: a mark with no lock means a run that died.
            stack.callback(_remove, mark)
            # Where Prefect itself saw a run die, nobody has come for its mark.
            for each in mark.parent.iterdir():
                if time.time() - each.stat().st_mtime > _FORGOTTEN_S and not _is_held(each):
                    _remove(each)
        yield


def _is_held(mark: Path) -> bool:
    if not mark.exists():
        return False
    try:
        with FileLock(mark, blocking=False):
            return False
    except Timeout:
        return True


def runs_under_way(client: SyncPrefectClient, **keys: Any) -> list[FlowRun]:
    """Those that are due, starting or running. `keys` are more fields of Prefect's filter."""
    state = {"type": {"any_": ["SCHEDULED", "PENDING", "RUNNING"]}}
    keys |= {"state": state, "expected_start_time": {"before_": datetime.now(UTC)}}
    return client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(keys))


def close_dead(
    client: SyncPrefectClient, runs: list[FlowRun], home: Path, start_up: timedelta = START_UP
) -> list[FlowRun]:
    """Marks as crashed the runs whose process is gone, which frees their deployments too.

    Gives the others.
    """
    dead = []
    for run in runs:
        if run.state is None or run.state.is_scheduled():
            continue
        mark = _mark(home, run.id)
        has_started = mark.exists() or run.state.timestamp < datetime.now(UTC) - start_up
        if has_started and not _is_held(mark):
            # It may have ended since it was listed.
            if (now := client.read_flow_run(run.id).state) and not now.is_final():
                crashed: State[Any] = Crashed(
                    message="Its process no longer exists: it was killed, or the power failed."
                )
                client.set_flow_run_state(run.id, crashed, force=True)
            dead.append(run)
            _remove(mark)
    return [run for run in runs if run not in dead]
