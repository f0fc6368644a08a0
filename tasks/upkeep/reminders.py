"""The messages that no run sent: a plan that never came, and news whose sending failed."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from tasks.errors import Unavailable
from tasks.site.day import due_at
from tasks.site.model import Site
from tasks.store.records import issued_run
from tasks.store.warning_rows import lost_load
from tasks.upkeep.due import patience, today_and_tomorrow, unplanned_days
from tasks.upkeep.notify import PATIENCE_S, Messenger


def remind(site: Site, home: Path, since: datetime | None = None) -> list[str]:
    """Gives what could not be sent. A plan gets its time from `since`, if that is later."""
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
