"""What a plant's own meters show, step by step and day by day. Nothing here is simulated."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd

from solver.arrays import Floats
from solver.devices.diesel import Diesel
from tasks.errors import SkerryError
from tasks.forecast.logs import read_log
from tasks.ingest.cleaning import resample
from tasks.ingest.series import Series
from tasks.past import fuel_meters
from tasks.past.from_power import hourly_cost, least_per_h, litres_per_h, running_share
from tasks.past.record import Past, stand_in_warning
from tasks.site.day import day_of
from tasks.site.load import SiteFile
from tasks.site.meters import Meters

LOW_LOAD = 0.3
"""Below this share of its rating a diesel engine soots up."""
DARK = 0.02
"""Demand under this share of its median is a blackout."""
LEAST_COVER = 0.9
"""A day's gaps, up to the rest, count at that day's mean."""
_LONGEST_LEVEL_GAP_S = 2 * 3600


class Metered:
    def __init__(self, file: SiteFile, first: date, last: date, home: Path) -> None:
        self.file, self._home, self.remarks = file, home, list[str]()
        self.past = Past(file, first, last, home).on_its_finest_steps()
        self.site, self.logs = self.past.site, file.site.measured or Meters()
        self._days = [day_of(self.site, each, lookahead=False) for each in self.past.dates]
        self._span = self._days[0].start, self._days[-1].end
        self.hours = self.site.acting_minutes / 60
        self.edges = pd.date_range(*self._span, freq=f"{self.site.acting_minutes}min")
        self._times = self.edges[:-1]
        self.dates = np.array(self._times.tz_convert(self.site.timezone).date)
        """Of each step."""
        self.remarks += map(stand_in_warning, self.past.stand_ins())

    @cached_property
    def steps(self) -> pd.DataFrame:
        """Means, each named for its sum over an hour. What is not metered has no column."""
        found: dict[str, Floats] = {}
        for name, values in (*self._loads_and_renewables(), *self._gensets()):
            found[name] = found.get(name, 0) + values
        return pd.DataFrame(found, self._times)

    @cached_property
    def levels(self) -> dict[str, Floats]:
        """By store, as fractions at the `edges` of the steps."""
        found, at = {}, resample.seconds(self.edges)
        for log in self.logs.levels:
            try:
                series = read_log(self.site, log, *self._span, self.file.path.parent, self._home)
            except SkerryError as error:
                self.remarks.append(f"The state of charge of {log.name} cannot be read. {error}")
                continue
            if len(known := series.frame.iloc[:, 0].dropna()):
                times = resample.seconds(pd.DatetimeIndex(known.index))
                after = np.searchsorted(times, at).clip(0, len(times) - 1)
                apart = np.maximum(abs(times[after] - at), abs(times[(after - 1).clip(0)] - at))
                is_near = (apart <= _LONGEST_LEVEL_GAP_S) | (times[after] == at)
                found[log.name] = np.where(is_near, np.interp(at, times, known), np.nan)
        return found

    @cached_property
    def days(self) -> pd.DataFrame:
        """The sums of `steps`, with `fuel_l` as logged and `stored_kwh_change`. NaN is unknown."""
        by_day = self.steps.groupby(self.dates)
        counts = by_day.size()
        sums = by_day.mean().mul(self.hours * counts, axis=0)
        found = sums.where(by_day.count().div(counts, axis=0) >= LEAST_COVER)
        if key := next((e for e in ("litres", "daily_litres") if getattr(self.logs, e)), None):
            readings = fuel_meters.read(self.file, key, self._days, self._home)
            found["fuel_l"] = np.array([each.total for each in readings], float)
            self.remarks += [e.remark for e in readings[-1:] if "cannot be read" in e.remark]
        if all(each.name in self.levels for each in self.site.stores):
            held = np.zeros(len(self.edges))
            held += sum(self.levels[e.name] * e.tank.capacity_kwh for e in self.site.stores)
            found["stored_kwh_change"] = np.diff(held[np.r_[0, counts.cumsum()]])
        return found

    @property
    def real_days(self) -> pd.DataFrame:
        """Without what comes from a typical year or a repeated profile."""
        made_up = ["served_kwh", "blackout_h", "renewable_kwh", "spilt_kwh"]
        return self.days.drop(columns=made_up if self.past.stand_ins() else [], errors="ignore")

    def _loads_and_renewables(self) -> Iterator[tuple[str, Floats]]:
        fine = self.site.run_every(self.site.acting_minutes)
        kinds = {f"{each.name}_kw": each.kind for each in self.site.renewables}
        is_all_metered = all(e.columns == (f"{e.name}_kw",) for e in self.site.renewables)
        for each in self.past.over(self.past.dates):
            if not (piece := each.ahead) or each.feed.label == "weather":
                continue
            (column,) = each.feed.columns
            frame = replace(piece, around=None).on_steps(each.feed, fine, self._times).frame
            kw = frame.reindex(columns=[column])[column].to_numpy(float)
            if column == "demand_kw":
                # Cleaning takes a blackout for a gap, but here it is what is looked for.
                raw = self._means(piece.series, piece.series.frame[column].to_numpy(float))
                is_dark = abs(raw) <= DARK * pd.Series(abs(raw)).median()
                kw = np.where(is_dark, 0, kw)
                yield "blackout_h", np.where(np.isnan(kw), np.nan, is_dark)
            if column not in kinds:
                yield "served_kwh", kw
                continue
            spilt = np.zeros(len(kw))
            if piece.restored:
                spilt += piece.restored.on_steps(self._times, fine.step_minutes)
            yield from ((f"output.{column}", kw), (f"spilt.{column}", spilt))
            if is_all_metered:
                yield "renewable_kwh", kw
            if piece.restored or self.logs.levels or self.logs.curtailed:
                yield "spilt_kwh", spilt + 0 * kw

    def _gensets(self) -> Iterator[tuple[str, Floats]]:
        site, meters = self.site, fuel_meters.meters(self.file)
        for key in (each for each in meters if each not in ("litres", "daily_litres")):
            gensets = [e for e in site.diesel if key in ("output", f"gensets.{e.name}")]
            try:
                series = fuel_meters.rows_of(self.file, key, *self._span, self._home)
            except SkerryError as error:
                self.remarks.append(f"measured.{key} cannot be read. {error}")
                yield from (
                    (e, np.full(len(self._times), np.nan))
                    for e in self._rates(gensets, np.zeros(1))
                )
                continue
            kw = fuel_meters.believed(series, *meters[key])
            for name, rates in self._rates(gensets, np.nan_to_num(kw)).items():
                means = self._means(series, rates + 0 * kw, meters[key][0].max_gap_minutes)
                yield name, means
                if name == "running_h":
                    starts = self._starts(series.times[~np.isnan(kw)], rates[~np.isnan(kw)])
                    yield "starts", starts + 0 * means
                    yield "start_cost", gensets[0].start_cost * starts + 0 * means

    def _rates(self, gensets: Sequence[Diesel], kw: Floats) -> dict[str, Floats]:
        """Row by row, since a mean would hide when a genset stood still."""
        cost = partial(hourly_cost, price=self.site.fuel_price_per_l)
        found = {"diesel_kwh": kw, "running_cost": least_per_h(gensets, kw, cost)}
        if all(each.has_litres for each in self.site.diesel):
            found["expected_fuel_l"] = least_per_h(gensets, kw, litres_per_h)
        if len(gensets) == 1:
            share = running_share(gensets[0], kw, is_on_off=self.site.is_on_off)
            found["running_h"] = share
            found["low_load_h"] = share * (kw < LOW_LOAD * gensets[0].max_kw * share)
        return found

    def _starts(self, times: pd.DatetimeIndex, shares: Floats) -> Floats:
        moments = resample.seconds(times[1:][np.diff(1.0 * (shares > 0)) > 0])
        edges = resample.seconds(self.edges)
        return np.asarray(np.diff(np.searchsorted(moments, edges)) / self.hours)

    def _means(self, series: Series, values: Floats, max_gap_minutes: float = 0) -> Floats:
        if np.isnan(values).all():
            return np.full(len(self._times), np.nan)
        times, interval = resample.seconds(series.times), series.interval.total_seconds()
        line = resample.curve(times, values, interval, bool(series.means), 60 * max_gap_minutes)
        means, shares = resample.means(line, resample.seconds(self._times), 3600 * self.hours)
        return np.where(shares > 0.5, means, np.nan)
