"""How old each of a site's sources is. Files are read afresh, and no service is asked."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from tasks.errors import SkerryError
from tasks.forecast.feeds import Feed, planning_feeds
from tasks.ingest.sources import assemble
from tasks.site.load import SiteFile
from tasks.store.records import Row


@dataclass(frozen=True)
class Age:
    source: str
    basis: str
    """What `newest` is the time of, or why there is none."""
    newest: datetime | None = None
    age_h: float | None = None
    is_stale: bool = False


def ages(file: SiteFile, inputs: list[Row], now: datetime) -> list[Age]:
    """`inputs` are what the site's last runs read."""
    found = []
    for feed in planning_feeds(file.site):
        try:
            basis, newest = _newest(feed, file.path.parent, inputs)
        except SkerryError as error:
            found.append(Age(feed.label, f"cannot be read. {error}", is_stale=True))
            continue
        age_h = max((now - newest) / timedelta(hours=1), 0) if newest else None
        is_stale = age_h is not None and age_h > file.site.forecast.stale_after_h
        found.append(Age(feed.label, basis, newest, age_h and round(age_h, 1), is_stale))
    return found


def _newest(feed: Feed, base: Path, inputs: list[Row]) -> tuple[str, datetime | None]:
    source = feed.source
    if source.service == "link":
        return "logged by the link", None
    if not source.path:
        times = [
            row["known_at"] for row in inputs if row["source"] == feed.label and row["known_at"]
        ]
        return ("last download", max(times)) if times else ("not downloaded by a recent run", None)
    files, _ = assemble.read_path(source, base, feed.columns)
    parsed = [each for _, each in files]
    if source.repeat or parsed[0].is_typical_year:
        return "a typical year or a repeated profile, which fits any date", None
    if source.use == "forecast":
        if issued := [each.series.issued_at for each in parsed if each.series.issued_at]:
            return "newest forecast", max(issued)
        return "file saved", assemble.saved_at(files)
    readings = assemble.join(parsed, source).frame.dropna(how="all")
    if readings.empty:
        raise SkerryError(f"{source.path} holds no reading.")
    return "newest reading", readings.index.max().to_pydatetime()
