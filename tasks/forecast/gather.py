"""What each source can say about a day, with a fallback when it is down, stale or unusable."""

from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pandas as pd

from tasks.errors import BadInput, SkerryError, Unavailable
from tasks.forecast.feeds import FETCH_DELAY, Feed, routine_of
from tasks.forecast.gathered import Gathered, Piece
from tasks.forecast.logs import read_log
from tasks.forecast.restore import surroundings
from tasks.ingest.keys.source import Source
from tasks.ingest.series import Series
from tasks.ingest.sources import archive
from tasks.ingest.sources.assemble import Request, where
from tasks.ingest.sources.issued import archived, fresh, tabled
from tasks.ingest.sources.load import load
from tasks.site.day import Day, local_date, local_moment, place_of
from tasks.site.meters import Log
from tasks.site.model import Site

_LEAST_PAST = timedelta(days=3)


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
            return self._from_history(feed, known_at)
        # A run by hand may use any forecast that was known before its day began.
        cut = self.revised_at or (day.planning_time + FETCH_DELAY if self.is_replay else day.start)
        if feed.source.issued_column and not self.revised_at:
            is_past = self.is_replay or day.start <= datetime.now(UTC)
            cut = day.planning_time if is_past else cut
        if feed.is_optional:
            return self._to_learn_from(feed, day, known_at, cut)
        try:
            series = self._with_context(feed.source, feed, day.start, day.end, cut)
        except Unavailable as failure:
            return self._fall_back(feed, known_at, failure, is_down=True)
        except BadInput as failure:
            # A day's own record is asked for to study that very day, so nothing stands in for it.
            if use != "forecast":
                raise
            return self._fall_back(feed, known_at, failure)
        piece = self._piece(feed, feed.source, series)
        gathered = Gathered(feed, use, known_at, piece, degraded=series.outages)
        if use == "forecast":
            gathered = self._sound(gathered, day, cut)
        if gathered.ahead is None:
            return gathered
        if feed.source.history is None or self.site.scenarios.errors != "fitted":
            return gathered
        # A load's file costs little to read, and the last check sets the forecast against it.
        is_at_hand = feed.source.history.path and feed.label == "demand" and not self.is_replay
        if not (issued := self._issued(feed, known_at)) and not is_at_hand:
            return gathered
        try:
            return replace(gathered, past=self._past(feed, known_at), issued=issued)
        except SkerryError as failure:
            return replace(gathered, remarks=(f"Past errors could not be fitted. {failure}",))

    def actual(self, feed: Feed, day: Day) -> Gathered:
        """What really happened, to settle the day with."""
        source = feed.source.past()
        assert source
        series = self._history(source, feed) if self.is_replay else None
        series = series or self._with_context(source, feed, day.start, day.end)
        piece = self._piece(feed, source, series.between(day.start - self._memory, day.end))
        return Gathered(feed, "observed", day.end, piece, degraded=series.outages)

    def so_far(self, feed: Feed, day: Day, moment: datetime) -> Piece | None:
        """The day's observations as they stood at `moment`. None if the feed has no source."""
        if (source := feed.source.past()) is None:
            return None
        # The day before shows whether a sensor has stuck or a blackout has begun.
        series = self._with_context(source, feed, day.start - timedelta(days=1), moment)
        known = replace(series, is_timeless=False).known_by(moment)
        return self._piece(feed, source, replace(known, is_timeless=series.is_timeless))

    def _from_history(self, feed: Feed, known_at: datetime) -> Gathered:
        past = self._past(feed, known_at)
        assert past
        return Gathered(feed, "history", known_at, past=past, degraded=past.series.outages)

    def _sound(self, gathered: Gathered, day: Day, cut: datetime) -> Gathered:
        """A forecast that came in time may still have holes, or temperatures in the thousands."""
        feed, known_at = gathered.feed, gathered.known_at
        assert gathered.ahead
        flaws, can_be_patched = gathered.ahead.flaws(feed, self.site, day)
        if not flaws:
            return gathered
        cause = f"The forecast ({where(feed.source)}) is unusable: {flaws}."
        if earlier := self._earlier(feed, day, min(cut, datetime.now(UTC))):
            label = f"{cause} An earlier forecast from the archive is used."
            return replace(gathered, ahead=earlier, degraded=(label,))
        try:
            return self._fall_back(feed, known_at, Unavailable(cause))
        except Unavailable:
            if can_be_patched:
                label = f"{cause} There is no fallback, so the neighbouring values are used."
                return replace(gathered, degraded=(*gathered.degraded, label), is_patched=True)
            if feed.source.service:
                raise
            # A file is for its owner to mend. The checks refuse it, and are stored.
            return gathered

    def _earlier(self, feed: Feed, day: Day, moment: datetime) -> Piece | None:
        """The newest forecast in the archive that is both fresh and sound."""
        for series in fresh(self._request(feed, day.start, day.end), moment):
            piece = Piece(feed.source, series)
            if not piece.flaws(feed, self.site, day)[0]:
                return piece
        return None

    def _fall_back(
        self, feed: Feed, known_at: datetime, cause: SkerryError, *, is_down: bool = False
    ) -> Gathered:
        label, lack = f"{cause} A forecast from history is used.", "There is no `history` source."
        causes = [cause]
        if feed.source.past():
            try:
                gathered = self._from_history(feed, known_at)
                return replace(gathered, degraded=(label, *gathered.degraded))
            except SkerryError as failure:
                lack = f"Its history failed too: {failure}"
                causes.append(failure)
        issued = self._issued(feed, known_at) if feed.source.use == "forecast" else ()
        # The archive holds the unusable forecast too, whose few past hours are no history.
        if issued and (is_down or issued[0][0] <= known_at - _LEAST_PAST):
            stand_in = f"{lack} Archived forecasts are used in place of observations."
            return Gathered(feed, "history", known_at, issued=issued, degraded=(label, stand_in))
        if not isinstance(cause, Unavailable):
            raise BadInput(f"{feed.label}: {cause} {lack}") from cause
        error = Unavailable(f"{feed.label}: {cause} {lack}")
        error.is_lasting = all(each.is_lasting for each in causes if isinstance(each, Unavailable))
        raise error from cause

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
            as_history = {"use": "history", "overlap": source.overlap or "later"}
            feed = replace(feed, source=source.model_copy(update=as_history))
        try:
            past = self._past(feed, known_at)
        except SkerryError as failure:
            return replace(found, remarks=(f"Its history cannot be used for learning. {failure}",))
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
        return self._piece(feed, source, series.known_by(known_at), is_past=True)

    def _piece(self, feed: Feed, source: Source, series: Series, *, is_past: bool = False) -> Piece:
        """The histories, which are read once, reach over all of a replay and any feed's past."""
        is_within = self.is_replay or is_past

        def logged(log: Log, start: datetime, end: datetime) -> Series:
            if not self.is_replay:
                return read_log(self.site, log, start, end, self.base, self.home)
            if (key := f"{log.quantity}.{log.name}") not in self._histories:
                whole = self.first.planning_time - self._memory, self.last.end
                self._histories[key] = read_log(self.site, log, *whole, self.base, self.home)
            return self._histories[key]

        def metered(origin: Source, other: Feed, start: datetime, end: datetime) -> Series:
            if is_within:
                return self._history(origin, other)
            return self._load(origin, other, start, end)

        return Piece(source, series, surroundings(self.site, feed, source, series, logged, metered))

    def _request(self, feed: Feed, start: datetime, end: datetime) -> Request:
        span = start.astimezone(UTC), end.astimezone(UTC)
        return Request(feed.source, feed.columns, place_of(self.site), *span, self.home)

    def _issued(self, feed: Feed, known_at: datetime) -> tuple[tuple[datetime, Series], ...]:
        request = self._request(feed, known_at - self._memory, known_at)
        if not feed.source.issued_column:
            return tuple(archived(request, routine_of(self.site)))
        today, site = local_date(self.site, known_at), self.site
        days = (today - timedelta(back) for back in range(self._memory.days, -1, -1))
        moments = [local_moment(site, each, site.planning_time) for each in days]
        return tuple(tabled(request, self.base, [each for each in moments if each <= known_at]))

    def _with_context(
        self,
        source: Source,
        feed: Feed,
        start: datetime,
        end: datetime,
        cut: datetime | None = None,
    ) -> Series:
        """A meter's fault shows only beside the weeks before, which a file has at no cost."""
        if source.path and source.use != "forecast":
            series = self._load(source, feed, start - self._memory, end, cut)
            # Else it is read again, for the note that says which dates it does hold.
            if pd.Series(series.times).between(start, end, "left").any():
                return series
        return self._load(source, feed, start, end, cut)

    def _load(
        self,
        source: Source,
        feed: Feed,
        start: datetime,
        end: datetime,
        cut: datetime | None = None,
    ) -> Series:
        series = load(
            source,
            columns=feed.columns,
            place=place_of(self.site),
            start=start,
            end=end,
            base=self.base,
            home=self.home,
            known_at=cut,
        )
        if source.use == "forecast":
            folder = archive.folder_of(source, place_of(self.site), self.home)
            archive.note_routine(routine_of(self.site), folder)
        return series
