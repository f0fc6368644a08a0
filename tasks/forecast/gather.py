"""What each source can say about a day, with a fallback when it is down or stale."""

from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal

import pandas as pd

from tasks.errors import SkerryError, Unavailable
from tasks.ingest.cleaning.on_steps import Stepped, to_steps
from tasks.ingest.keys.source import Place, Source
from tasks.ingest.series import RawInput, Series
from tasks.ingest.sources.load import load, past_forecasts
from tasks.site.day import Day
from tasks.site.model import Site

Method = Literal["observed", "forecast", "history"]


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


def place_of(site: Site) -> Place:
    # A site may leave out its position only if it uses no weather, and then nothing reads it.
    return Place(site.timezone, site.latitude or 0, site.longitude or 0, site.step_minutes)


@dataclass(frozen=True)
class Piece:
    """A series, with the source whose settings apply to it."""

    source: Source
    series: Series

    def on_steps(self, feed: Feed, site: Site, steps: pd.DatetimeIndex) -> Stepped:
        stepped = to_steps(self.series, self.source, place_of(site), steps)
        if "wind_m_s" in feed.columns and "wind_m_s" in stepped.frame:
            # A history's mast may be lower than the forecast's.
            height = getattr(self.source, "wind_height_m", site.wind_height_m)
            stepped.frame["wind_m_s"] *= (site.wind_height_m / height) ** (1 / 7)
        return stepped


@dataclass(frozen=True)
class Gathered:
    feed: Feed
    method: Method
    known_at: datetime
    ahead: Piece | None = None
    """Covers the day: its own record, or an issued forecast."""
    past: Piece | None = None
    """Observations up to `known_at`."""
    issued: tuple[tuple[datetime, Series], ...] = ()
    """Earlier forecasts, with the times at which they became known."""
    degraded: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()

    @property
    def inputs(self) -> list[RawInput]:
        pieces = [piece for piece in (self.ahead, self.past) if piece]
        return list(dict.fromkeys(raw for piece in pieces for raw in piece.series.inputs))


