"""Values that were recorded but are not the quantity: impossible, stuck, or a blackout."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tasks.ingest import tidy
from tasks.ingest.cleaning.limits import physical_range
from tasks.ingest.cleaning.resample import Floats, seconds
from tasks.ingest.keys.source import Source
from tasks.ingest.series import Note, Series

Mask = NDArray[np.bool_]
_DAY_S = 86_400
# Airport records hold one temperature for up to 15 hours, and one wind speed for up to 9.
_STUCK_H = {"ghi_w_m2": 6, "temp_c": 20, "wind_m_s": 16, "demand_kw": 12}
# A profile that somebody typed has a few levels; a meter has many.
_TYPED_LEVELS = 12
_JUMP_C = 12


def stuck_after_h(column: str) -> float:
    return _STUCK_H.get(column, 24)


def unchanged_h(series: Series, column: str) -> Floats:
    """For each row, the hours for which its value lasts. Zero is a calm or a night: no run."""
    values = series.frame[column].to_numpy(float)
    known = ~np.isnan(values)
    hours = np.zeros(len(values))
    if known.any():
        t, v, interval = (
            seconds(series.times)[known],
            values[known],
            series.interval.total_seconds(),
        )
        starts = np.r_[True, (np.diff(v) != 0) | (np.diff(t) > 4 * interval)]
        lengths = t[np.roll(starts, -1)] - t[starts]
        can_stick = v > 5 if column == "ghi_w_m2" else (v != 0) | (column == "temp_c")
        hours[known] = np.where(can_stick, lengths[np.cumsum(starts) - 1] / 3600, 0)
    return hours


def is_sensor(series: Series, column: str) -> bool:
    """Whether a long flat run is a fault. Forecasts and a plant at full power are flat by right."""
    if series.is_forecast or column not in _STUCK_H:
        return False
    return column != "demand_kw" or series.frame[column].nunique() > _TYPED_LEVELS


def clean(series: Series, column: str, source: Source) -> tuple[Floats, list[Note]]:
    """The column with its faults set to NaN."""
    values = series.frame[column].to_numpy(float, copy=True)
    notes: list[Note] = []

    def drop(mask: Mask, kind: str, detail: str) -> None:
        values[mask] = np.nan
        notes.extend(tidy.noted(series.times[mask], column, kind, detail, series.interval))

    low, high = physical_range(column)
    drop((values < low) | (values > high), "out_of_range", f"outside {low:g} to {high:g}, not used")
    if is_sensor(series, column):
        limit = stuck_after_h(column)
        drop(
            unchanged_h(series, column) >= limit,
            "stuck",
            f"unchanged for {limit:g} h or more, not used",
        )
    if column == "temp_c":
        # Either side of a jump may be the true one, so both are kept.
        detail = f"changes by more than {_JUMP_C} degC within two hours; check the sensor"
        notes += tidy.noted(_jumps(series.times, values), column, "jump", detail, series.interval)
    if column == "demand_kw" and source.blackouts == "flag":
        detail = "a blackout or false zero, not used (`blackouts: keep` takes it as real)"
        drop(_blackouts(series.times, values), "flagged", detail)
    return (np.maximum(values, 0) if column == "ghi_w_m2" else values), notes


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
        earlier = slice(np.searchsorted(t, t[row] - 7 * _DAY_S), row)
        usual = v[earlier][~out[earlier]]
        # A workshop's evening is as sudden, but goes no lower than its other nights.
        has_seen_a_night = t[row] - t[0] >= _DAY_S
        if not len(usual) or v[row] >= (0.5 if has_seen_a_night else 0.02) * np.quantile(
            usual, 0.1
        ):
            continue
        later = slice(row, np.searchsorted(t, t[row] + 2 * _DAY_S))
        yesterday = np.interp(t[later] - _DAY_S, t[earlier][~out[earlier]], usual, np.inf, np.inf)
        is_back = v[later] >= 0.85 * yesterday
        # The level before the collapse is the measure at first, and where yesterday is unknown.
        is_near = (t[later] - t[row] <= 3600) | np.isinf(yesterday)
        is_back |= is_near & (v[later] >= 0.9 * v[row - 1])
        resumed = row + (int(is_back.argmax()) if is_back.any() else len(is_back))
        out[row:resumed] = True
    mask = np.zeros(len(values), bool)
    mask[known] = out
    return mask
