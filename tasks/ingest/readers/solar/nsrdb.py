"""NSRDB's PSM downloads: readings at a fixed offset, under two lines about the place."""

import io

import pandas as pd

from tasks.ingest.parsing import units
from tasks.ingest.readers.data_file import DataFile, Parsed, damaged
from tasks.ingest.readers.solar import variables
from tasks.ingest.readers.solar.variables import Variable

_VARIABLES = (
    Variable("GHI", "W/m2"),
    Variable("Temperature", "degC"),
    Variable("Wind Speed", "m/s", height_m=2),
)
_ABOUT = ("source", "locationid", "timezone")
# pvlib takes only offsets of whole hours, so it is given none.
_IN_UTC = ["Time Zone,Local Time Zone,Latitude,Longitude,Elevation", "0,0,0,0,0"]


def recognises(document: DataFile) -> bool:
    top = document.row_holding(*_ABOUT)
    below = [] if top is None else document.rows[top + 2 : top + 3]
    return any("year" in map(units.key, row) for _, row in below)


def read(document: DataFile) -> Parsed:
    (_, names), (line, about), (_, header), *body = document.rows[document.row_holding(*_ABOUT) :]
    place = dict(zip(map(units.key, names), about, strict=False))
    offset = variables.hours(document, line, place.get("timezone"))
    wanted = {"Year", "Month", "Day", "Hour", "Minute", *(v.heading.title() for v in _VARIABLES)}
    width = max(column for column, heading in enumerate(header) if heading) + 1
    kept = [column for column, heading in enumerate(header) if heading.title() in wanted]
    header = [header[column].title() for column in kept]
    body = [(line, row[:width]) for line, row in body]
    variables.check_numbers(document, body, set(range(width)) - set(kept))
    if len(body[0][1]) < width:
        raise damaged(f"{document.where}, line {body[0][0]}: cells are missing")
    body = [(line, [row[column] for column in kept]) for line, row in body]
    text = "\n".join([*_IN_UTC, ",".join(header), *variables.plain(body)])
    frame, _ = variables.through_pvlib(
        document, "NSRDB", "read_nsrdb_psm4", io.StringIO(text), map_variables=False
    )
    frame.index = pd.DatetimeIndex(frame.index) - offset
    # A typical year takes each month from another year.
    months = frame[["Year", "Month"]].drop_duplicates()
    count = (12 * months["Year"] + months["Month"]).sort_values()
    is_typical = months["Month"].is_unique and bool((count.diff() > 11).any())
    name = "NSRDB typical year" if is_typical else "NSRDB"
    return variables.parsed(document, name, frame, _VARIABLES, offset, is_typical_year=is_typical)
