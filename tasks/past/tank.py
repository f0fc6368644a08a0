"""The fuel tank's dips and deliveries, from its log and from the forms."""

import math
import re
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from tasks.errors import BadInput
from tasks.ingest.parsing import decimals, stamps, units
from tasks.ingest.parsing.text import unpack
from tasks.ingest.readers.data_file import DataFile
from tasks.ingest.readers.tables import time_columns
from tasks.ingest.sources import raw
from tasks.site.day import in_utc, on_clock
from tasks.site.load import SiteFile
from tasks.site.meters import FuelLog
from tasks.site.model import Site
from tasks.store.entries import tank_entries, unreadable

_HEADINGS = ("dip_l", "delivery_l")


class TankEvent(NamedTuple):
    time: datetime
    is_dip: bool
    """In order, a delivery comes before a dip of the same time."""
    litres: float


def tank_events(file: SiteFile, home: Path) -> list[TankEvent]:
    site, tank = file.site, file.site.fuel_tank
    if tank is None:
        return []
    if lost := unreadable(home, site.name):
        raise BadInput(
            f"{lost[0]} is damaged, or from a newer skerry. It may be a tank reading or a "
            "delivery. Move it out of that folder, and enter a new tank reading."
        )
    found = [
        TankEvent(e.time, e.kind == "dip", e.value or 0) for e in tank_entries(home, site.name)
    ]
    for each in raw.from_path(tank.log, file.path.parent) if tank.log else ():
        source = FuelLog(path=tank.log, date_order=tank.date_order, decimal=tank.decimal)
        content = unpack(each.content, each.origin)
        found += _logged(DataFile(each.origin, content, source, (units.FUEL,)), site)
    for event in found:
        if not 0 <= event.litres <= 1.05 * tank.capacity_l:
            raise BadInput(
                f"The {'dip' if event.is_dip else 'delivery'} of {event.litres:,.0f} l at "
                f"{on_clock(site.timezone, event.time)} does not fit a tank of "
                f"{tank.capacity_l:,.0f} l. Correct it, or fuel_tank.capacity_l."
            )
    return sorted(found)


def _logged(document: DataFile, site: Site) -> Iterator[TankEvent]:
    table = document.table
    header = ["_".join(re.findall("[a-z]+", each.lower())) for each in table.header]
    if lacking := [each for each in _HEADINGS if each not in header]:
        raise BadInput(f"{table.where} needs a column headed {' and one headed '.join(lacking)}.")
    taken, _ = time_columns.find(table, None)
    texts = [" ".join(cells).strip() for cells in zip(*map(table.cells, taken), strict=True)]
    written = stamps.parse(texts, lambda row: table.at(row, taken[0]), document.source.date_order)
    columns = decimals.read_columns(
        table, [header.index(each) for each in _HEADINGS], document.source.decimal
    )
    for row, (stamp, dip, delivery) in enumerate(zip(written, *columns, strict=True)):
        try:
            time = in_utc(site, stamp.clock)
        except ValueError as error:
            raise BadInput(f"{table.at(row, taken[0])} {error}.") from None
        for is_dip, litres in ((True, dip), (False, delivery)):
            if not math.isnan(litres):
                yield TankEvent(time, is_dip, float(litres))
