"""One meter's record, day by day. A day with a gap has no figure, and so never a low one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from solver.arrays import Floats
from tasks.errors import SkerryError
from tasks.ingest.cleaning import resample
from tasks.ingest.parsing import units
from tasks.ingest.series import RawInput, Series
from tasks.ingest.sources.assemble import where
from tasks.ingest.sources.load import load
from tasks.past.daily_log import litres_by_day
from tasks.site.day import Day, place_of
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


def read(
    file: SiteFile, key: str, days: Sequence[Day], home: Path, convert: Convert | None = None
) -> list[Reading]:
    """`convert` is applied row by row, since a mean would hide when a genset stood still."""
    meter, rated_kw = meters(file)[key]
    try:
        if isinstance(meter, FuelLog):
            logged, inputs = litres_by_day(meter, file.path.parent, home)
            found = [_logged(logged[day.date], rated_kw, day) for day in days]
        else:
            series = rows_of(file, key, days[0].start, days[-1].end, home)
            inputs = list(series.inputs)
            found = [_metered(series, meter, rated_kw, day, convert) for day in days]
    except SkerryError as error:
        remark = f"measured.{key} cannot be read, so it is not counted. {error}"
        return [Reading(remark=remark)] * len(days)
    lead = f"measured.{key}: {where(meter)} "
    return [replace(e, remark=e.remark and lead + e.remark, inputs=inputs) for e in found]


def rows_of(file: SiteFile, key: str, start: datetime, end: datetime, home: Path) -> Series:
    meter, base = meters(file)[key][0], file.path.parent
    columns, place = (_column(meter),), place_of(file.site)
    return load(meter, columns=columns, place=place, start=start, end=end, base=base, home=home)


def _column(meter: Meter) -> str:
    return units.FUEL if isinstance(meter, FuelMeter) else "diesel_kw"


def _limits(meter: Meter, rated_kw: float) -> tuple[float, float]:
    low, high = (0, MOST_L_PER_KWH) if isinstance(meter, FuelMeter) else (-OWN_USE, OVERLOAD)
    return low * rated_kw, high * rated_kw


def believed(series: Series, meter: Meter, rated_kw: float) -> Floats:
    """Its values, with NaN for those that such gensets cannot give."""
    values, (low, high) = series.frame[_column(meter)].to_numpy(float), _limits(meter, rated_kw)
    return np.where((values < low) | (values > high), np.nan, values.clip(0))


def _logged(figures: set[float], rated_kw: float, day: Day) -> Reading:
    most = MOST_L_PER_KWH * rated_kw * (day.end - day.start) / timedelta(hours=1)
    if len(figures) != 1:
        fault = "has rows that disagree" if figures else "has no figure"
    elif 0 <= (litres := min(figures)) <= most:
        return Reading(litres)
    else:
        fault = f"has {litres:,.0f} l, which these gensets cannot burn,"
    return Reading(remark=f"{fault} for {day.date}, so it is not counted.")


def _metered(
    whole: Series, meter: Meter, rated_kw: float, day: Day, convert: Convert | None
) -> Reading:
    margin = timedelta(days=1, minutes=meter.max_gap_minutes)
    series = whole.between(day.start - margin, day.end + margin)
    values, unit = (
        believed(series, meter, rated_kw),
        "l/h" if isinstance(meter, FuelMeter) else "kW",
    )
    is_wrong = np.isnan(values) & series.frame[_column(meter)].notna().to_numpy()
    total, lacking_s = _integral(series, values, day, 60 * meter.max_gap_minutes)
    if lacking_s >= 1:
        causes = [note.detail for note in whole.notes if note.kind == "elsewhere"]
        if any(day.start <= time < day.end for time in series.times[is_wrong]):
            causes.append(f"it has values outside 0 to {_limits(meter, rated_kw)[1]:,.0f} {unit}")
        because = "".join(f" ({cause})" for cause in (*causes, *series.outages))
        return Reading(
            remark=f"lacks {lacking_s / 3600:.3g} h of {day.date}{because}, so it is not counted."
        )
    filled_s = _integral(series, values, day, 0)[1]
    remark = f"has {filled_s / 3600:.3g} h of {day.date} filled in, as max_gap_minutes allows."
    converted = None
    if convert:
        rates = np.where(np.isnan(values), np.nan, convert(np.nan_to_num(values)))
        converted = _integral(series, rates, day, 60 * meter.max_gap_minutes)[0]
    return Reading(total, converted, remark if filled_s >= 1 else "")


def _integral(series: Series, rates: Floats, day: Day, max_gap_s: float) -> tuple[float, float]:
    """The day's sum of rates an hour, and the seconds that they leave uncovered."""
    length = (day.end - day.start).total_seconds()
    if np.isnan(rates).all():
        return 0, length
    times, interval = resample.seconds(series.times), series.interval.total_seconds()
    line = resample.curve(times, rates, interval, bool(series.means), max_gap_s)
    (mean,), (share,) = resample.means(line, np.array([day.start.timestamp()]), length)
    return float(mean * length / 3600), float((1 - share) * length)
