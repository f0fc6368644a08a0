"""Values that were recorded but are not the quantity: every search for them starts here."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from solver.arrays import Floats, Mask
from tasks.ingest import tidy
from tasks.ingest.cleaning import levels, spikes
from tasks.ingest.cleaning.hours import DAY_S, LEAST_DAYS, Hours, quantile, runs
from tasks.ingest.cleaning.limits import Rating, own_use_kw, physical_range
from tasks.ingest.cleaning.resample import seconds
from tasks.ingest.keys.source import Source
from tasks.ingest.series import Note, Series

FAULTS = frozenset({"out_of_range", "negative", "spike", "scale", "dead", "stuck", "frozen"})
"""The kinds of note that mark values left out because the meter is wrong."""
BLACKOUT = "a blackout or false zero, not used (`blackouts: keep` takes it as real)"
# Airport records hold one temperature for up to 15 hours, and one wind speed for up to 9.
_STUCK_H = {"ghi_w_m2": 6, "temp_c": 20, "wind_m_s": 16, "demand_kw": 12}
# A profile that somebody typed has a few levels; a meter has many.
TYPED_LEVELS = 12
_JUMP_C = 12
_FROZEN_H = 24
"""A whole turn of the sun and of people's habits."""


def stuck_after_h(column: str) -> float:
    return _STUCK_H.get(column, 24)


def unchanged_h(series: Series, column: str) -> Floats:
    """For each row, the hours for which its value lasts. Zero is a calm or a night: no run."""
    values = series.frame[column].to_numpy(float)
    known = ~np.isnan(values)
    hours = np.zeros(len(values))
    if known.any():
        t, v = seconds(series.times)[known], values[known]
        starts = np.r_[True, (np.diff(v) != 0) | (np.diff(t) > 4 * series.interval.total_seconds())]
        lengths = t[np.roll(starts, -1)] - t[starts]
        can_stick = v > 5 if column == "ghi_w_m2" else (v != 0) | (column == "temp_c")
        hours[known] = np.where(can_stick, lengths[np.cumsum(starts) - 1] / 3600, 0)
    return hours


def is_sensor(series: Series, column: str) -> bool:
    """Whether a long flat run is a fault. Forecasts and a plant at full power are flat by right."""
    if series.is_forecast or column not in _STUCK_H:
        return False
    return column != "demand_kw" or series.frame[column].nunique() > TYPED_LEVELS


def clean(
    series: Series, column: str, source: Source, rating: Rating | None = None
) -> tuple[Floats, list[Note]]:
    """The column with its faults set to NaN. Each search sees only what the earlier ones left."""
    own = _Column(series, column)
    _impossible(own, rating)
    if is_sensor(series, column):
        limit = stuck_after_h(column)
        detail = f"unchanged for {limit:g} h or more, not used"
        own.drop(unchanged_h(series, column) >= limit, "stuck", detail)
    if source.meter_faults == "flag":
        if rating:
            _beyond_the_plant(own, rating)
        if column in spikes.LEAPS and (hours := own.hours()):
            leaps = spikes.in_weather(hours.times, hours.values, column)
            own.drop_known(leaps, "spike", "a spike to {}, not used")
        # A forecast may know of what has never happened, and a typed profile has no meter.
        if not series.is_forecast and series.frame[column].nunique() > TYPED_LEVELS:
            _unlike_itself(own, source, rating)
            if not series.is_timeless and (hours := own.hours()):
                detail = f"a frozen meter: almost constant for {_FROZEN_H} h or more, not used"
                own.drop_known(_frozen(hours, column, rating), "frozen", detail)
    if column == "temp_c":
        # Either side of a jump may be the true one, so both are kept.
        detail = f"changes by more than {_JUMP_C} degC within two hours; check the sensor"
        own.note(_jumps(series.times, own.values), "jump", detail)
    if column == "demand_kw" and source.blackouts == "flag":
        own.drop(_blackouts(series.times, own.values), "flagged", BLACKOUT)
    return (np.maximum(own.values, 0) if column == "ghi_w_m2" else own.values), own.notes


