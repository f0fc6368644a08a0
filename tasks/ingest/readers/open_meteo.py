"""Open-Meteo's replies. One UTC offset serves a whole reply, through any clock change."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, timedelta, timezone
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from solver.arrays import Floats
from tasks.errors import BadInput
from tasks.ingest import tidy
from tasks.ingest.parsing import stamps, units
from tasks.ingest.readers import stated
from tasks.ingest.readers.data_file import DataFile, Parsed, Unsuited, damaged

_BLOCKS = {"minutely_15": timedelta(minutes=15), "hourly": tidy.HOUR}
# In order of preference. The names with no underscore between the words are the older ones.
_VARIABLES = {
    "ghi_w_m2": ("shortwave_radiation", "shortwave_radiation_instant"),
    "temp_c": ("temperature_2m",),
    "wind_m_s": ("wind_speed_{height:g}m", "windspeed_{height:g}m"),
    "cloud_fraction": ("cloud_cover", "cloudcover"),
}
# Any other ending is the name of a model.
_NOT_A_MODEL = re.compile(r"_(instant|member\d|previous_day|spread|low|mid|high|m(in|ax|ean)|\d)")


class Block(NamedTuple):
    """The variables that share one list of times."""

    times: pd.DatetimeIndex
    interval: timedelta
    units: dict[str, str]
    """Each variable's unit, as written."""
    values: Callable[[str], Floats]


def recognises(document: DataFile) -> bool:
    reply = document.json
    first = reply[0] if isinstance(reply, list) and reply else reply
    return isinstance(first, dict) and (
        "utc_offset_seconds" in first or {"error", "reason"} == first.keys()
    )


def read(document: DataFile) -> Parsed:
    reply, where = document.json, document.where
    if isinstance(reply, list):
        if len(reply) > 1:
            raise BadInput(f"{where} holds {len(reply)} places. Ask Open-Meteo for one.")
        reply = reply[0]
    if "reason" in reply:
        raise BadInput(f"{where} is a refusal from Open-Meteo: {str(reply['reason'])[:300]}")
    offset = utc_offset(reply["utc_offset_seconds"], where)
    blocks = [_block(reply, name, offset, where) for name in _BLOCKS if name in reply]
    return parsed(document, blocks, offset)


def utc_offset(seconds: Any, where: str) -> timedelta:
    if not re.fullmatch(r"[-+]?\d{1,5}(\.0*)?", str(seconds)) or abs(float(seconds)) > 14 * 3600:
        raise damaged(
            f"{where}: utc_offset_seconds is {str(seconds)[:40]!r}, which is no UTC offset"
        )
    return timedelta(seconds=float(seconds))


def instants(read: list[stamps.Stamp], offset: timedelta) -> pd.DatetimeIndex:
    """Unix times are in UTC already; the others are at the reply's offset."""
    clock = timezone(offset)
    return tidy.index([t.replace(tzinfo=t.tzinfo or clock).astimezone(UTC) for t, _ in read])


def _block(reply: dict[str, Any], name: str, offset: timedelta, where: str) -> Block:
    lists, written = reply[name], reply.get(f"{name}_units")
    times = lists.get("time") if isinstance(lists, dict) else None
    if not times or not isinstance(times, list) or not isinstance(written, dict):
        raise damaged(f"{where} lacks {name}.time or {name}_units")

    def values(variable: str) -> Floats:
        found = lists[variable]
        if not isinstance(found, list) or len(found) != len(times):
            raise damaged(
                f"{where}: {name}.{variable} does not hold a value for each of the "
                f"{len(times)} times"
            )
        for row, value in enumerate(found):
            if value is not None and (type(value) not in (int, float) or abs(value) > 1e100):
                raise damaged(
                    f"{where}, {name}.{variable}[{row}]: {str(value)[:40]!r} is not a number"
                )
        return np.array(found, float)

    read = stamps.parse([str(time) for time in times], lambda row: f"{where}, {name}.time[{row}]")
    index = instants(read, offset)
    # `temporal_resolution` spaces the rows of `hourly` by three or six hours.
    interval = tidy.usual_interval(index)[0] if len(index) > 1 else _BLOCKS[name]
    return Block(
        index, interval, {v: str(written.get(v, "")) for v in lists if v != "time"}, values
    )


