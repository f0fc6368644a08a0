"""The site and the day that a flow run is about, and the name that it shows."""

import re
import textwrap
from collections.abc import Callable
from datetime import date, timedelta
from typing import Any

from prefect import get_client
from prefect.client.schemas import FlowRun, State
from prefect.runtime import flow_run

from flows.runtime.opening import given_path
from tasks.errors import SkerryError
from tasks.site.day import local_date, on_clock, read_moment
from tasks.site.load import load_site
from tasks.site.model import Site


def day_after_schedule(site: Site, days: int) -> date:
    """Counted from when the run was due, so that one that starts late keeps its own day."""
    return local_date(site, flow_run.scheduled_start_time) + timedelta(days=days)


def _given_site() -> Site:
    given = flow_run.parameters
    path = given_path(given.get("site"))
    return load_site(path, given.get("overrides") or (), with_sources=False).site


def run_name(days: int) -> Callable[[], str]:
    def name() -> str:
        given = flow_run.parameters
        try:
            site = _given_site()
        except SkerryError:
            # The flow itself reports what is wrong with the file.
            return f"{given.get('site') or 'demo'} {given.get('day') or ''}".strip()
        return f"{site.name} {given.get('day') or day_after_schedule(site, days)}"

    return name


def periods_name() -> str:
    given = flow_run.parameters
    spans = ", ".join(f"{first} to {last}" for first, last in given["periods"])
    return f"{', '.join(site.rpartition('/')[2] for site in given['sites'])} {spans}"


def revision_name() -> str:
    given = flow_run.parameters
    try:
        site = _given_site()
        at = read_moment(site, str(given.get("at") or "now"), "at")
    except SkerryError:
        return f"{given.get('site') or 'demo'} {given.get('at') or ''}".strip()
    return f"{site.name} {on_clock(site.timezone, at)}"


def name_the_cause(flow: Any, flow_run: FlowRun, state: State[Any]) -> None:
    """The UI hides a state's message behind a tab, but shows the name on every screen."""
    if state.name != "Completed" and state.message:
        cause = re.sub(r"^Flow run encountered an exception: \w+: ", "", state.message)
        name = f"{flow_run.name}: {textwrap.shorten(cause, 200, placeholder=' …')}"
        with get_client(sync_client=True) as client:
            client.set_flow_run_name(flow_run.id, name)


EXPLAINED: dict[str, Any] = {"on_failure": [name_the_cause], "on_completion": [name_the_cause]}
