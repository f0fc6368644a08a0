"""What a source has said about a day and the weeks before it, and whether that is hindsight."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Literal

import pandas as pd

from solver.findings import Finding
from tasks.forecast.feeds import Feed
from tasks.forecast.meter_faults import flaws_of
from tasks.forecast.quantity import ratings
from tasks.forecast.restore import Restored, Surroundings
from tasks.ingest.cleaning.on_steps import Stepped, to_steps
from tasks.ingest.keys.source import Source
from tasks.ingest.series import RawInput, Series
from tasks.site.day import Day, place_of
from tasks.site.model import Site

Method = Literal["observed", "forecast", "history"]


@dataclass(frozen=True)
class Piece:
    """A series, with the source whose settings apply to it."""

    source: Source
    series: Series
    around: Surroundings | None = None
    """For a PV or wind meter that may have been turned down."""

    @cached_property
    def restored(self) -> Restored | None:
        return self.around.restored(self.source, self.series) if self.around else None

    def on_steps(self, feed: Feed, site: Site, steps: pd.DatetimeIndex) -> Stepped:
        stepped = to_steps(self.series, self.source, place_of(site), steps, ratings(site))
        if "wind_m_s" in feed.columns and "wind_m_s" in stepped.frame:
            # A history's mast may be lower than the forecast's.
            height = getattr(self.source, "wind_height_m", site.wind_height_m)
            stepped.frame["wind_m_s"] *= (site.wind_height_m / height) ** (1 / 7)
        if self.restored:
            stepped.frame[feed.columns[0]] += self.restored.on_steps(steps, site.step_minutes)
        return stepped

    def said_restored(self, feed: Feed, site: Site, steps: pd.DatetimeIndex) -> list[Finding]:
        words = self.restored.words(feed.label, steps, site.step_minutes) if self.restored else ""
        restored = [Finding("curtailment_restored", words)] if words else []
        unread = self.around.unread if self.around else ()
        return restored + [Finding("log_unread", each) for each in unread]

    def flaws(self, feed: Feed, site: Site, day: Day) -> tuple[str, bool]:
        return flaws_of(self.on_steps(feed, site, pd.DatetimeIndex(day.times)), feed.columns, site)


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
    """Earlier forecasts, one a day, with the times at which they became known."""
    degraded: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    is_patched: bool = False
    """`ahead` had wild values, and is used without them for want of anything else."""

    @property
    def inputs(self) -> list[RawInput]:
        pieces = [piece for piece in (self.ahead, self.past) if piece]
        raws = [raw for piece in pieces for raw in piece.series.inputs]
        raws += [raw for piece in pieces if piece.around for raw in piece.around.inputs]
        return list(dict.fromkeys(raws))


def hindsight_sources(known: Iterable[Gathered]) -> list[str]:
    """The labels of the sources that cover the day, with nothing to show that they came first."""
    return [each.feed.label for each in known if _is_hindsight(each)]


def _is_hindsight(gathered: Gathered) -> bool:
    if gathered.ahead is None:
        return False
    if gathered.method == "observed":
        return True
    # A forecast is dated by its issue time, or by when it was downloaded or archived. Its values
    # prove nothing: one that differs from the meter may still have been made from it.
    series = gathered.ahead.series
    return series.issued_at is None and any(raw.known_at is None for raw in series.inputs)


def hindsight_warning(labels: Sequence[str]) -> str | None:
    if not labels:
        return None
    return (
        f"Hindsight: the forecast of {', '.join(labels)} has no issue time, and was not archived "
        "before the simulated days. It may use data that was not known at the time, so these "
        "results may be better than any real plan's. For a fair test, set that source to `use: "
        "history`, on its observations."
    )
