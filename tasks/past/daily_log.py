"""A table with a row for each day, of its date and its litres."""

import math
from collections import defaultdict
from datetime import date, time
from pathlib import Path

from tasks.errors import BadInput
from tasks.ingest.parsing import decimals, stamps, units
from tasks.ingest.parsing.text import unpack
from tasks.ingest.parsing.units import UNITS
from tasks.ingest.readers import headings
from tasks.ingest.readers.data_file import DataFile
from tasks.ingest.readers.tables import time_columns
from tasks.ingest.series import RawInput
from tasks.ingest.sources import raw
from tasks.site.meters import FuelLog


def litres_by_day(
    log: FuelLog, base: Path, home: Path
) -> tuple[defaultdict[date, set[float]], list[RawInput]]:
    """Every figure that is given for each day, and the files that were read."""
    assert log.path
    files, found = raw.from_path(log.path, base), defaultdict[date, set[float]](set)
    for file in files:
        document = DataFile(file.origin, unpack(file.content, file.origin), log, (units.FUEL,))
        for day, litres in _rows(document):
            found[day].add(log.scale * litres)
    return found, [raw.keep(file, home, "daily table") for file in files]


def _rows(document: DataFile) -> list[tuple[date, float]]:
    table, source = document.table, document.source
    taken, _ = time_columns.find(table, source.time_column)
    ((column, unit),) = headings.value_columns(document, table, taken).values()
    if unit not in ("l", "gal"):
        raise BadInput(
            f"{table.where}: the column {table.header[column]!r} is in {unit}. "
            "Give each day's litres or gallons, or name it under `measured.litres`."
        )
    if source.running_total:
        raise BadInput(
            f"{table.where}: `daily_litres` takes each day's own litres. "
            "Name a `running_total` under `measured.litres`."
        )
    written = stamps.parse(
        table.cells(taken[0]), lambda row: table.at(row, taken[0]), source.date_order
    )
    for row, stamp in enumerate(written):
        if len(taken) > 1 or stamp.clock.time() != time():
            raise BadInput(
                f"{table.at(row, taken[-1])} has a time of day. `daily_litres` takes dates alone, "
                "each from midnight to midnight; name shorter rows under `measured.litres`."
            )
    (values,) = decimals.read_columns(table, [column], source.decimal)
    pairs = zip(written, values, strict=True)
    return [
        (stamp.clock.date(), UNITS[unit].factor * litres)
        for stamp, litres in pairs
        if not math.isnan(litres)
    ]
