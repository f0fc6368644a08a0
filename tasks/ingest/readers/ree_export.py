"""The CSV files that Red Eléctrica's web page exports: MW, on the local clock."""

import numpy as np

from tasks.errors import BadInput
from tasks.ingest import tidy
from tasks.ingest.parsing import decimals, units
from tasks.ingest.readers import headings, wall_clock
from tasks.ingest.readers.data_file import DataFile, Parsed
from tasks.ingest.series import Note


def _is_demand(document: DataFile) -> bool:
    return {"hora", "real", "prevista"} <= set(map(units.key, document.table.header))


def recognises(document: DataFile) -> bool:
    titles = (units.key("".join(title)) for title in document.table.titles)
    return _is_demand(document) or any(title.startswith("estructuradegeneraci") for title in titles)


def read(document: DataFile) -> Parsed:
    table, source = document.table, document.source
    if source.unit not in (None, "MW"):
        raise BadInput(f"{table.where}: REE's values are in MW, not {source.unit}. Remove `unit`.")
    chosen = _columns(document, table.need("Hora"))
    times, notes = wall_clock.to_utc(document.times_in(table, "Hora"), document.zone, table.at)
    numbers = 1000 * np.array(decimals.read_columns(table, list(chosen.values()), source.decimal))
    notes += [
        Note(name, None, None, "read", f"from {table.header[column]!r}, in MW")
        for name, column in chosen.items()
    ]
    values = dict(zip(chosen, numbers, strict=True))
    interval = tidy.usual_interval(times)[0]
    series = tidy.tidy(table.where, times, values, interval=interval, notes=notes)
    kind = "demand" if _is_demand(document) else "generation"
    return Parsed(f"REE {kind} export", series, {"column", "unit", "decimal", "date_order"})


def _columns(document: DataFile, hour: int) -> dict[str, int]:
    table, source, name = document.table, document.source, document.power_column
    if _is_demand(document) and (source.column or name in (None, "demand_kw")):
        default = "Prevista" if source.use == "forecast" else "Real"
        return {name or "demand_kw": table.need(source.column or default)}
    if source.column:
        return {name or headings.slug(source.column): table.need(source.column)}
    if name:
        raise BadInput(f"{table.where} has no {name}. Set `column` to one of {table.names()}.")
    supplies = table.others([hour])
    return {headings.slug(table.header[c]): c for c in supplies if headings.has_numbers(table, c)}
