"""Solcast's CSV and JSON: a table of means up to `period_end`, whose units go unstated."""

from dataclasses import replace

from tasks.ingest.parsing import units
from tasks.ingest.parsing.header_rows import with_unit
from tasks.ingest.readers import table
from tasks.ingest.readers.data_file import DataFile, Parsed

# `pv_estimate` is in kW or MW, by the kind of site, so it needs `unit`.
_UNITS = {
    "ghi": "W/m2",
    "ghi10": "W/m2",
    "ghi90": "W/m2",
    "airtemp": "degC",
    "windspeed10m": "m/s",
    "windspeed100m": "m/s",
}


def recognises(document: DataFile) -> bool:
    if document.json is not None:
        names = document.json.keys() if isinstance(document.json, dict) else set()
        return bool(names & {"forecasts", "estimated_actuals"}) and '"period_end"' in document.text
    return document.row_holding("periodend", "period") is not None


def read(document: DataFile) -> Parsed:
    read = document.table
    header = [with_unit(heading, _UNITS.get(units.key(heading))) for heading in read.header]
    series = table.series(document, replace(read, header=header))
    return Parsed("Solcast", series, set(table.KEYS)).less_footer(read)
