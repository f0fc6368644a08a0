"""Raw inputs to one series: read, join, choose the columns, scale and align."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from tasks.errors import BadInput
from tasks.ingest import overlap, tidy
from tasks.ingest.cleaning import realign
from tasks.ingest.keys import islands
from tasks.ingest.keys.source import Place, Source
from tasks.ingest.readers import detect
from tasks.ingest.readers.data_file import NoSeries, Parsed, Unsuited
from tasks.ingest.series import Note, RawInput, Series
from tasks.ingest.sources.raw import Raw, from_path, keep

File = tuple[Raw, Parsed]
_COARSEST = timedelta(hours=6)


@dataclass(frozen=True)
class Request:
    """What is asked of a source."""

    source: Source
    columns: tuple[str, ...]
    place: Place
    start: datetime
    end: datetime
    home: Path
    """Where its raw bytes, its cache and its archive are kept."""


def where(source: Source) -> str:
    if source.service == "open_meteo":
        return "Open-Meteo"
    if source.service == "link":
        return "The link's log"
    service = f"{str(source.service).upper()} {source.station or source.island or ''}"
    return source.path or service.strip()


def clock_of(source: Source, place: Place) -> str:
    island = islands.find(source.island or "")
    return source.timezone or (island.timezone if island else place.timezone)


def read(raw: Raw, source: Source, columns: tuple[str, ...]) -> Parsed:
    if island := islands.find(source.island or ""):
        source = source.model_copy(update={"timezone": island.timezone})
    parsed = detect.read(raw.content, raw.origin, source, columns)
    return replace(parsed, series=_choose(parsed, raw.origin, columns), origin=raw.origin)


def as_of(files: list[File], columns: tuple[str, ...], moment: datetime) -> list[File]:
    """Of tables of many forecasts, what had been issued by then. The newest comes last."""
    found = []
    for raw, parsed in files:
        if parsed.as_of and (series := parsed.as_of(moment)):
            known = replace(parsed, series=series)
            found.append((raw, replace(known, series=_choose(known, raw.origin, columns))))
    return sorted(found, key=lambda file: file[1].series.issued_at or moment)


def read_all(
    raws: list[Raw], source: Source, columns: tuple[str, ...]
) -> tuple[list[File], list[Note]]:
    """Read each file, passing over those that are known to hold no values."""
    found, skipped = [], []
    for raw in raws:
        try:
            found.append((raw, read(raw, source, columns)))
        except NoSeries as error:
            skipped.append(error)
    if not found:
        raise skipped[0]
    require_every_key_used(found, source)
    return found, [Note(None, None, None, "dropped", str(error)) for error in skipped]


def require_every_key_used(files: list[File], source: Source) -> None:
    if ignored := detect.ignored_keys(source, [parsed for _, parsed in files]):
        keys = ", ".join(f"`{key}`" for key in ignored)
        raise BadInput(
            f"{where(source)} is {files[0][1].format}, on which {keys} would have no effect. "
            "Remove that from the source."
        )


def read_path(
    source: Source, base: Path, columns: tuple[str, ...]
) -> tuple[list[File], list[Note]]:
    """All that the source's `path` holds, whatever its dates."""
    return read_all(from_path(str(source.path), base), source, columns)


def saved_at(files: list[File]) -> datetime:
    return datetime.fromtimestamp(max(Path(raw.origin).stat().st_mtime for raw, _ in files), UTC)


def _choose(parsed: Parsed, origin: str, columns: tuple[str, ...]) -> Series:
    series = parsed.series
    has = list(series.frame.columns)
    wanted = list(columns)
    if "ghi_w_m2" in wanted and "cloud_fraction" in has and "cloud_fraction" not in wanted:
        wanted.append("cloud_fraction")
        if "ghi_w_m2" not in has:
            wanted.remove("ghi_w_m2")
    if missing := [name for name in wanted if name not in has]:
        remedy = (
            "Name the column under `columns`" if "columns" in parsed.keys else "Use another source"
        )
        raise Unsuited(
            f"{origin} ({parsed.format}) gives {', '.join(has)}, but the site needs "
            f"{', '.join(missing)}. {remedy}."
        )
    if series.interval > _COARSEST:
        raise BadInput(
            f"{origin} has rows {series.interval / tidy.HOUR:g} hours apart. A plan needs a value "
            f"at least every {_COARSEST / tidy.HOUR:g} hours; export it in more detail."
        )
    notes = tuple(note for note in series.notes if note.column in (None, *wanted))
    return replace(
        series, frame=series.frame[wanted], means=series.means & set(wanted), notes=notes
    )


def join(files: list[Parsed], source: Source) -> Series:
    parts = [file.series for file in files]
    if len(parts) == 1:
        return parts[0]
    if any(file.is_typical_year for file in files):
        raise BadInput(f"{where(source)} matches a typical year and other files. Name one file.")
    means = frozenset().union(*(part.means for part in parts))
    if any(means & set(part.frame.columns) - part.means for part in parts):
        raise BadInput(
            f"{where(source)} mixes files of interval means with files of readings. "
            "Narrow `path` to one kind, or set `time_marks`."
        )
    if source.overlap == "add":
        joined = overlap.added(parts)
    else:
        # A service revises its newest values, and each forecast replaces the one before.
        is_meant = bool(source.overlap or source.service)
        if not is_meant and source.use != "forecast":
            overlap.require_agreement({file.origin: file.series for file in files})
        joined = overlap.later(parts, is_meant=is_meant, is_forecast=source.use == "forecast")
    issued = [part.issued_at for part in parts if part.issued_at]
    return replace(joined, issued_at=min(issued, default=None))


def kept(files: list[File], home: Path) -> tuple[RawInput, ...]:
    return tuple(keep(raw, home, parsed.format) for raw, parsed in files)


def fit(files: list[File], request: Request, inputs: tuple[RawInput, ...] = ()) -> Series:
    """One series on the site's dates and clock, at the site's size.

    Its raw bytes are kept, unless `inputs` says that they are already.
    """
    source, place, start, end = request.source, request.place, request.start, request.end
    parts = [parsed for _, parsed in files]
    series, there = join(parts, source), clock_of(source, place)
    if parts[0].is_typical_year:
        if source.repeat:
            raise BadInput(
                f"{where(source)} is a typical year, which fits any date. Remove `repeat`."
            )
        offset = parts[0].utc_offset or timedelta(0)
        # Readings taken some minutes past the hour are on the hour of a clock that much behind.
        first = series.times[0] + offset
        series = realign.typical_year(series, offset - (first - first.floor("h")), start, end)
    if source.repeat:
        series = realign.repeated(series, where(source), there, place.timezone, start, end)
    elif source.align == "wall_clock":
        series = realign.by_wall_clock(series, there, place.timezone)
    inputs = inputs or kept(files, request.home)
    return replace(series, frame=series.frame * source.scale + 0.0, inputs=inputs)
