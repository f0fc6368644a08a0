"""Open-Meteo's CSV and Excel downloads: a table of the place, then one for each spacing."""

import re
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

import numpy as np

from tasks.errors import BadInput
from tasks.ingest import tidy
from tasks.ingest.parsing import cells, decimals, units
from tasks.ingest.readers import open_meteo
from tasks.ingest.readers.data_file import DataFile, Parsed, damaged

_OFFSET = "utcoffsetseconds"


def recognises(document: DataFile) -> bool:
    return not document.power_column and document.row_holding(_OFFSET) is not None


def read(document: DataFile) -> Parsed:
    where, rows = document.where, document.rows[document.row_holding(_OFFSET) :]
    tops = [i for i, (_, row) in enumerate(rows) if "time" in map(units.key, row)]
    if not tops or tops[0] < 2:
        raise damaged(f"{where} is from Open-Meteo, but is cut short")
    if tops[0] > 2 and "locationid" in map(units.key, rows[0][1]):
        raise BadInput(f"{where} holds {tops[0] - 1} places. Ask Open-Meteo for one.")
    place = dict(zip(map(units.key, rows[0][1]), rows[1][1], strict=False))
    offset = open_meteo.utc_offset(place.get(_OFFSET), f"{where}, line {rows[1][0]}")
    # Joined downloads repeat their header, and belong together.
    sections: dict[tuple[str, ...], list[cells.Row]] = {}
    for top, end in pairwise([*tops, len(rows)]):
        sections.setdefault(tuple(rows[top][1]), []).extend(rows[top:end])
    tables = [cells.as_table(part, where, document.delimiter) for part in sections.values()]
    blocks = [_block(document, table, offset) for table in tables]
    # The present conditions and the daily figures are of no use to a plan.
    series = [b for b in blocks if len(b.times) > 1 and b.interval < timedelta(days=1)]
    parsed = open_meteo.parsed(document, sorted(series or blocks, key=lambda b: b.interval), offset)
    parsed = replace(parsed, keys=parsed.keys | {"decimal", "date_order", "time_column"})
    return parsed.less_footer(tables[-1])


def _block(document: DataFile, table: cells.CellTable, offset: timedelta) -> open_meteo.Block:
    source, column = document.source, table.need("time")
    times = open_meteo.instants(document.times_in(table, "time"), offset)
    positions, written = {}, {}
    for position, heading in enumerate(table.header):
        name, unit = (*re.split(r"\s*\(", heading.removesuffix(")"), maxsplit=1), "")[:2]
        if position != column and (name := "_".join(units.words(name))):
            positions[name], written[name] = position, unit
    return open_meteo.Block(
        times,
        tidy.usual_interval(times)[0],
        written,
        lambda name: np.array(decimals.read_columns(table, [positions[name]], source.decimal)[0]),
    )
