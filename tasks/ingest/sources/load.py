"""A source's data for a span of time."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd

from tasks.errors import BadInput
from tasks.ingest.keys.source import Place, Source
from tasks.ingest.series import Note, Series
from tasks.ingest.sources import assemble, issued
from tasks.ingest.sources.assemble import Request
from tasks.ingest.sources.services.fetch import fetch

MAX_SPAN = timedelta(days=1100)


def load(
    source: Source,
    *,
    columns: tuple[str, ...],
    place: Place,
    start: datetime,
    end: datetime,
    base: Path,
    home: Path,
    known_at: datetime | None = None,
) -> Series:
    """Read or download what covers `start` to `end`, and keep the raw bytes under `home`.

    With `use: forecast` this gives the newest forecast known at `known_at` (by default now),
    which has to be fresh and to cover the span. Observations are not cut at `known_at`:
    `Series.known_by` does that.
    """
    start, end = start.astimezone(UTC), end.astimezone(UTC)
    if end - start > MAX_SPAN:
        raise BadInput(f"A source gives at most {MAX_SPAN.days} days at once. Ask for fewer.")
    request = Request(source, columns, place, start, end, home)
    if source.use == "forecast":
        return issued.newest(request, base, known_at)
    outages: list[str] = []
    if source.path:
        files, notes = assemble.read_path(source, base, columns)
    else:
        files, notes, outages = fetch(request)
    series = assemble.fit(files, request)
    times = series.times[series.frame.notna().any(axis=1)]
    if len(times) and not pd.Series(times).between(start, end, "left").any():
        first, last = (time.astimezone(ZoneInfo(place.timezone)) for time in (times[0], times[-1]))
        detail = f"{assemble.where(source)} runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}"
        notes.append(Note(None, None, None, "elsewhere", detail))
    series = replace(series, notes=(*series.notes, *notes), outages=tuple(outages))
    return replace(series, is_forecast=False).between(start, end)


def span_of(source: Source, columns: tuple[str, ...], base: Path) -> tuple[pd.DatetimeIndex, bool]:
    """The times at which a source's files have values, and whether they fit any date."""
    parts = [parsed for _, parsed in assemble.read_path(source, base, columns)[0]]
    series = assemble.join(parts, source)
    is_timeless = source.repeat or parts[0].is_typical_year
    return series.times[series.frame.notna().any(axis=1)], is_timeless
