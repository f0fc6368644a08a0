"""A table that is looked at, with no site to say what it is for."""

from dataclasses import replace

from tasks.ingest.parsing.cells import CellTable
from tasks.ingest.readers import headings
from tasks.ingest.readers.data_file import DataFile
from tasks.ingest.series import Note, Series


def described(
    series: Series,
    document: DataFile,
    table: CellTable,
    chosen: dict[str, tuple[int, str]],
    taken: list[int],
) -> Series:
    """Say what is not shown, and do not call demand what rests at zero as a generator does."""
    notes = list(series.notes)
    left = [c for c in table.others(taken) if headings.has_numbers(table, c)]
    if left and not document.source.column:
        detail = f"not shown: {table.names(left)}; `column` picks one"
        notes.append(Note(None, None, None, "unused", detail))
    names = {}
    if "demand_kw" in chosen:
        values = series.frame["demand_kw"] * document.source.scale
        is_named = headings.names_demand(table.header[chosen["demand_kw"][0]])
        idle = values <= values.max() / 1000
        # Some inverters log nothing at night.
        rests = idle.any() and (idle | values.isna()).mean() > 0.25
        if rests and not is_named and len(values) >= 24:
            names["demand_kw"] = "power_kw"
    return replace(
        series,
        frame=series.frame.rename(columns=names),
        means=frozenset(names.get(name, name) for name in series.means),
        notes=tuple(replace(n, column=names.get(n.column or "", n.column)) for n in notes),
    )
