"""A series on the site's steps."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd

from solver.arrays import Floats
from tasks.ingest import tidy
from tasks.ingest.cleaning import bad_values, irradiance, nights, resample
from tasks.ingest.cleaning.limits import Rating
from tasks.ingest.keys.source import Place, Source
from tasks.ingest.series import Note, Series

# Twilight, and hourly means cut at sunrise, put a few percent in the dark. A wrong zone puts more.
_MOST_SUN_AT_NIGHT = 0.1


@dataclass(frozen=True, eq=False)
class Stepped:
    frame: pd.DataFrame
    """One time-weighted mean for each step, NaN where there is none."""
    notes: tuple[Note, ...]
    """The series' notes that touch these steps, and those of the resampling."""
    rows: Mapping[str, Floats]
    """Each column's own rows, as the cleaning left them."""


def to_steps(
    series: Series,
    source: Source,
    place: Place,
    steps: pd.DatetimeIndex,
    ratings: Mapping[str, Rating] | None = None,
) -> Stepped:
    steps, length = tidy.index(steps), timedelta(minutes=place.step_minutes)
    columns, rows, notes = {}, {}, list(series.notes)
    for name in series.frame.columns:
        rating = (ratings or {}).get(name)
        rows[name], found = bad_values.clean(series, name, source, rating)
        own, values = series, rows[name]
        if rating and rating.kind == "pv":
            # Inside the polar circles the sun does shine at midnight.
            if source.meter_faults == "flag" and abs(place.latitude) < 65:
                values, lit = nights.without_night_power(series, name, values)
                found += lit
            own, zeroed = nights.as_zero(series, name, values, place)
            values, found = own.frame[name].to_numpy(float), found + zeroed
        columns[name], filled = _resample(own, name, values, source, steps, length)
        notes += found + filled
    if "ghi_w_m2" in columns or "cloud_fraction" in columns:
        measured = columns.pop("ghi_w_m2", np.full(len(steps), np.nan))
        ghi, found = _sun(measured, columns.pop("cloud_fraction", None), place, steps)
        columns = {"ghi_w_m2": ghi, **columns}
        if not any(note.kind == "estimated" for note in found):
            notes = [note for note in notes if note.column != "cloud_fraction"]
        notes += found
    touching = (note for note in notes if len(steps) and note.touches(steps[0], steps[-1] + length))
    return Stepped(pd.DataFrame(columns, steps), tuple(touching), rows)


def _resample(
    series: Series,
    name: str,
    values: Floats,
    source: Source,
    steps: pd.DatetimeIndex,
    length: timedelta,
) -> tuple[Floats, list[Note]]:
    if np.isnan(values).all():
        return np.full(len(steps), np.nan), []
    times, interval = resample.seconds(series.times), series.interval.total_seconds()
    line = resample.curve(
        times, values, interval, name in series.means, 60 * source.max_gap_minutes
    )
    means, share = resample.means(line, resample.seconds(steps), length.total_seconds())
    means[share < 0.5] = np.nan
    detail = "a short gap was filled by interpolation"
    notes = [
        Note(name, datetime.fromtimestamp(a, UTC), datetime.fromtimestamp(b, UTC), "filled", detail)
        for a, b in line.filled
    ]
    partial = steps[(share >= 0.5) & (share < 0.99)]
    notes += tidy.noted(partial, name, "filled", "only part of the step has data", length)
    return means, notes


def _sun(
    measured: Floats, cloud: Floats | None, place: Place, steps: pd.DatetimeIndex
) -> tuple[Floats, list[Note]]:
    clear, length = irradiance.clear_sky(place, steps), timedelta(minutes=place.step_minutes)
    night, ghi, notes = clear == 0, measured.copy(), []
    # The floor, about one hour of weak sun, lets a sensor's offset through a dark day.
    at_night = np.nansum(np.maximum(measured[night] - 10, 0))
    if at_night > max(_MOST_SUN_AT_NIGHT * np.nansum(measured), 100 * (tidy.HOUR / length)):
        detail = "the sun shines at night; check `timezone`, `time_marks` and the site's position"
        notes += tidy.noted(steps[night & (measured > 10)], "ghi_w_m2", "night_sun", detail, length)
    if cloud is not None:
        guessed = np.isnan(measured) & ~np.isnan(cloud) & ~night
        ghi[guessed] = irradiance.under_cloud(clear, cloud)[guessed]
        detail = "from cloud cover and the clear sky"
        notes += tidy.noted(steps[guessed], "ghi_w_m2", "estimated", detail, length)
    ghi[night] = 0
    return ghi, notes
