"""NOAA Local Climatological Data. Versions 1 and 2 share their column names but not their units."""

import re
from zoneinfo import ZoneInfo

import numpy as np

from tasks.errors import BadInput
from tasks.ingest import tidy
from tasks.ingest.parsing import decimals, units
from tasks.ingest.parsing.cells import CellTable
from tasks.ingest.readers import sky
from tasks.ingest.readers.data_file import DataFile, Parsed
from tasks.ingest.series import Note

_COLUMNS = {"temp_c": "HourlyDryBulbTemperature", "wind_m_s": "HourlyWindSpeed"}
_UNITS = {1: ("degF", "mph"), 2: ("degC", "m/s")}
_SUSPECT = "NOAA marks it suspect"


def recognises(document: DataFile) -> bool:
    return "hourlydrybulbtemperature" in map(units.key, document.table.header)


def read(document: DataFile) -> Parsed:
    table = document.table
    version, zone = _version(table), ZoneInfo(document.zone())
    local = document.times_in(table, "DATE")
    # The times are local standard time all year.
    aware = [stamp.clock.replace(tzinfo=stamp.clock.tzinfo or zone) for stamp in local]
    times = tidy.index(aware) + np.array([time.dst() or 0 for time in aware], "timedelta64[us]")
    detail = f"times in {zone.key} standard time, values in {' and '.join(_UNITS[version])}"
    notes = [Note(None, None, None, "read", detail)]
    values = {}
    for (name, heading), unit in zip(_COLUMNS.items(), _UNITS[version], strict=True):
        numbers, suspect = _numbers(table, table.need(heading))
        values[name] = units.UNITS[unit].converted(np.array(numbers))
        notes += tidy.noted(times[np.array(suspect)], name, "flagged", _SUSPECT, tidy.HOUR)
    if (column := table.find("HourlySkyConditions")) is not None:
        reports = table.cells(column)
        doubted = np.array([bool(re.search(r"\ds\b", report)) for report in reports])
        values["cloud_fraction"] = np.where(doubted, np.nan, [sky.cover(r) for r in reports])
        notes += tidy.noted(times[doubted], "cloud_fraction", "flagged", _SUSPECT, tidy.HOUR)
    # Daily and monthly summaries have no hourly values.
    hourly = ~np.isnan(list(values.values())).all(axis=0)
    values = {name: column_values[hourly] for name, column_values in values.items()}
    series = tidy.tidy(document.where, times[hourly], values, notes=notes, are_reports=True)
    return Parsed(f"NOAA LCD v{version}", series, {"date_order"})


def _version(table: CellTable) -> int:
    stations = set(table.cells(table.need("STATION"))) - {""}
    if len(stations) != 1:
        raise BadInput(f"{table.where} holds {len(stations)} stations. Keep the rows of one.")
    station = stations.pop()
    if re.fullmatch(r"[A-Za-z]{2}[A-Za-z0-9]{9}", station):
        return 2
    # A spreadsheet may have rewritten the eleven digits as 7.2219E+10 or 72,219,013,874.
    if re.fullmatch(r"[Aa]?\d[\d.,\s]{8,16}|\d[.,]\d+[Ee]\+?10", station):
        return 1
    raise BadInput(
        f"{table.where}: the station {station[:40]!r} shows neither LCD v1 (degF, mph) nor v2 "
        "(degC, m/s), so the units are unknown. Restore the STATION column."
    )


def _numbers(table: CellTable, column: int) -> tuple[list[float], list[bool]]:
    numbers, suspect = [], []
    for row, cell in enumerate(table.cells(column)):
        suspect.append(cell.lower().endswith(("s", "*")))
        value = (
            np.nan if suspect[-1] or cell.upper() == "M" else decimals.parse(cell.replace(",", "."))
        )
        if value is None:
            raise BadInput(f"{table.at(row, column)}: {cell[:40]!r} is not a number. Correct it.")
        numbers.append(value)
    return numbers, suspect
