"""Everything that a run does before it draws its scenarios, going on past each problem."""

from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from tasks.errors import BadInput, SkerryError
from tasks.forecast.feeds import feeds
from tasks.forecast.gather import SourceLoader
from tasks.forecast.validated import readings_of
from tasks.ingest.sources.assemble import where
from tasks.past import fuel_meters
from tasks.preflight.doubts import plant_doubts
from tasks.preflight.plant_words import figure, plant_sections
from tasks.preflight.site_check import SiteCheck
from tasks.preflight.sources import check_source
from tasks.schedule.outages import distinct, in_site_file
from tasks.schedule.state import Start, assumed, starting_state
from tasks.site.day import Day, day_of, local_date
from tasks.site.load import SiteFile
from tasks.site.meters import FuelMeter
from tasks.store.database import refuse_newer


def check_site(file: SiteFile, when: date, home: Path, measured: Path | None) -> SiteCheck:
    site, day = file.site, day_of(file.site, when)
    found = SiteCheck(
        f"{site.name}, {when}: {len(day.times)} steps of {site.step_minutes} minutes, "
        f"in {site.timezone}",
        plant_sections(site),
        [*plant_doubts(site)],
        [BadInput(fault) for fault in site.missing_sources()],
    )
    with TemporaryDirectory() as scratch:
        for feed in feeds(site):
            if feed.label == "weather" and None in (site.latitude, site.longitude):
                continue
            # Downloads and issued forecasts need the home's cache and archive. A copy of a
            # plain file would belong to no run.
            needs_home = feed.source.service or feed.source.use == "forecast"
            kept_in = home if needs_home else Path(scratch)
            check_source(found, SourceLoader(site, file.path.parent, kept_in, day, day), feed)
        _check_meters(found, file, when, home, Path(scratch))
    try:
        refuse_newer(home)
    except SkerryError as error:
        found.add_problem(error)
    try:
        start = starting_state(file, when, home, measured, readings=readings_of(found.read))
    except SkerryError as error:
        found.add_problem(error)
    else:
        found.sections["Starting state"] = _start_lines(file, day, home, start)
        found.warnings += start.warnings
    return found


def _check_meters(found: SiteCheck, file: SiteFile, when: date, home: Path, scratch: Path) -> None:
    """On the last day that is over when the plan is made. No run needs them, so they only warn."""
    last = min(when - timedelta(days=2), local_date(file.site) - timedelta(days=1))
    day, lines = day_of(file.site, last, lookahead=False), []
    for key, (meter, _) in fuel_meters.meters(file).items():
        (reading,) = fuel_meters.read(file, key, [day], home if meter.service else scratch)
        unit = "l" if isinstance(meter, FuelMeter) else "kWh"
        total = "no figure" if reading.total is None else f"{figure(reading.total)} {unit}"
        lines.append(f"measured.{key}: {where(meter)} gives {total} for {last}")
        found.warnings += [reading.remark] if reading.remark else []
    found.sections["Meters, for settlement"] = lines


def _start_lines(file: SiteFile, day: Day, home: Path, start: Start) -> list[str]:
    site = file.site
    why = ""
    if start.source == Start().source:
        why = f", because there is no measured state and no recent plan in {home}"
    lines = [f"From {start.source}{why}."]
    for device in (*site.diesel, *site.stores):
        meter = start.state[device.name].running_h
        hours = f"; its hour meter reads {meter:,.0f}" if meter else ""
        lines.append(assumed([device], start.state) + hours)
    outages = distinct([*start.outages, *in_site_file(site, day)])
    return lines + [each.words(site, day.date) for each in outages]
