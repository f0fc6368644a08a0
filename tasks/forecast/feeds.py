"""Which sources a site reads, and when its scheduled runs fetch them."""

from dataclasses import dataclass
from datetime import timedelta

from solver.inputs.time_windows import minutes_of
from tasks.ingest.keys.source import Source
from tasks.ingest.sources import archive
from tasks.site.model import Site

FETCH_DELAY = timedelta(minutes=15)
"""A scheduled run has fetched its forecast by this long after the planning time."""


@dataclass(frozen=True)
class Feed:
    """One of a site's sources, with the columns that the plant takes from it."""

    label: str
    source: Source
    columns: tuple[str, ...]
    is_optional: bool = False
    """Weather that meters only learn from. It settles nothing, and never stops a run."""


def feeds(site: Site) -> list[Feed]:
    found = [Feed("demand", site.demand, ("demand_kw",))] if site.demand else []
    if site.weather and site.weather_columns:
        found.insert(0, Feed("weather", site.weather, site.weather_columns))
    return found + [Feed(f"series.{each.name}", each, (f"{each.name}_kw",)) for each in site.series]


def planning_feeds(site: Site) -> list[Feed]:
    """The plant's feeds, and the weather that its meters learn from."""
    if not (site.weather and (drivers := tuple(sorted(set(site.weather_drivers.values()))))):
        return feeds(site)
    return [*feeds(site), Feed("weather for meters", site.weather, drivers, is_optional=True)]


def routine_of(site: Site) -> archive.Routine:
    due = minutes_of(site.planning_time) + FETCH_DELAY // timedelta(minutes=1)
    return archive.Routine(site.timezone, due, site.solve.lookahead_h)
