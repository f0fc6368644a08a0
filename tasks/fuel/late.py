"""Days to settle again, because a measurement arrived after their settlement."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from tasks.backtest.catch_up import CATCH_UP_DAYS
from tasks.fuel.readings import meters, read
from tasks.site.day import day_of
from tasks.site.load import SiteFile
from tasks.store.records import id_stem, read_record, record_ids


def measured_since(file: SiteFile, yesterday: date, home: Path) -> Iterator[date]:
    """Only once a source is whole, so that a gap that stays does not cost a solve every day."""
    site, named = file.site, meters(file)
    ids = record_ids(home) if named else []
    for day in (yesterday - timedelta(days=back) for back in range(CATCH_UP_DAYS)):
        own = (each for each in ids if each.startswith(id_stem(site.name, day, "settlement")))
        records = [read_record(home, each, ["settlements", "fuel_days"]) for each in own]
        if compared := [each for each in records if each["fuel_days"]]:
            newest = max(compared, key=lambda each: each["settlements"][0]["created_at"])
            awaited = named.keys() & set(newest["fuel_days"][0]["awaited"] or ())
            whole = day_of(site, day, lookahead=False)
            if any(read(file, key, whole, home).total is not None for key in awaited):
                yield day
