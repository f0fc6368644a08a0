"""The tidy series that every reader gives."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import pandas as pd

# Covers the longest gap that may be filled, and the day before a blackout or a stuck run.
MARGIN = timedelta(days=2)


@dataclass(frozen=True)
class Note:
    """Something done to the data. No column means all of them; no times mean throughout."""

    column: str | None
    start: datetime | None
    end: datetime | None
    kind: str
    detail: str

    def touches(self, start: datetime, end: datetime) -> bool:
        if self.start is None:
            return True
        return self.start < end and (self.start >= start or (self.end or self.start) > start)


@dataclass(frozen=True)
class RawInput:
    origin: str
    sha256: str
    size_bytes: int
    format: str
    kept_as: str
    """The copy's path, relative to the home folder."""
    known_at: datetime | None


@dataclass(frozen=True, eq=False)
class Series:
    frame: pd.DataFrame
    """Values at their native resolution, on a sorted UTC index `time`. Missing is NaN."""
    interval: timedelta = timedelta(hours=1)
    """The usual spacing of the rows, and the length of a mean."""
    means: frozenset[str] = frozenset()
    """The columns whose time starts an interval mean. The others are readings."""
    notes: tuple[Note, ...] = ()
    inputs: tuple[RawInput, ...] = ()
    issued_at: datetime | None = None
    outages: tuple[str, ...] = ()
    """Downloads that failed although some data came back."""
    is_forecast: bool = False
    is_timeless: bool = False
    """A typical year or a repeated profile, which says nothing of any real day."""
    members: tuple[pd.DataFrame, ...] = ()
    """An ensemble's members, each laid out as `frame` is. The first is the control."""

    @property
    def times(self) -> pd.DatetimeIndex:
        index = self.frame.index
        return index if isinstance(index, pd.DatetimeIndex) else pd.DatetimeIndex(index)

    def known_by(self, moment: datetime) -> "Series":
        """Only what had happened by `moment`, on this series' own (aligned) times.

        An issued forecast stays whole: `load` chooses it by the time it became known.
        """
        if self.is_timeless or self.is_forecast:
            return self
        has_readings = bool(set(self.frame.columns) - self.means)
        last = pd.Timestamp(moment if has_readings else moment - self.interval)
        frame = self.frame[self.times <= last].copy()
        if has_readings and self.means:
            frame.loc[frame.index > moment - self.interval, sorted(self.means)] = float("nan")
        notes = tuple(
            replace(note, end=min(note.end, moment)) if note.end else note
            for note in self.notes
            if note.start is None or note.start <= moment
        )
        return replace(self, frame=frame, notes=notes)

    def between(self, start: datetime, end: datetime) -> "Series":
        """The rows from `start` to `end`, with a margin from which to resample the edges."""
        start, end = pd.Timestamp(start - MARGIN), pd.Timestamp(end + MARGIN)
        frame = self.frame[(self.times >= start) & (self.times <= end)]
        return replace(
            self, frame=frame, notes=tuple(n for n in self.notes if n.touches(start, end))
        )