class _Column:
    def __init__(self, series: Series, name: str) -> None:
        self.name, self.times, self._interval = name, series.times, series.interval
        self.seconds = seconds(self.times)
        self.values: Floats = series.frame[name].to_numpy(float, copy=True)
        self.notes: list[Note] = []

    def hours(self) -> Hours | None:
        known = ~np.isnan(self.values)
        return Hours(self.seconds[known], self.values[known]) if known.any() else None

    def note(self, times: pd.DatetimeIndex, kind: str, detail: str) -> None:
        self.notes += tidy.noted(times, self.name, kind, detail, self._interval)

    def drop(self, mask: Mask, kind: str, detail: str) -> None:
        """`{}` in the detail becomes the furthest of the values from the others."""
        if not mask.any():
            return
        if "{}" in detail:
            wrong = self.values[mask]
            worst = wrong[np.nanargmax(abs(wrong - np.nanmedian(self.values)))]
            detail = detail.format(f"{worst:,.6g}{' kW' if self.name.endswith('_kw') else ''}")
        self.values[mask] = np.nan
        self.note(self.times[mask], kind, detail)

    def drop_known(self, among_known: Mask, kind: str, detail: str) -> None:
        mask = ~np.isnan(self.values)
        mask[mask] = among_known
        self.drop(mask, kind, detail)


def _impossible(own: _Column, rating: Rating | None) -> None:
    values, (low, high) = own.values, physical_range(own.name)
    if own.name.endswith("_kw") and (is_below := values < 0).any():
        is_small = is_below & (values >= -own_use_kw(own.name, values, rating))
        if is_small.any():
            # One note for all: there may be one each night.
            first, last = own.times[is_small][[0, -1]].to_pydatetime()
            detail = f"readings just below zero, down to {values[is_small].min():g} kW, count as 0"
            own.notes.append(Note(own.name, first, last, "zeroed", detail))
            values[is_small] = 0
        cause = "a meter wired in reverse, which `scale: -1` corrects"
        if own.name == "demand_kw":
            cause += ", or a load net of generation, which has to be added back"
        detail = f"negative values down to {{}}, not used (if they recur: {cause})"
        own.drop(values < 0, "negative", detail)
    is_outside = levels.with_rows_between(own.seconds, (values < low) | (values > high))
    own.drop(is_outside, "out_of_range", f"{{}} is outside {low:g} to {high:g}, not used")


def _beyond_the_plant(own: _Column, rating: Rating) -> None:
    if np.isnan(own.values).all():
        return
    if rating.kind in ("pv", "wind"):
        detail = f"up to {{}} from a plant rated {rating.kw:,g} kW: a spike or a wrong unit"
        is_over = levels.over_rating(own.seconds, own.values, rating.kw)
        own.drop(is_over, "scale", f"{detail}, not used")
        return
    # A load a few times the supply is a shortage, which the plan has to show.
    limit = 10 * max(rating.kw, float(np.nanquantile(own.values, 0.1)))
    detail = f"a spike or a wrong unit: {{}}, where the plant can supply {rating.kw:,.0f} kW"
    is_over = levels.with_rows_between(own.seconds, own.values > limit)
    own.drop(is_over, "spike", f"{detail}, not used")


def _unlike_itself(own: _Column, source: Source, rating: Rating | None) -> None:
    kind = "demand" if own.name == "demand_kw" else rating and rating.kind
    most_kw = rating.kw if rating else np.inf
    if kind == "demand":
        _other_levels(own, most_kw, takes_collapses=source.blackouts == "keep")
    if kind in ("demand", "consumer") and (hours := own.hours()):
        own.drop_known(spikes.in_load(hours, most_kw), "spike", "a spike to {}, not used")
    if kind == "pv" and (hours := own.hours()):
        detail = "a spike to {} at night, not used"
        own.drop_known(spikes.in_the_dark(hours, most_kw), "spike", detail)


def _other_levels(own: _Column, supply_kw: float, *, takes_collapses: bool) -> None:
    if (hours := own.hours()) is None:
        return
    known = np.flatnonzero(~np.isnan(own.values))
    for rows, factor, may_be_right in levels.of_demand(hours, supply_kw):
        if factor < 1 and takes_collapses:
            continue
        mask = np.zeros(len(own.values), bool)
        mask[known[rows]] = True
        if factor < 0.02 and not may_be_right:
            level = np.median(hours.values[rows])
            detail = f"reads about {level:.2g} kW: a dead meter, a wrong unit or a long blackout"
            own.drop(mask, "dead", f"{detail}, not used")
            continue
        size = f"{float(f'{factor:.2g}'):,g}"
        detail = f"about {size} times the usual value: a change of unit or scale, not used"
        own.drop(mask, "scale", f"{detail} (`meter_faults: keep` takes it as real)")
        if may_be_right:
            detail = "the later scale is used, but the earlier one is also plausible for this plant"
            own.note(own.times[mask], "two_levels", detail)


