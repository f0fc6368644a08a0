"""Which days should have a plan by now, and which have none."""

from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from tasks.errors import Unavailable
from tasks.forecast.feeds import feeds
from tasks.site.day import due_at, local_date
from tasks.site.model import Site
from tasks.site.notify import Notify
from tasks.store.records import issued_run


def today_and_tomorrow(site: Site, now: datetime | None = None) -> tuple[date, date]:
    today = local_date(site, now)
    return today, today + timedelta(days=1)


def patience(site: Site) -> timedelta:
    """How long a plan may take before it counts as missing."""
    default = Notify.model_fields["missing_after_minutes"].default
    return timedelta(minutes=site.notify.missing_after_minutes if site.notify else default)


def unplanned_days(site: Site, home: Path, now: datetime | None = None) -> list[date]:
    """Today, and tomorrow from the planning time on, where they have no plan that can be read."""
    now = now or datetime.now(UTC)
    due = [day for day in today_and_tomorrow(site, now) if due_at(site, day) <= now]
    return [day for day in due if not _has_plan(site, home, day)]


def _has_plan(site: Site, home: Path, day: date) -> bool:
    try:
        return issued_run(home, site.name, day, []) is not None
    except Unavailable:
        return False


def can_be_settled(site: Site) -> bool:
    return site.solve.mode == "two_stage" and all(feed.source.past() for feed in feeds(site))
