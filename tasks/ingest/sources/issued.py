"""Issued forecasts: live, from a file or from the archive, and only if fresh."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from pathlib import Path

from tasks.errors import BadInput, Unavailable
from tasks.ingest.cleaning.note_summary import local
from tasks.ingest.keys.source import Source
from tasks.ingest.readers.data_file import Parsed
from tasks.ingest.series import Note, Series
from tasks.ingest.sources import archive, assemble, raw
from tasks.ingest.sources.assemble import Request
from tasks.ingest.sources.services.fetch import fetch, fetch_as_known_at

# A run may take this long between noting the time and reaching the service.
_STILL_NOW = timedelta(hours=1)
# No service forecasts further ahead, so the archive is not searched further back.
_LONGEST_LEAD = timedelta(days=16)


def newest(request: Request, base: Path, known_at: datetime | None) -> Series:
    ask, source, now = _Forecasts(**vars(request)), request.source, datetime.now(UTC)
    is_live = known_at is None or known_at > now - _STILL_NOW
    moment = known_at if known_at and not is_live else now
    if source.issued_column:
        if not (series := next(ask.from_table(base, [moment]))):
            raise Unavailable(
                f"{source.path} has no forecast that was issued by {ask.local(moment)}. "
                "Plan a later day, or add earlier forecasts."
            )
        return ask.usable(series, series.issued_at or moment, min(moment, ask.end))
    if source.service == "open_meteo" and not is_live:
        with suppress(Unavailable):
            return ask.from_archive(moment)
        # It is kept out of the archive, which holds only what was seen at the time.
        series = ask.build([fetch_as_known_at(request, moment)])
        return ask.usable(series, moment, moment)
    if source.path is None and not is_live:
        return ask.from_archive(moment)
    try:
        if source.path:
            return ask.from_path(base, moment, now)
        files, _, outages = fetch(request)
        series = ask.build(files)
        seen_at = max(file.known_at or now for file, _ in files)
        archive.add(series, seen_at, source, request.place, request.home)
        return replace(ask.usable(series, series.issued_at or seen_at, now), outages=tuple(outages))
    except Unavailable as failure:
        if source.path and is_live:
            raise  # The archive holds only copies of this same file.
        try:
            earlier = ask.from_archive(moment)
        except Unavailable:
            raise failure from None
        # For a past day the archive is the right place to look, not a fallback.
        outage = f"{failure} An earlier forecast from the archive is used."
        return replace(earlier, outages=(outage,) if is_live else ())


def archived(request: Request, routine: archive.Routine) -> list[tuple[datetime, Series]]:
    """One a day that reaches into the span, oldest first, with when it came.

    Each is chosen before any is parsed, as parsing is slow.
    """
    # Most of an ensemble's reply is its members, which say nothing about past errors.
    if getattr(request.source, "ensemble", None):
        request = replace(request, source=request.source.model_copy(update={"ensemble": None}))
    ask, found = _Forecasts(**vars(request)), []
    # One first seen after the span forecast none of it.
    names = archive.names_in(ask.folder, ask.start - _LONGEST_LEAD, ask.end - timedelta.resolution)
    for day, own in routine.by_day(names):
        if best := next(ask.restored(routine.best_first(ask.folder, day, own)), None):
            found.append((best[0], best[1].between(ask.start, ask.end)))
    return found


def tabled(request: Request, base: Path, moments: list[datetime]) -> list[tuple[datetime, Series]]:
    """From a table of many forecasts: that of each moment at which there was a fresh one."""
    limit = timedelta(hours=request.source.max_age_h)
    found = zip(moments, _Forecasts(**vars(request)).from_table(base, moments), strict=True)
    return [(at, each) for at, each in found if each and at - (each.issued_at or at) <= limit]


def fresh(request: Request, moment: datetime) -> Iterator[Series]:
    """The archived forecasts that were fresh at `moment`, newest first."""
    ask = _Forecasts(**vars(request))
    oldest = moment - timedelta(hours=ask.source.max_age_h)
    for known_at, series in ask.newest_first(oldest, min(moment, ask.end - timedelta.resolution)):
        if (series.issued_at or known_at) >= oldest:
            yield series.between(ask.start, ask.end)


@dataclass(frozen=True)
class _Kept:
    file: raw.Raw
    columns: tuple[str, ...]
    keys: str
    """The source as text, which can be hashed."""
    source: Source = field(compare=False)


@lru_cache(maxsize=256)
def _read(kept: _Kept) -> Parsed:
    """Each day of a replay looks back on nearly the same weeks of the archive."""
    return assemble.read(kept.file, kept.source, kept.columns)


class _Forecasts(Request):
    """The ways to a forecast for the request's span."""

    def build(self, files: list[assemble.File]) -> Series:
        return replace(assemble.fit(files, self), is_forecast=True)

    @property
    def folder(self) -> Path:
        return archive.folder_of(self.source, self.place, self.home)

    def newest_first(self, since: datetime, until: datetime) -> Iterator[tuple[datetime, Series]]:
        names = archive.names_in(self.folder, since, until)
        return self.restored(archive.read(self.folder, reversed(names)))

    def restored(self, entries: Iterable[archive.Entry]) -> Iterator[tuple[datetime, Series]]:
        """Those that reach into the span and can be read, each parsed only when it is asked for."""
        for entry in entries:
            reaches = entry.first < self.end and entry.last > self.start
            if reaches and (series := self.restore(entry)):
                yield entry.known_at, series

    def restore(self, entry: archive.Entry) -> Series | None:
        raws = entry.raws(self.home)
        keys = self.source.model_dump_json(exclude_unset=True)
        try:
            files = [(each, _read(_Kept(each, self.columns, keys, self.source))) for each in raws]
        except BadInput:
            return None  # Archived under other settings, such as an earlier column name.
        return self.build(files) if files else None

    def from_archive(self, moment: datetime) -> Series:
        since = min(self.start - _LONGEST_LEAD, moment - timedelta(hours=self.source.max_age_h))
        for known_at, series in self.newest_first(since, moment):
            return self.usable(series, series.issued_at or known_at, moment)
        raise Unavailable(
            f"No forecast ({assemble.where(self.source)}) for {self.local(self.start)} was "
            f"archived by {self.local(moment)}, and past forecasts cannot be downloaded. "
            "Set `use: history` for that day."
        )

    def from_table(self, base: Path, moments: list[datetime]) -> Iterator[Series | None]:
        """The table is its own archive, and is parsed only once."""
        keys = self.source.model_dump_json(exclude_unset=True)
        raws = raw.from_path(str(self.source.path), base)
        files = [(each, _read(_Kept(each, self.columns, keys, self.source))) for each in raws]
        assemble.require_every_key_used(files, self.source)
        inputs = assemble.kept(files, self.home)
        for moment in moments:
            if not (known := assemble.as_of(files, self.columns, moment)):
                yield None
                continue
            series = assemble.fit(known, self, inputs)
            yield replace(series, is_forecast=True, issued_at=known[-1][1].series.issued_at)

    def from_path(self, base: Path, moment: datetime, now: datetime) -> Series:
        files, notes = assemble.read_path(self.source, base, self.columns)
        dated = [(p.series.issued_at, (file, p)) for file, p in files if p.series.issued_at]
        if dated:
            known = [(issued_at, file) for issued_at, file in dated if issued_at <= moment]
            if not known:
                first = min(issued_at for issued_at, _ in dated)
                raise Unavailable(
                    f"{self.source.path} was issued at {self.local(first)}, after the planning "
                    f"time {self.local(moment)}. Plan a later day, or use an earlier forecast."
                )
            issued_at, file = max(known, key=lambda pair: pair[0])
            series = self.build([file])
            archive.add(series, issued_at, self.source, self.place, self.home)
            return self.usable(series, issued_at, min(moment, self.end))
        series = self.build(files)
        archive.add(series, now, self.source, self.place, self.home)
        if moment < now:
            # The file may have been rewritten since; what was seen in time comes first.
            with suppress(Unavailable):
                return self.from_archive(moment)
        notes.append(Note(None, None, None, "read", "the file does not state when it was issued"))
        series = replace(series, notes=(*series.notes, *notes))
        has_limit = "max_age_h" in self.source.model_fields_set
        return self.usable(series, assemble.saved_at(files) if has_limit else moment, moment)

    def usable(self, series: Series, issued_at: datetime, moment: datetime) -> Series:
        name, limit = assemble.where(self.source), self.source.max_age_h
        if (age_h := (moment - issued_at) / timedelta(hours=1)) > limit:
            raise Unavailable(
                f"The forecast ({name}) is stale: it dates from {self.local(issued_at)}, "
                f"{age_h:.0f} hours before planning, and `max_age_h` is {limit:g}. Try again later."
            )
        # Irradiance and cloud cover stand in for each other.
        present = series.frame.notna().rename(columns={"cloud_fraction": "ghi_w_m2"})
        times = series.times[present.T.groupby(level=0).any().all()]
        slack = series.interval
        if times.empty or times[0] > self.start + slack or times[-1] + slack < self.end:
            held = f"{self.local(times[0])} to {self.local(times[-1])}" if len(times) else "no time"
            raise Unavailable(
                f"The forecast ({name}) covers {held}, not {self.local(self.start)} to "
                f"{self.local(self.end)}. Get a newer one, or set `use: history`."
            )
        return series.between(self.start, self.end)

    def local(self, moment: datetime) -> str:
        return local(moment, self.place.timezone)
