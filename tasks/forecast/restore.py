"""The power to add to a PV or wind meter, for the times at which it was turned down."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from solver.arrays import Floats, Mask
from tasks.errors import SkerryError
from tasks.forecast import curtailed
from tasks.forecast.feeds import Feed, feeds
from tasks.forecast.logs import held_at
from tasks.forecast.quantity import ratings
from tasks.ingest.cleaning import resample
from tasks.ingest.cleaning.on_steps import to_steps
from tasks.ingest.keys.source import Source
from tasks.ingest.series import RawInput, Series
from tasks.site.day import place_of
from tasks.site.meters import Log, Meters
from tasks.site.model import Site

_MINUTES = (5, 10, 15, 30, 60)


@dataclass(frozen=True, eq=False)
class Restored:
    extra_kw: "pd.Series[float]"
    """Means, by the start of their steps."""
    step: timedelta
    sign: str
    """What showed that it was turned down."""

    def on_steps(self, steps: pd.DatetimeIndex, minutes: int) -> Floats:
        times = resample.seconds(pd.DatetimeIndex(self.extra_kw.index))
        line = resample.curve(times, self.extra_kw.to_numpy(), self.step.total_seconds(), True, 0)
        return np.nan_to_num(resample.means(line, resample.seconds(steps), 60 * minutes)[0])

    def words(self, label: str, steps: pd.DatetimeIndex, minutes: int) -> str:
        if (kwh := self.on_steps(steps, minutes).sum() * minutes / 60) < 0.5:
            return ""
        days = max(round(len(steps) * minutes / 1440), 1)
        return (
            f"{label} was curtailed at times, as {self.sign}. An estimated {kwh:,.0f} kWh of "
            f"available energy is added back, over {days} day{'s' * (days > 1)}."
        )


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What else was recorded while a PV or wind meter was."""

    site: Site
    column: str
    powers: Mapping[str, tuple[Source, Series]]
    """By column: the loads, and the other PV and wind."""
    levels: Sequence[Series]
    status: Series | None
    unread: Sequence[str]
    """Why a log is missing."""

    @property
    def inputs(self) -> list[RawInput]:
        return [raw for each in (*self.levels, self.status) if each for raw in each.inputs]

    def restored(self, source: Source, series: Series) -> Restored | None:
        if not len(series.times):
            return None
        site, rated = self.site, ratings(self.site)
        rating = rated[self.column]
        minutes = next((n for n in _MINUTES if series.interval <= timedelta(minutes=n)), 60)
        step, slots = timedelta(minutes=minutes), 1440 // minutes
        # Whole days on a clock that never changes, as the sun's does not.
        ahead = ZoneInfo(site.timezone).utcoffset(datetime(2020, 1, 1)) or timedelta()
        first, last = ((series.times[n] + ahead).floor("D") for n in (0, -1))
        days = np.arange(first.toordinal(), last.toordinal() + 1)
        steps = pd.date_range(first - ahead, periods=len(days) * slots, freq=step)
        fine, ends = site.model_copy(update={"step_minutes": minutes}), series.times[-1] + step

        def stepped(name: str, origin: Source, rows: Series) -> Floats:
            frame = to_steps(rows, origin, place_of(fine), steps, rated).frame
            return frame[name].to_numpy(float)

        kw = {
            name: stepped(name, s, rows.known_by(ends)) for name, (s, rows) in self.powers.items()
        }
        own = kw[self.column] = stepped(self.column, source, series)
        # A `scale` may try another size of plant, or put a meter right. The true one shows more.
        scales = {name: abs(s.scale) for name, (s, _) in self.powers.items()}
        scales[self.column] = abs(source.scale)
        as_metered = {name: each / scales[name] for name, each in kw.items()}
        tried = [as_metered, kw] if {*scales.values()} != {1} else [kw]
        is_held, sign, true = max(
            ((*self._held(each, steps, step), each) for each in tried), key=lambda e: e[0].sum()
        )
        if not is_held.any():
            return None
        if rating.kind == "pv":
            table, held = own.reshape(-1, slots), is_held.reshape(-1, slots)
            if not self.status and "demand_kw" in true:
                busbar = self._busbar(true, steps + step / 2, 60 // minutes)
                spare_kw = (busbar.renewable_kw - busbar.load_kw).reshape(-1, slots)
                held = curtailed.with_tapers(table, spare_kw, held, days)
            available = curtailed.sun_available(table, held, days).ravel()
        else:
            available = curtailed.wind_available(own, is_held)
        extra = np.nan_to_num(available.clip(max=rating.kw) - own).clip(0)
        return Restored(pd.Series(extra, steps), step, sign)

    def _held(
        self, kw: Mapping[str, Floats], steps: pd.DatetimeIndex, step: timedelta
    ) -> tuple[Mask, str]:
        """By the best sign that there is for each step."""
        site, middles = self.site, steps + step / 2
        is_held, is_known = np.zeros((2, len(steps)), bool)
        signs = []

        def add(found: Mask, covers: Mask, sign: str) -> None:
            if (found := found & covers & ~is_known).any():
                signs.append(sign)
            is_held[found], is_known[covers] = True, True

        if self.status:
            status = held_at(self.status, middles)
            add(status > 0, ~np.isnan(status), "its status shows")
        if "demand_kw" in kw:
            busbar = self._busbar(kw, middles, timedelta(hours=1) // step)
            following = curtailed.with_onsets(busbar.following_the_load())
            if self.levels:
                level = np.min([held_at(each, middles) for each in self.levels], axis=0)
                at_full = curtailed.with_onsets(busbar.at_full_stores(level >= curtailed.FULL))
                add(at_full | following, ~np.isnan(level), "the logged state of charge shows")
            if ratings(site)[self.column].kind == "pv":
                add(following, ~is_known, "its output followed the load")
        return is_held, ", or ".join(signs)

    def _busbar(
        self, kw: Mapping[str, Floats], middles: pd.DatetimeIndex, per_hour: int
    ) -> curtailed.MeteredBus:
        site, response = self.site, self.site.demand_response
        supplies = {f"{each.name}_kw" for each in site.renewables}
        local = list(middles.tz_convert(site.timezone)) if response.sheddable else []
        loads = [each for name, each in kw.items() if name not in supplies]
        loads += [each.profile_at(local) for each in response.sheddable if each.profile_kw]
        return curtailed.MeteredBus(
            np.sum([each for name, each in kw.items() if name in supplies], axis=0),
            np.sum(loads, axis=0),
            [*(e.power_kw for e in response.switched), *(e.max_kw for e in response.energy)],
            sum(each.tank.charger.max_kw for each in site.stores),
            per_hour,
        )


def surroundings(
    site: Site,
    feed: Feed,
    source: Source,
    series: Series,
    logged: Callable[[Log, datetime, datetime], Series],
    metered: Callable[[Source, Feed, datetime, datetime], Series],
) -> Surroundings | None:
    """None if nothing could show that `series` was turned down. Only what is needed is read."""
    column, logs, unread = feed.columns[0], site.measured or Meters(), []
    rating = ratings(site).get(column)
    is_metered = source.use != "forecast" and not series.is_timeless and len(series.times)
    if not (
        is_metered and rating and rating.kind in ("pv", "wind") and site.forecast.restore_curtailed
    ):
        return None
    span = series.times[0], series.times[-1]

    def each_of(given: Iterable[Log]) -> Iterator[Series]:
        for log in given:
            try:
                yield logged(log, *span).between(*span)
            except SkerryError as error:
                unread.append(f"The log of {log.name} is not used to restore {column}. {error}")

    levels = list(each_of(logs.levels))
    status = next(each_of(e for e in logs.curtailed if f"{e.name}_kw" == column), None)
    others = {}
    for other in feeds(site) if levels or rating.kind == "pv" else ():
        if other.label not in ("weather", feed.label) and (origin := other.source.past()):
            # Its own feed says why it cannot be read.
            with suppress(SkerryError):
                others[other.columns[0]] = origin, metered(origin, other, *span).between(*span)
    return (
        Surroundings(site, column, others, levels, status, unread)
        if others or status or unread
        else None
    )
