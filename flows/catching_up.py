"""The flow that makes up for a worker's lost runs. `skerry serve` does the same by itself."""

import logging
import time
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from prefect import flow, get_client
from prefect.client.schemas.filters import FlowFilter
from prefect.states import Completed, Failed

from flows.day_ahead import day_ahead
from flows.plan_steps import announce_failure
from flows.runtime.naming import EXPLAINED, run_name
from flows.runtime.opening import at_home, open_sites
from flows.runtime.presence import close_dead, runs_under_way
from flows.runtime.progress import log
from tasks.site.load import SiteFile
from tasks.store.keep import publish_waiting
from tasks.store.records import slug
from tasks.upkeep.due import unplanned_days
from tasks.upkeep.notify import remind

_LONGEST_WAIT_S = 1800
_FLOWS = ["day-ahead", "replan", "settlement", "catch-up"]


@flow(name="catch-up", flow_run_name=run_name(0), persist_result=False, **EXPLAINED)
def catch_up(
    site: str | None = None, home: str | None = None, overrides: list[str] | None = None
) -> Any:
    """Make any overdue plan for today or tomorrow, and send a message if one is still missing.

    Args:
        site: The path of the site file. Empty for the bundled demo.
        home: The folder for the database and reports. Empty for SKERRY_HOME, or ./skerry-home.
        overrides: Changes to the site file, each as key=value, such as solve.gap=0.01.
    """
    with at_home(home) as folder:
        try:
            (file,) = open_sites([site], overrides, folder)
            with FileLock(folder / "prefect" / f"{slug(file.site.name)}.lock", blocking=False):
                return _catch_up(file, folder, {"site": site, "home": home})
        except Timeout:
            return Completed(name="Skipped", message="Another run is already catching up.")
        except Exception as error:
            announce_failure(error, site, overrides, folder, None)
            raise


def _catch_up(file: SiteFile, home: Path, given: dict[str, str | None]) -> Any:
    deadline = time.monotonic() + _LONGEST_WAIT_S
    spellings: list[dict[str, str | None]] = [given, {"site": str(file.path), "home": str(home)}]
    while _is_planning(home, spellings) and time.monotonic() < deadline:
        time.sleep(5)
    publish_waiting(home)
    days = unplanned_days(file.site, home)
    log(f"Due, and with no plan: {', '.join(map(str, days)) or 'no day'}")
    for day in days:
        day_ahead(str(file.path), day, str(home), [*file.overrides], return_state=True)
    for unsent in remind(file.site, home):
        log(unsent, logging.WARNING)
    missing = [day.isoformat() for day in unplanned_days(file.site, home) if day in days]
    if missing:
        return Failed(message=f"There is still no plan for {' or '.join(missing)}.")
    return {"planned": [day.isoformat() for day in days]}


def _is_planning(home: Path, spellings: list[dict[str, str | None]]) -> bool:
    """Whether a day-ahead run of the same site is under way, once its dead runs are closed."""
    with get_client(sync_client=True) as client:
        ours = FlowFilter.model_validate({"name": {"any_": _FLOWS}})
        names = {each.id: each.name for each in client.read_flows(flow_filter=ours)}
        runs = [
            run
            for run in runs_under_way(client)
            if run.flow_id in names
            and {key: run.parameters.get(key) for key in ("site", "home")} in spellings
        ]
        alive = close_dead(client, runs, home)
    # One that waits for its deployment's only slot may never get it.
    return any(
        names[run.flow_id] == day_ahead.name and run.state_name != "AwaitingConcurrencySlot"
        for run in alive
    )