def _jumps(times: pd.DatetimeIndex, values: Floats) -> pd.DatetimeIndex:
    times, values = times[~np.isnan(values)], values[~np.isnan(values)]
    is_jump: Mask = (np.abs(np.diff(values)) > _JUMP_C) & (np.diff(seconds(times)) <= 2 * 3600)
    return pd.DatetimeIndex(times[1:][is_jump])


def _blackouts(times: pd.DatetimeIndex, values: Floats) -> Mask:
    """Zeros, and each sudden collapse until demand is back, judged from earlier rows only."""
    known = ~np.isnan(values)
    t, v = seconds(times)[known], values[known]
    out = v <= 0
    resumed = 0
    for row in np.flatnonzero(v[1:] < 0.5 * v[:-1]) + 1:
        if row < resumed:
            continue
        earlier = slice(np.searchsorted(t, t[row] - 7 * DAY_S), row)
        usual = v[earlier][~out[earlier]]
        # A workshop's evening is as sudden, but goes no lower than its other nights.
        has_seen_a_night = t[row] - t[0] >= DAY_S
        share = 0.5 if has_seen_a_night else 0.02
        if not len(usual) or v[row] >= share * np.quantile(usual, 0.1):
            continue
        later = slice(row, np.searchsorted(t, t[row] + 2 * DAY_S))
        yesterday = np.interp(t[later] - DAY_S, t[earlier][~out[earlier]], usual, np.inf, np.inf)
        is_back = v[later] >= 0.85 * yesterday
        # The level before the collapse is the measure at first, and where yesterday is unknown.
        is_near = (t[later] - t[row] <= 3600) | np.isinf(yesterday)
        is_back |= is_near & (v[later] >= 0.9 * v[row - 1])
        resumed = row + (int(is_back.argmax()) if is_back.any() else len(is_back))
        out[row:resumed] = True
    mask = np.zeros(len(values), bool)
    mask[known] = out
    return mask


def _frozen(hours: Hours, column: str, rating: Rating | None) -> Mask:
    """A meter that holds one value, but for the noise in its last digits."""
    found, days = np.zeros(len(hours.values), bool), hours.whole_days
    if len(days) < LEAST_DAYS:
        return found
    windows = np.ascontiguousarray(sliding_window_view(hours.means, _FROZEN_H).T)
    top, bottom = np.fmax.reduce(windows), np.fmin.reduce(windows)
    counts = (~np.isnan(windows)).sum(axis=0)
    lows, highs = quantile(days, 0, axis=1), quantile(days, 1, axis=1)
    swing, moves = np.quantile(highs - lows, 0.9), top - bottom
    if column == "demand_kw":
        is_held = moves < 0.1 * np.minimum(swing, top)
        # A works that is shut rests at its night's load, and is as flat by right.
        night = np.median(lows)
        if night < 0.4 * np.quantile(highs, 0.75):
            is_held &= (top > 1.5 * night) | (moves < 0.005 * top)
    elif rating and rating.kind == "pv":
        is_held = (moves < 0.1 * top) & (bottom > 0.02 * rating.kw)
    elif rating and rating.kind == "wind":
        # Calm and full power both last for days.
        is_held = (moves < 0.02 * swing) & (bottom > 0.03 * rating.kw) & (top < 0.9 * highs.max())
    elif column == "temp_c":
        is_held = moves < min(0.03 * swing, 0.3)
    elif column in ("wind_m_s", "ghi_w_m2"):
        is_held = (moves < 0.04 * swing) & (bottom > (20 if column == "ghi_w_m2" else 0.5))
    else:
        return found
    for first, last in runs(is_held & (counts >= 0.8 * counts.max())):
        found[hours.rows(first, last + _FROZEN_H - 1)] = True
    return found
