"""Each source, read and checked as a run would, and described."""

from collections.abc import Iterator
from datetime import timedelta

import pandas as pd

from tasks.errors import SkerryError, Unavailable
from tasks.forecast.feeds import Feed
from tasks.forecast.gather import SourceLoader
from tasks.forecast.gathered import Gathered
from tasks.forecast.hindcast import LEAST_DAYS_TO_FIT
from tasks.forecast.predict import LEAST_HISTORY_DAYS, predict
from tasks.forecast.validated import Validated, check, require_passed
from tasks.ingest.cleaning.note_summary import digest, local
from tasks.ingest.keys.source import Source
from tasks.ingest.series import Series
from tasks.ingest.sources import assemble
from tasks.preflight.doubts import data_doubts
from tasks.preflight.plant_words import figure
from tasks.preflight.site_check import SiteCheck

_USES = {
    "observed": "The day's own measured data is used as its forecast.",
    "forecast": "An issued forecast covers the day.",
    "history": "The day is forecast from this history.",
}


def check_source(found: SiteCheck, loader: SourceLoader, feed: Feed) -> None:
    lines = found.sections.setdefault(f"Source: {feed.label}", [])
    site, day = loader.site, loader.first
    try:
        gathered = loader.gather(feed, day)
        lines += _described(loader, gathered)
    except SkerryError as error:
        lines.append("It cannot be read; see below.")
        found.add_problem(error, feed.label)
        return
    validated = check(gathered, site, day)
    found.read.append(validated)
    known = validated.past if validated.ahead is None else validated.ahead
    lines += _ranges(known)
    found.warnings += data_doubts(site, known)
    found.warnings += [
        f"{each.source}: {each.detail}" for each in validated.checks if each.outcome == "warning"
    ]
    try:
        require_passed([validated])
        forecast = predict(site, day, [validated])
        found.warnings += [*(f"Degraded: {e}" for e in forecast.degraded), *forecast.warnings]
    except SkerryError as error:
        lines.append(f"It is not enough for {day.date}; see below.")
        found.add_problem(error)
    else:
        lines += _enough(validated, site.timezone)
    if feed.source.history and not gathered.past:
        _check_history(found, loader, feed)


def _check_history(found: SiteCheck, loader: SourceLoader, feed: Feed) -> None:
    """A run reads it only when its forecast fails, which is a bad time to find it wrong."""
    source = feed.source.past()
    assert source
    past = Feed(f"{feed.label}.history", source, feed.columns)
    try:
        lines = [*_described(loader, loader.gather(past, loader.first))]
    except Unavailable as error:
        found.warnings.append(f"{past.label}: {error}")
    except SkerryError as error:
        found.add_problem(error, past.label)
    else:
        found.sections[f"Source: {past.label}"] = lines


def _described(loader: SourceLoader, gathered: Gathered) -> Iterator[str]:
    for piece in filter(None, (gathered.ahead, gathered.past)):
        source, series = piece.source, piece.series
        zone = source.timezone or loader.site.timezone
        formats = ", ".join(dict.fromkeys(each.format for each in series.inputs))
        files = f", in {len(series.inputs)} files" if len(series.inputs) > 1 else ""
        yield f"{assemble.where(source)}: {formats}{files}"
        whole = _whole_file(loader, source, gathered.feed) or series
        if len(times := whole.times) and not whole.is_timeless:
            yield (
                f"{len(times):,} rows, {whole.interval / timedelta(minutes=1):g} minutes apart, "
                f"from {local(times[0], zone)} to {local(times[-1], zone)}, {zone} time"
            )
        if source.timezone:
            yield f"times with no offset are read as {source.timezone}"
        else:
            yield "the source itself gives the zone of its times"
        told = ("read", "borrowed", "merged")
        yield from (text for kind, _, text in digest(series.notes, zone) if kind in told)
        if source.scale != 1:
            yield f"every value is multiplied by {source.scale:g}"


def _whole_file(loader: SourceLoader, source: Source, feed: Feed) -> Series | None:
    """The loader keeps only the weeks that it needs, and moves a repeated file onto them."""
    if not source.path or source.use == "forecast":
        return None
    parsed = [each for _, each in assemble.read_path(source, loader.base, feed.columns)[0]]
    return None if parsed[0].is_typical_year else assemble.join(parsed, source)


def _ranges(values: pd.DataFrame) -> Iterator[str]:
    for column, each in values.dropna(axis=1, how="all").items():
        low, mean, high = map(figure, (each.min(), each.mean(), each.max()))
        yield f"{column}: {low} to {high}, and {mean} on average"


def _enough(validated: Validated, zone: str) -> Iterator[str]:
    gathered, past = validated.gathered, validated.past
    yield _USES[gathered.method]
    if gathered.method == "history":
        days = past.count().min() * (past.index[1] - past.index[0]) / timedelta(days=1)
        yield (
            f"{days:.1f} days are usable by {local(gathered.known_at, zone)}, which is enough. A "
            f"forecast needs {LEAST_HISTORY_DAYS} days, and {LEAST_DAYS_TO_FIT} more to estimate "
            "its errors."
        )