def parsed(document: DataFile, blocks: list[Block], offset: timedelta) -> Parsed:
    """The block that has the most of the weather wanted; the finer one if they have as much."""
    choices = [(block, variables(document, block)) for block in blocks]
    block, chosen = max(choices, key=lambda choice: len(choice[1]), default=(None, {}))
    if block is None or not chosen:
        raise Unsuited(
            f"{document.where} is from Open-Meteo, but gives no "
            f"{', '.join(document.columns or ['weather'])}. It is read for hourly or minutely_15 "
            "shortwave_radiation, temperature_2m, wind_speed_10m and cloud_cover."
        )
    stated.check_offset(document, offset, block.times)
    columns = {name: column(document, block, name, variable) for name, variable in chosen.items()}
    series = stated.series(document, block.times, columns, block.interval)
    if getattr(document.source, "ensemble", None):
        series = replace(series, members=_members(document, block, chosen))
    return Parsed("Open-Meteo", series, {"columns", "units", "time_marks"}, offset)


def _members(document: DataFile, block: Block, chosen: dict[str, str]) -> tuple[pd.DataFrame, ...]:
    """The plain name is the control, and NAME_member01 the next. One that is absent is all gaps."""
    endings = sorted({found[0] for v in block.units if (found := re.search(r"_member\d+$", v))})
    frames = []
    for ending in ["", *endings] if endings else []:
        held = {name: v + ending for name, v in chosen.items() if v + ending in block.units}
        columns = {name: column(document, block, name, v) for name, v in held.items()}
        if columns:
            frame = stated.series(document, block.times, columns, block.interval).frame
            frames.append(frame.reindex(columns=list(chosen)))
    return tuple(frames)


def variables(document: DataFile, block: Block) -> dict[str, str]:
    """The variable that gives each tidy column."""
    mapped: dict[str, str] = getattr(document.source, "columns", {})
    height: float = getattr(document.source, "wind_height_m", 10)
    found = {}
    for name in document.weather_columns:
        if name in mapped:
            spelt = {units.key(mapped[name]), units.split(mapped[name])[0]}
            fits = [variable for variable in block.units if units.key(variable) in spelt]
        else:
            fits = _fitting(block, [plain.format(height=height) for plain in _VARIABLES[name]])
        if len(fits) > 1 or (name in mapped and not fits):
            raise BadInput(
                f"{document.where}: it is not clear which variable holds {name}. "
                f"Set `columns.{name}` to one of {', '.join((fits or list(block.units))[:30])}."
            )
        if fits:
            found[name] = fits[0]
    if "wind_m_s" in (document.columns or ()):
        winds = [found["wind_m_s"]] if "wind_m_s" in found else list(block.units)
        heights = [m[1] for v in winds if (m := re.match(r"wind_?speed_(\d+)m", v))]
        if heights and f"{height:g}" not in heights:
            raise BadInput(
                f"{document.where} gives the wind at {' and '.join(dict.fromkeys(heights))} m, "
                f"but `wind_height_m` is {height:g}. Set it to the file's height."
            )
    return found


def _fitting(block: Block, names: list[str]) -> list[str]:
    for name in names:
        if name in block.units:
            return [name]
        longer = (variable for variable in block.units if variable.startswith(f"{name}_"))
        if by_model := [v for v in longer if not _NOT_A_MODEL.match(v, len(name))]:
            return by_model
    return []


def column(document: DataFile, block: Block, name: str, variable: str) -> stated.Column:
    written = block.units[variable]
    unit = "mph" if written == "mp/h" else units.find(written)
    unit = unit or getattr(document.source, "units", {}).get(name)
    if unit is None and np.isnan(block.values(variable)).all():
        # What a model lacks is all null, in the unit "undefined". Any unit leaves it missing.
        unit = next(each for each in units.UNITS if units.quantity(each) == name)
    if unit is None or units.quantity(unit) != name:
        raise damaged(
            f"{document.where}: the unit of {variable} is {written[:40]!r}, not one of "
            f"{units.choices(name)}"
        )
    # Radiation is the mean of the interval before its time. All else holds at that time.
    is_mean = name == "ghi_w_m2" and "_instant" not in variable
    return stated.Column(variable, block.values(variable), unit, "end" if is_mean else "instant")
