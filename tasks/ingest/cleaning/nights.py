"""An inverter that sleeps at night logs empty cells, or no rows. Its power then is zero."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from solver.arrays import Floats, Mask
from tasks.ingest import tidy
from tasks.ingest.cleaning import irradiance
from tasks.ingest.keys.source import Place
from tasks.ingest.series import Note, Series

# A clear sky gives this with the sun about five degrees up, when inverters wake.
_DUSK_W_M2 = 50
_LONGEST_NIGHT = timedelta(hours=18)
# Over this many days, dawn and dusk move little.
_SEASON = "15D"


def as_zero(series: Series, name: str, values: Floats, place: Place) -> tuple[Series, list[Note]]:
    """A PV column's cleaned values, with a zero for each time of night that has none."""
    given = pd.Series(values, series.times)
    known, step = given.dropna(), pd.Timedelta(series.interval)
    if known.empty:
        return replace(series, frame=given.to_frame(name)), []
    # A value that was left out as a fault is a gap, and no blank.
    times, margin = series.times[series.frame[name].notna()], step * (_LONGEST_NIGHT // step)
    grid = tidy.index(pd.date_range(times[0] - margin, times[-1] + margin, freq=step))

    def within(reach: pd.Timedelta) -> Mask:
        return np.asarray(times.get_indexer(grid, "nearest", tolerance=reach) >= 0)

    is_dark = _is_dark(grid, known, step, place)
    is_blank, is_inside = ~within(0.75 * step), (grid > times[0]) & (grid < times[-1])
    is_zero = is_dark & is_blank & within(margin)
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
    turns = np.exp(2j * np.pi * _hours(pd.DatetimeIndex(lit.index)) / 24)
    midnight = np.angle((turns * lit.to_numpy()).sum()) * 12 / np.pi + 12
    hours = pd.Series((_hours(pd.DatetimeIndex(lit.index)) - midnight) % 24, lit.index)
    near, now = hours.rolling(_SEASON, center=True), (_hours(grid) - midnight) % 24
    for edge, side in ((near.min(), -1), (near.max(), 1)):
        # A logger that always stops in full sun has not met the night.
        if lit[(hours - edge).abs() < 0.01].median() < lit.quantile(0.95) / 3:
            is_dark |= side * (now - edge.reindex(grid, method="nearest").to_numpy()) > 0.01
    return is_dark


def _hours(times: pd.DatetimeIndex) -> Floats:
    return np.asarray(times.hour + times.minute / 60, float)
