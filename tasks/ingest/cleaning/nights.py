"""A PV meter's nights. Its power then is zero, whether it logs nothing or something else."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from solver.arrays import Floats, Ints, Mask
from tasks.ingest import tidy
from tasks.ingest.cleaning import irradiance
from tasks.ingest.cleaning.bad_values import TYPED_LEVELS
from tasks.ingest.cleaning.resample import seconds
from tasks.ingest.keys.source import Place
from tasks.ingest.series import Note, Series

# A clear sky gives this with the sun about five degrees up, when inverters wake.
_DUSK_W_M2 = 50
_LONGEST_NIGHT = timedelta(hours=18)
_LEAST_NIGHTS = 3
# Over this many days, dawn and dusk move little.
_SEASON = "15D"


def without_night_power(series: Series, name: str, values: Floats) -> tuple[Floats, list[Note]]:
    """A meter that shows power in the middle of most nights counts something else too."""
    is_lit = values > 0.1 * np.quantile(np.nan_to_num(values) if len(values) else 0, 0.98)
    if not is_lit.any() or series.is_forecast or series.frame[name].nunique() <= TYPED_LEVELS:
        return values, []
    # The strongest readings tell noon, since the site's position may be unknown.
    at = seconds(series.times)
    noon = _mean_hour(at[is_lit], values[is_lit] ** 6)
    days, hours = np.divmod(at / 3600 - noon, 24)
    from_midnight = abs(hours - 12)
    nights, wrong = (np.unique(days[(from_midnight < 3) & e]) for e in (~np.isnan(values), is_lit))
    if len(wrong) < max(_LEAST_NIGHTS, len(nights) / 4):
        return values, []
    is_zeroed = (from_midnight < 5.5) & np.isin(days, wrong) & (values > 0)
    first, last = series.times[is_zeroed][[0, -1]].to_pydatetime()
    detail = (
        f"power on {len(wrong)} nights is taken as 0 (if this meter also counts a battery or a "
        "genset, its mornings and evenings are too high)"
    )
    note = Note(name, first, last + series.interval, "night_power", detail)
    return np.where(is_zeroed, 0, values), [note]


def as_zero(series: Series, name: str, values: Floats, place: Place) -> tuple[Series, list[Note]]:
    """A PV column's cleaned values, with a zero for each time of night that has none."""
    given = pd.Series(values, series.times)
    known, step = given.dropna(), pd.Timedelta(series.interval)
    if known.empty:
        return replace(series, frame=given.to_frame(name)), []
    # A value that was left out as a fault is a gap, and no blank.
    times, margin = series.times[series.frame[name].notna()], step * (_LONGEST_NIGHT // step)
    grid = tidy.index(pd.date_range(times[0] - margin, times[-1] + margin, freq=step))

    at, logged, reach = seconds(grid), seconds(times), step.total_seconds()
    apart, is_dark = abs(logged[_nearest(logged, at)] - at), _is_dark(grid, known, step, place)
    is_blank, is_inside = apart > 0.75 * reach, (at > logged[0]) & (at < logged[-1])
    is_zero = is_dark & is_blank & (apart <= margin.total_seconds())
    # A record that logs its nights has simply ended where it ends.
    if (is_dark & ~is_blank).sum() > (is_zero & is_inside).sum():
        is_zero &= is_inside
    zeros = grid[is_zero]
    if zeros.empty:
        return replace(series, frame=given.to_frame(name)), []
    is_replaced = given.isna() & (
        zeros.get_indexer(series.times, "nearest", tolerance=step / 2) >= 0
    )
    filled = pd.concat([given[~is_replaced], pd.Series(0.0, zeros)]).sort_index()
    detail = "where the night has no value, it counts as 0"
    note = Note(name, zeros[0].to_pydatetime(), zeros[-1].to_pydatetime() + step, "zeroed", detail)
    return replace(series, frame=filled.to_frame(name)), [note]


def _is_dark(
    grid: pd.DatetimeIndex, known: "pd.Series[float]", step: pd.Timedelta, place: Place
) -> Mask:
    """By the sun, and by the hours of the day between which the array has lately given power."""
    is_dark = np.zeros(len(grid), bool)
    if place.latitude or place.longitude:
        minutes = max(round(step.total_seconds() / 60), 1)
        is_dark |= irradiance.clear_sky(replace(place, step_minutes=minutes), grid) < _DUSK_W_M2
    lit = known[known > 0]
    if lit.empty or lit.index[-1] - lit.index[0] < timedelta(days=1):
        return is_dark
    # Hours are counted from the array's own midnight, since the site's position may be unknown.
    at, lit_at, kw = seconds(grid), seconds(pd.DatetimeIndex(lit.index)), lit.to_numpy()
    midnight = _mean_hour(lit_at, kw) + 12
    hours, now = ((_hours(each) - midnight) % 24 for each in (lit_at, at))
    near, nearest = pd.Series(hours, lit.index).rolling(_SEASON, center=True), _nearest(lit_at, at)
    weak_kw = np.quantile(kw, 0.95) / 3
    for edge, side in ((near.min().to_numpy(), -1), (near.max().to_numpy(), 1)):
        # A logger that always stops in full sun has not met the night.
        if np.median(kw[abs(hours - edge) < 0.01]) < weak_kw:
            is_dark |= side * (now - edge[nearest]) > 0.01
    return is_dark


def _mean_hour(times: Floats, weights: Floats) -> float:
    return float(np.angle((np.exp(2j * np.pi * _hours(times) / 24) * weights).sum()) * 12 / np.pi)


def _nearest(times: Floats, at: Floats) -> Ints:
    return np.searchsorted((times[:-1] + times[1:]) / 2, at, "right")


def _hours(times: Floats) -> Floats:
    minutes = (times // 60).astype(int) % 1440
    return np.asarray(minutes // 60 + minutes % 60 / 60)
