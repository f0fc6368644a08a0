"""The site and the day that a flow run is about."""

from collections.abc import Callable
from datetime import date, timedelta

from prefect.runtime import flow_run

from tasks.errors import SkerryError
from tasks.site.day import local_date
from tasks.site.load import load_site
from tasks.site.model import Site


def day_after_schedule(site: Site, days: int) -> date:
    """Counted from when the run was due, so that one that starts late keeps its own day."""
    return local_date(site, flow_run.scheduled_start_time) + timedelta(days=days)


def run_name(days: int) -> Callable[[], str]:
    def name() -> str:
        given = flow_run.parameters
        try:
            site = load_site(
                given.get("site"), given.get("overrides") or (), with_sources=False
            ).site
        except SkerryError:
            # The flow itself reports what is wrong with the file.
            return f"{given.get('site') or 'demo'} {given.get('day') or ''}".strip()
        return f"{site.name} {given.get('day') or day_after_schedule(site, days)}"

    return name
