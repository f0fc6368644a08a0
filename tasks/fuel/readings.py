"""One meter's record of one day. A day with a gap has no figure, and so never a low one."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

import numpy as np

from solver.arrays import Floats
from tasks.errors import SkerryError
from tasks.forecast.gather import place_of
from tasks.fuel.daily_log import litres_on
from tasks.ingest.cleaning import resample
from tasks.ingest.parsing import units
from tasks.ingest.series import RawInput, Series
from tasks.ingest.sources.assemble import where
from tasks.ingest.sources.load import load
from tasks.site.day import Day
from tasks.site.load import SiteFile
from tasks.site.meters import FuelLog, FuelMeter, Meter

MOST_L_PER_KWH = 1.0
"""Several times what any genset burns at full load."""
OVERLOAD = 1.25
OWN_USE = 0.03
"""A genset that stands still draws power, and its meter may show this share of it as negative."""

Convert = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Reading:
    total: float | None = None
    """In kWh or in litres."""
    converted: float | None = None
    remark: str = ""
    inputs: list[RawInput] = field(default_factory=list)


def meters(file: SiteFile) -> dict[str, tuple[Meter, float]]:
    """By key under `measured`: the source, and the rating in kW of what it measures."""
    if (given := file.site.measured) is None:
        return {}
    ratings = {each.name: each.max_kw for each in file.site.diesel}
    totals = {key: getattr(given, key) for key in ("output", "litres", "daily_litres")}
    found = {key: (each, sum(ratings.values())) for key, each in totals.items() if each}
    return found | {f"gensets.{each.name}": (each, ratings[each.name]) for each in given.gensets}


def read(file: SiteFile, key: str, day: Day, home: Path, convert: Convert | None = None) -> Reading:
    """`convert` is applied row by row, since a mean would hide when a genset stood still."""
    meter, rated_kw = meters(file)[key]
    try:
        if isinstance(meter, FuelLog):
            total, converted, remark, inputs = _logged(file, meter, rated_kw, day, home)
        else:
            total, converted, remark, inputs = _metered(file, meter, rated_kw, day, home, convert)
    except SkerryError as error:
        return Reading(remark=f"measured.{key} cannot be read, so it is not counted. {error}")
    return Reading(total, converted, remark and f"measured.{key}: {where(meter)} {remark}", inputs)


_Found = tuple[float | None, float | None, str, list[RawInput]]


def _logged(file: SiteFile, log: FuelLog, rated_kw: float, day: Day, home: Path) -> _Found:
    figures, inputs = litres_on(log, day.date, file.path.parent, home)
    most = MOST_L_PER_KWH * rated_kw * (day.end - day.start) / timedelta(hours=1)
    if len(figures) != 1:
        fault = "has rows that disagree" if figures else "has no figure"
    elif 0 <= (litres := figures.pop()) <= most:
        return litres, None, "", inputs
    else:
        fault = f"has {litres:,.0f} l, which these gensets cannot burn,"
    return None, None, f"{fault} for {day.date}, so it is not counted.", inputs


def _metered(
    file: SiteFile, meter: Meter, rated_kw: float, day: Day, home: Path, convert: Convert | None
) -> _Found:
    is_fuel = isinstance(meter, FuelMeter)
    column, unit = (units.FUEL, "l/h") if is_fuel else ("diesel_kw", "kW")
    series = load(
        meter,
        columns=(column,),
        place=place_of(file.site),
        start=day.start,
        end=day.end,
        base=file.path.parent,
        home=home,
    )
    values, inputs = series.frame[column].to_numpy(float), list(series.inputs)
    low, high = (0, MOST_L_PER_KWH) if is_fuel else (-OWN_USE, OVERLOAD)
    is_wrong = (values < low * rated_kw) | (values > high * rated_kw)
    values = np.where(is_wrong, np.nan, values.clip(0))
    total, lacking_s = _integral(series, values, day, 60 * meter.max_gap_minutes)
    if lacking_s >= 1:
        causes = [note.detail for note in series.notes if note.kind == "elsewhere"]
        if any(day.start <= time < day.end for time in series.times[is_wrong]):
            causes.append(f"it has values outside 0 to {high * rated_kw:,.0f} {unit}")
        because = "".join(f" ({cause})" for cause in (*causes, *series.outages))
        remark = f"lacks {lacking_s / 3600:.3g} h of {day.date}{because}, so it is not counted."
        return None, None, remark, inputs
    filled_s = _integral(series, values, day, 0)[1]
    remark = f"has {filled_s / 3600:.3g} h of {day.date} filled in, as max_gap_minutes allows."
    converted = None
    if convert:
        rates = np.where(np.isnan(values), np.nan, convert(np.nan_to_num(values)))
        converted = _integral(series, rates, day, 60 * meter.max_gap_minutes)[0]
    return total, converted, remark if filled_s >= 1 else "", inputs


def _integral(series: Series, rates: Floats, day: Day, max_gap_s: float) -> tuple[float, float]:
    """The day's sum of rates an hour, and the seconds that they leave uncovered."""
    length = (day.end - day.start).total_seconds()
    if np.isnan(rates).all():
        return 0, length
    times, interval = resample.seconds(series.times), series.interval.total_seconds()
    line = resample.curve(times, rates, interval, bool(series.means), max_gap_s)
    (mean,), (share,) = resample.means(line, np.array([day.start.timestamp()]), length)
    return float(mean * length / 3600), float((1 - share) * length)
