"""The National Weather Service's gridpoint forecast."""

import math
import re
from datetime import UTC, datetime, timedelta
from typing import Any

import pandas as pd

from tasks.errors import BadInput
from tasks.ingest import tidy
from tasks.ingest.parsing import units
from tasks.ingest.readers.data_file import DataFile, NoSeries, Parsed, damaged
from tasks.ingest.series import Series

_LAYERS = {"temp_c": "temperature", "wind_m_s": "windSpeed", "cloud_fraction": "skyCover"}
_DURATION = re.compile(r"P(?:(\d\d?)D)?(?:T(?:(\d{1,3})H)?(?:(\d{1,3})M)?(?:0+S)?)?")
_MAX_HOURS = 24 * 60


def properties(reply: Any) -> dict[str, Any]:
    """GeoJSON nests the fields under `properties`; JSON-LD does not."""
    found = reply.get("properties", reply) if isinstance(reply, dict) else None
    return found if isinstance(found, dict) else {}


def recognises(document: DataFile) -> bool:
    return bool({"updateTime", "forecastGridData"} & properties(document.json).keys())


def read(document: DataFile) -> Parsed:
    grid = properties(document.json)
    if "updateTime" not in grid:
        address = grid["forecastGridData"]
        leads = f"The forecast is at {address}" if address else "NWS does not cover this point"
        raise NoSeries(
            f"{document.where} is an NWS /points reply, which names a forecast grid and holds no "
            f"values. {leads}."
        )
    columns, part = {}, "updateTime"
    try:
        issued_at = _instant(grid[part])
        for name, part in _LAYERS.items():
            if grid.get(part) and grid[part]["values"]:
                columns[name] = _hourly(grid[part], name)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise damaged(
            f"{document.where}: cannot read the NWS forecast's {part} ({error})"
        ) from error
    if not columns:
        raise BadInput(
            f"{document.where} has no temperature, windSpeed or skyCover layer. Use the reply of "
            "/gridpoints/OFFICE/X,Y itself, not of its /forecast."
        )
    frame = pd.DataFrame(columns).sort_index()
    series = Series(frame, tidy.HOUR, frozenset(columns), issued_at=issued_at, is_forecast=True)
    return Parsed("NWS gridpoint forecast", series, utc_offset=timedelta(0))


def _instant(text: str) -> datetime:
    moment = datetime.fromisoformat(text)
    if moment.tzinfo is None or not 1990 < moment.year < 2200:
        raise ValueError(f"{text} is not a time with a UTC offset")
    return moment.astimezone(UTC)


def _hourly(layer: dict[str, Any], name: str) -> "pd.Series[float]":
    spelling = units.find(layer["uom"].rpartition(":")[2])
    if spelling is None or units.quantity(spelling) != name:
        raise ValueError(f"its unit {layer['uom']!r} is not one of {units.choices(name)}")
    unit = units.UNITS[spelling]
    hours: dict[datetime, float] = {}
    for entry in layer["values"]:
        start, _, length = entry["validTime"].partition("/")
        if (duration := _DURATION.fullmatch(length)) is None:
            raise ValueError(f"{entry['validTime']!r} does not end in a duration")
        days, whole_hours, minutes = (int(part or 0) for part in duration.groups())
        value = math.nan if entry["value"] is None else float(entry["value"])
        if math.isinf(value):
            raise ValueError(f"the value at {start} is infinite")
        first = _instant(start)
        for hour in range(24 * days + whole_hours + math.ceil(minutes / 60)):
            hours[first + hour * tidy.HOUR] = unit.converted(value)
        if len(hours) > _MAX_HOURS:
            raise ValueError(f"it runs past {_MAX_HOURS // 24} days")
    if not hours:
        raise ValueError("its values last no time")
    return pd.Series(hours, dtype=float).set_axis(tidy.index(list(hours)))
