"""Solcast's CSV and JSON: a table of means up to `period_end`, whose units go unstated."""

from dataclasses import replace
from typing import Any

from tasks.ingest.parsing import cells, units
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


def _records(document: DataFile) -> list[dict[str, Any]]:
    reply = document.json if isinstance(document.json, dict) else {}
    found = reply.get("forecasts") or reply.get("estimated_actuals")
    is_table = isinstance(found, list) and all(isinstance(record, dict) for record in found)
    return found if found and is_table else []


def recognises(document: DataFile) -> bool:
    if document.json is not None:
        return any("period_end" in record for record in _records(document)[:1])
    return document.row_holding("periodend", "period") is not None


def read(document: DataFile) -> Parsed:
    if records := _records(document):
        names = list(dict.fromkeys(name for record in records for name in record))
        rows = [(n, [str(r.get(name)) for name in names]) for n, r in enumerate(records, start=1)]
        read = cells.as_table([(0, names), *rows], document.where, None)
    else:
        read = document.table
    header = [with_unit(heading, _UNITS.get(units.key(heading))) for heading in read.header]
    series = table.series(document, replace(read, header=header))
    return Parsed("Solcast", series, set(table.KEYS)).less_footer(read)
