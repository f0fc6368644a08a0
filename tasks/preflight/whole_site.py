"""Everything that a run does before it draws its scenarios, going on past each problem."""

from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from tasks.errors import BadInput, SkerryError
from tasks.forecast.gather import SourceLoader, feeds
from tasks.preflight.doubts import plant_doubts
from tasks.preflight.plant_words import plant_sections
from tasks.preflight.review import Review
from tasks.preflight.sources import review_source
from tasks.schedule.assumed import assumed
from tasks.schedule.outages import distinct, in_site_file
from tasks.schedule.state import Start, starting_state
from tasks.site.day import Day, day_of
from tasks.site.load import SiteFile
from tasks.store.database import refuse_newer


def review_site(file: SiteFile, when: date, home: Path, measured: Path | None) -> Review:
    site, day = file.site, day_of(file.site, when)
    review = Review(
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
            review_source(review, SourceLoader(site, file.path.parent, kept_in, day, day), feed)
    try:
        refuse_newer(home)
    except SkerryError as error:
        review.add_problem(error)
    try:
        start = starting_state(file, when, home, measured)
    except SkerryError as error:
        review.add_problem(error)
    else:
        review.sections["Starting state"] = _start_lines(file, day, home, start)
        review.warnings += start.warnings
    return review


def _start_lines(file: SiteFile, day: Day, home: Path, start: Start) -> list[str]:
    site = file.site
    why = ""
    if start.source == Start().source:
        why = f", as neither a measured state nor a recent plan in {home} gives it"
    lines = [f"From {start.source}{why}."]
    for device in (*site.diesel, *site.stores):
        meter = start.state[device.name].running_h
        hours = f"; its hour meter reads {meter:,.0f}" if meter else ""
        lines.append(assumed([device], start.state) + hours)
    outages = distinct([*start.outages, *in_site_file(site, day)])
    return lines + [each.words(site, day.date) for each in outages]
