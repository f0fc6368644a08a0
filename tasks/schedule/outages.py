"""Outages that a run knows of. Those that are not the site file's pass from run to run."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from solver import Plant
from solver.arrays import Mask
from solver.devices.base import Device
from solver.devices.diesel import Diesel
from solver.findings import Finding
from solver.inputs.time_windows import Outage
from tasks.errors import Unavailable
from tasks.site.day import Day, local_moment, on_clock
from tasks.site.model import Site
from tasks.store.records import Record, issued_run


@dataclass(frozen=True)
class KnownOutage:
    asset: str
    start_time: datetime
    end_time: datetime
    sudden: bool = False
    is_carried: bool = True
    """Later runs take it over, where otherwise they read the site file afresh."""
    max_kw: float = 0
    """What is left of a device that is only derated."""

    @property
    def key(self) -> tuple[str, datetime, datetime]:
        return self.asset, self.start_time, self.end_time

    def words(self, site: Site, day: date) -> str:
        start, end = (on_clock(site.timezone, edge, day) for edge in self.key[1:])
        what = f"derated to {self.max_kw:,g} kW" if self.max_kw else "out"
        return f"{self.asset} is {what} from {start} to {end}"


def distinct(outages: Iterable[KnownOutage]) -> tuple[KnownOutage, ...]:
    """The first of each, so a carried outage goes before the same one from the site file."""
    found: dict[object, KnownOutage] = {}
    for each in outages:
        found.setdefault((*each.key, each.max_kw), each)
    return tuple(found.values())


def in_site_file(site: Site, day: Day) -> Iterator[KnownOutage]:
    """Those that touch the day or its look-ahead. `site` has the overrides in it."""
    zone = ZoneInfo(site.timezone)
    for device in site.devices:
        for each in device.outages:
            start, end = (
                edge.replace(tzinfo=edge.tzinfo or zone) for edge in (each.start, each.end)
            )
            if start < day.end and end > day.start:
                # A date that stands for "until further notice" may be too late to convert.
                end = min(end, day.end + timedelta(days=36500))
                span = start.astimezone(UTC), end.astimezone(UTC)
                yield KnownOutage(device.name, *span, each.sudden, False, each.max_kw)


def stored(record: Record) -> list[KnownOutage]:
    names = [each.name for each in fields(KnownOutage)]
    return [KnownOutage(*(row[name] for name in names)) for row in record["outages"]]


def carried_by(
    home: Path, site: Site, plan: Record
) -> tuple[tuple[KnownOutage, ...], list[Finding]]:
    """The outages that hold for a plan's day, and a warning if some may be missing.

    A plan is made in the afternoon, so the evening before can still add one that it never knew.
    """
    run, found, warnings = plan["runs"][0], stored(plan), []
    yesterday, midnight = run["day"] - timedelta(days=1), local_moment(site, run["day"])
    try:
        before = issued_run(home, site.name, yesterday, ["outages"])
    except Unavailable as error:
        said = f"Any outage given on {yesterday} is ignored. {error}"
        before, warnings = None, [Finding("outages_unread", said)]
    if before and before["runs"][0]["created_at"] > run["created_at"]:
        found += [each for each in stored(before) if each.end_time > midnight]
    names = {each.name for each in site.devices}
    return distinct(each for each in found if each.is_carried and each.asset in names), warnings


def ended(outage: KnownOutage, moment: datetime) -> list[KnownOutage]:
    """The part before `moment`, if any. Settlement still needs it."""
    cut = replace(outage, end_time=min(outage.end_time, moment))
    return [cut] if cut.start_time < cut.end_time else []


def still_out(
    site: Site, day: date, outages: Iterable[KnownOutage], since: datetime
) -> list[Finding]:
    """A reminder of each outage that this run was not itself given."""
    return [
        Finding(
            "still_out",
            f"{each.words(site, day)}, as given earlier. To change that, give its out_until or "
            "outages in a state file.",
        )
        for each in outages
        if each.end_time > since
    ]


def with_outages(site: Site, outages: Sequence[KnownOutage]) -> Site:
    def own(device: Device) -> dict[str, object]:
        known = (
            Outage(start=each.start_time, end=each.end_time, sudden=each.sudden, max_kw=each.max_kw)
            for each in outages
            if each.asset == device.name
        )
        return {"outages": (*device.outages, *known)}

    return site.with_devices(own) if outages else site


def of_gensets(site: Site, outages: Iterable[KnownOutage]) -> list[KnownOutage]:
    """Those that stop a genset."""
    gensets = {each.name: each for each in site.diesel}
    return [e for e in outages if e.asset in gensets and gensets[e.asset].is_stopped_at(e.max_kw)]


def is_out(site: Plant, genset: Diesel, times: Sequence[datetime]) -> Mask:
    return np.array([genset.is_barred(time, site) for time in times])
