"""NOAA GHCNh station reports, in UTC, in the layouts of versions 1.0 and 1.1."""

import re
from datetime import timedelta

import numpy as np

from solver.arrays import Mask
from tasks.errors import BadInput
from tasks.ingest import tidy
from tasks.ingest.parsing import decimals, stamps, units
from tasks.ingest.parsing.cells import CellTable
from tasks.ingest.readers import sky
from tasks.ingest.readers.data_file import DataFile, Parsed
from tasks.ingest.readers.tables import time_columns

_COLUMNS = {"temp_c": "temperature", "wind_m_s": "wind_speed"}
_SKY = re.compile(r"skycondition|skycover(layer|summation)?\d")
# A quality code's meaning depends on the source: 5 is "passed" in most and "removed" in these.
_STRICT_SOURCES = {"220", "221", "222", "223", "347", "348"}
_GOOD_IF_STRICT = {"", "0", "1", "4"}
_GOOD = _GOOD_IF_STRICT | set("59AUPIMR")
_SUSPECT = "NOAA marks it suspect or wrong"


def recognises(document: DataFile) -> bool:
    return "temperaturequalitycode" in map(units.key, document.table.header)


def read(document: DataFile) -> Parsed:
    table = document.table
    station = next((c for n in ("STATION", "Station_ID") if (c := table.find(n)) is not None), None)
    if station is not None and len(set(table.cells(station))) > 1:
        raise BadInput(f"{table.where} holds several stations. Keep the rows of one.")
    written = time_columns.from_parts(table) or table.cells(table.need("DATE"))
    times = tidy.index(
        [s.clock for s in stamps.parse(written, table.at, document.source.date_order)]
    )
    columns = [table.need(heading) for heading in _COLUMNS.values()]
    for row in table.rows:
        for position in columns:
            row[position] = "" if row[position].casefold() == "-none" else row[position]
    numbers = decimals.read_columns(table, columns, document.source.decimal)
    values, notes = {}, []
    for (name, heading), column in zip(_COLUMNS.items(), np.array(numbers), strict=True):
        bad = _failed(table, heading) & ~np.isnan(column)
        values[name] = np.where(bad, np.nan, column)
        notes += tidy.noted(times[bad], name, "flagged", _SUSPECT, tidy.HOUR)
    cloud, doubted = np.full(len(times), np.nan), np.zeros(len(times), bool)
    for position, heading in enumerate(table.header):
        if _SKY.fullmatch(units.key(heading)):
            layer = np.array([sky.cover(f"{cell};") for cell in table.cells(position)])
            doubted |= _failed(table, heading) & ~np.isnan(layer)
            cloud = np.fmax(cloud, layer)
    values["cloud_fraction"] = np.where(doubted, np.nan, cloud)
    notes += tidy.noted(times[doubted], "cloud_fraction", "flagged", _SUSPECT, tidy.HOUR)
    series = tidy.tidy(document.where, times, values, notes=notes, are_reports=True)
    return Parsed("NOAA GHCNh", series, {"decimal", "date_order"}, timedelta(0))


def _code(cell: str) -> str:
    code = cell.split(";")[0].removesuffix(".0")
    return "" if code.casefold() in ("null", "none", "-none") else code


def _failed(table: CellTable, heading: str) -> Mask:
    codes, sources = (
        [""] * len(table.rows) if (c := table.find(f"{heading}_{part}")) is None else table.cells(c)
        for part in ("Quality_Code", "Source_Code")
    )
    return np.array(
        [
            _code(code) not in (_GOOD_IF_STRICT if source[:3] in _STRICT_SOURCES else _GOOD)
            for code, source in zip(codes, sources, strict=True)
        ]
    )
