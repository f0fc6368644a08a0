"""EnergyPlus weather files, in local standard time with hours from 1 to 24."""

import io
import re
from datetime import timedelta

import numpy as np
import pandas as pd

from tasks.errors import BadInput
from tasks.ingest import tidy
from tasks.ingest.readers.data_file import DataFile, Parsed
from tasks.ingest.readers.solar import variables
from tasks.ingest.readers.solar.variables import Variable
from tasks.ingest.series import Note

_SUN = Variable("ghi", "W/m2", "end", 9999)
_OTHERS = (
    Variable("temp_air", "degC", missing=99.9),
    Variable("wind_speed", "m/s", missing=999),
    Variable("total_sky_cover", "tenths", missing=99),
)
_HEADER_ENDS = ("location", "dataperiods")
_FLAGS, _READ = 5, 23
_PVGIS = re.compile(r"Irradiance Time Offset \(h\): ?([-+]?\d*\.?\d+)", re.IGNORECASE)


def recognises(document: DataFile) -> bool:
    return all(document.row_starting(word, 30) is not None for word in _HEADER_ENDS)


def read(document: DataFile) -> Parsed:
    top, last = (document.row_starting(word, 30) or 0 for word in _HEADER_ENDS)
    head = variables.plain(document.rows[top : last + 1])
    if head[-1].split(",")[2:3] != ["1"]:
        raise BadInput(f"{document.where} is an EPW file that is not hourly. Use an hourly one.")
    # Counted from the end, as a comma may split the name of the place.
    place = ["", "", "", *head[0].split(",")][-4:]
    offset = variables.hours(document, document.rows[top][0], place[2])
    body = [(line, row[:_READ]) for line, row in document.rows[last + 1 :]]
    variables.check_numbers(document, body, [_FLAGS])
    # pvlib counts on eight lines of header, and takes the columns from the last of them.
    lines = [",".join(["LOCATION,,,,,", *place]), *["-"] * 6, "," * 34]
    text = "\n".join(lines + variables.plain(body))
    frame, meta = variables.through_pvlib(document, "EPW", "read_epw", io.StringIO(text))
    # pvlib labels a row by the start of its hour, and the format by the end.
    frame.index = pd.DatetimeIndex(frame.index) + tidy.HOUR
    sun, notes = _SUN, []
    if pvgis := _PVGIS.search("\n".join(head)):
        sun = _SUN._replace(marks="instant")
        frame.index += timedelta(seconds=round(3600 * float(pvgis[1])))
        if offset and _is_in_utc(frame, offset, meta["longitude"]):
            frame.index, offset = frame.index + offset, timedelta(0)
            detail = "the sun's path shows that these PVGIS rows are in UTC, not the header's zone"
            notes.append(Note(None, None, None, "read", detail))
    is_typical = not re.search(r"\bAMY\b|actual (meteorological )?year", "\n".join(head), re.I)
    name = "EPW typical year" if is_typical else "EPW"
    return variables.parsed(
        document, name, frame, (sun, *_OTHERS), offset, is_typical_year=is_typical, notes=notes
    )


def _is_in_utc(frame: pd.DataFrame, offset: timedelta, longitude: float) -> bool:
    """PVGIS has written UTC rows under a header that names the local zone."""
    clock = pd.DatetimeIndex(frame.index)
    angles = np.exp(2j * np.pi * np.asarray(clock.hour + clock.minute / 60) / 24)
    noon = (angles * frame["ghi"].where(frame["ghi"] != _SUN.missing).fillna(0).to_numpy()).sum()
    in_utc, local = (
        abs(np.angle(noon * np.exp(-2j * np.pi * (12 - longitude / 15 + hours) / 24)))
        for hours in (0, offset / tidy.HOUR)
    )
    return bool(in_utc < local)
