"""Which days a scheduled settlement tries, and which it gives up."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from tasks.files import write_atomically
from tasks.forecast.feeds import feeds
from tasks.past.fuel_meters import meters, read
from tasks.site.day import day_of
from tasks.site.load import SiteFile
from tasks.site.model import Site
from tasks.store.records import id_stem, issued_run, read_record, record_ids, settlements_of

CATCH_UP_DAYS = 14
# NOAA's station archives have run six weeks late.
_STATION_CATCH_UP_DAYS = 60
_REMEMBERED_DAYS = 366


def patience_days(site: Site) -> int:
    services = {past.service for feed in feeds(site) if (past := feed.source.past())}
    return _STATION_CATCH_UP_DAYS if services & {"ghcnh", "lcd"} else CATCH_UP_DAYS


def unsettled_days(site: Site, yesterday: date, home: Path) -> Iterator[date]:
    """The recent days whose current plan has no settlement with figures, oldest first."""
    return _unsettled(site, yesterday, range(patience_days(site)), home)


def newly_given_up(site: Site, yesterday: date, home: Path) -> Iterator[tuple[date, str]]:
    """Each unsettled day that is too old to try, once, with what to tell the operator."""
    patience = patience_days(site)
    for day in _unsettled(site, yesterday, range(patience, _REMEMBERED_DAYS), home):
        mark = home / "given_up" / id_stem(site.name, day, "settlement")
        if not mark.exists():
            message = (
                f"{day} was not settled within {patience} days, and is no longer tried. "
                f"`skerry settle SITE --date {day}` settles it, or says why it cannot."
            )
            yield day, message
            # Marked only once it has been told, so that a kill repeats it and never loses it.
            write_atomically(mark, message.encode())


def _unsettled(site: Site, yesterday: date, days_back: range, home: Path) -> Iterator[date]:
    ids = record_ids(home)
    for back in reversed(days_back):
        day = yesterday - timedelta(days=back)
        own = id_stem(site.name, day)
        is_planned = any(record_id.startswith(own) for record_id in ids)
        if is_planned and (plan := issued_run(home, site.name, day, [])):
            done = {row["run_id"] for row in settlements_of(home, site.name, day)}
            if plan["runs"][0]["run_id"] not in done:
                yield day


def measured_since(file: SiteFile, yesterday: date, home: Path) -> Iterator[date]:
    """The days to settle again, because a measurement came after their settlement.

    Only once a source is whole, so that a gap that stays does not cost a solve every day.
    """
    site, named = file.site, meters(file)
    for day in (yesterday - timedelta(days=back) for back in range(CATCH_UP_DAYS) if named):
        for newest in settlements_of(home, site.name, day)[-1:]:
            rows = read_record(home, newest["settlement_id"], ["fuel_days"])["fuel_days"]
            awaited = named.keys() & {key for row in rows for key in row["awaited"] or ()}
            whole = day_of(site, day, lookahead=False)
            if any(read(file, key, [whole], home)[0].total is not None for key in awaited):
                yield day