@dataclass
class SourceLoader:
    """Loads a site's sources. Observations are read once for the days from `first` to `last`."""

    site: Site
    base: Path
    home: Path
    first: Day
    last: Day
    is_replay: bool = False
    """Past days are planned as they could have been: a day's own record is no forecast."""
    revised_at: datetime | None = None
    """A revision may use any forecast that was known by then, and none that came later."""
    _histories: dict[str, Series] = field(default_factory=dict)

    def gather(self, feed: Feed, day: Day) -> Gathered:
        known_at = min(day.planning_time, datetime.now(UTC), self.revised_at or day.end)
        use = feed.source.use
        if use == "history" or (use == "observed" and self.is_replay):
            return self._from_history(feed, day, known_at)
        # A scheduled run fetches its forecast moments after the planning time. A run by hand
        # may use any that was known before its day began.
        cut = day.planning_time + timedelta(minutes=15) if self.is_replay else day.start
        if feed.is_optional:
            return self._to_learn_from(feed, day, known_at, self.revised_at or cut)
        try:
            series = self._load(feed.source, feed, day.start, day.end, self.revised_at or cut)
        except Unavailable as failure:
            return self._fall_back(feed, day, known_at, failure)
        gathered = Gathered(
            feed, use, known_at, Piece(feed.source, series), degraded=series.outages
        )
        if feed.source.history is None or self.site.scenarios.errors != "fitted":
            return gathered
        if not (issued := self._issued(feed, known_at)):
            return gathered
        try:
            return replace(gathered, past=self._past(feed, known_at), issued=issued)
        except Unavailable as failure:
            return replace(gathered, remarks=(f"Past errors could not be fitted. {failure}",))

    def actual(self, feed: Feed, day: Day) -> Gathered:
        """What really happened, to settle the day with."""
        source = feed.source.past()
        assert source
        series = self._history(source, feed) if self.is_replay else None
        series = series or self._load(source, feed, day.start, day.end)
        piece = Piece(source, series.between(day.start, day.end))
        return Gathered(feed, "observed", day.end, piece, degraded=series.outages)

    def so_far(self, feed: Feed, day: Day, moment: datetime) -> Piece | None:
        """The day's observations as they stood at `moment`. None if the feed has no source."""
        if (source := feed.source.past()) is None:
            return None
        # The day before shows whether a sensor has stuck or a blackout has begun.
        series = self._load(source, feed, day.start - timedelta(days=1), moment)
        known = replace(series, is_timeless=False).known_by(moment)
        return Piece(source, replace(known, is_timeless=series.is_timeless))

    def _from_history(self, feed: Feed, day: Day, known_at: datetime) -> Gathered:
        past = self._past(feed, known_at)
        assert past
        return Gathered(feed, "history", known_at, past=past, degraded=past.series.outages)

    def _fall_back(self, feed: Feed, day: Day, known_at: datetime, cause: Unavailable) -> Gathered:
        label, lack = f"{cause} A forecast from history is used.", "There is no `history` source."
        if feed.source.past():
            try:
                gathered = self._from_history(feed, day, known_at)
                return replace(gathered, degraded=(label, *gathered.degraded))
            except SkerryError as failure:
                lack = f"Its history failed too: {failure}"
        if feed.source.use == "forecast" and (issued := self._issued(feed, known_at)):
            stand_in = f"{lack} Archived forecasts stand in for observations."
            return Gathered(feed, "history", known_at, issued=issued, degraded=(label, stand_in))
        raise Unavailable(f"{feed.label}: {cause} {lack}") from cause

    def _to_learn_from(self, feed: Feed, day: Day, known_at: datetime, cut: datetime) -> Gathered:
        source, nothing = feed.source, Gathered(feed, "history", known_at)
        if None in (self.site.latitude, self.site.longitude):
            return replace(nothing, degraded=("It needs the site's `latitude` and `longitude`.",))
        try:
            series = self._load(source, feed, day.start, day.end, cut)
            issued = self._issued(feed, known_at)
        except SkerryError as failure:
            return replace(nothing, degraded=(str(failure),))
        found = Gathered(
            feed, "forecast", known_at, Piece(source, series), None, issued, series.outages
        )
        if source.path and source.history is None and series.issued_at is None:
            # A table that grows by a day each day is its own history.
            feed = replace(feed, source=source.model_copy(update={"use": "history"}))
        try:
            past = self._past(feed, known_at)
        except SkerryError as failure:
            return replace(found, remarks=(f"Its history cannot be learnt from. {failure}",))
        return replace(found, past=past, remarks=past.series.outages if past else ())

    @property
    def _memory(self) -> timedelta:
        return timedelta(days=self.site.forecast.history_days + 1)

    def _history(self, source: Source, feed: Feed) -> Series:
        if feed.label not in self._histories:
            now = datetime.now(UTC)
            start = min(self.first.planning_time, now) - self._memory
            end = self.last.end if self.is_replay else min(self.last.planning_time, now)
            self._histories[feed.label] = self._load(source, feed, start, end)
        return self._histories[feed.label]

    def _past(self, feed: Feed, known_at: datetime) -> Piece | None:
        if (source := feed.source.past()) is None:
            return None
        series = self._history(source, feed).between(known_at - self._memory, known_at)
        return Piece(source, series.known_by(known_at))

    def _issued(self, feed: Feed, known_at: datetime) -> tuple[tuple[datetime, Series], ...]:
        found = past_forecasts(
            feed.source,
            columns=feed.columns,
            place=place_of(self.site),
            start=known_at - self._memory,
            end=known_at,
            home=self.home,
        )
        return tuple(each for each in found if each[0] < known_at)

    def _load(
        self,
        source: Source,
        feed: Feed,
        start: datetime,
        end: datetime,
        cut: datetime | None = None,
    ) -> Series:
        return load(
            source,
            columns=feed.columns,
            place=place_of(self.site),
            start=start,
            end=end,
            base=self.base,
            home=self.home,
            known_at=cut,
        )
