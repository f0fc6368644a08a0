"""Green Button's CSV: a block of time ranges for each of a meter's readings, with no zone."""

import re
from dataclasses import replace

from tasks.errors import BadInput
from tasks.ingest.parsing import cells, stamps, units
from tasks.ingest.readers import table
from tasks.ingest.readers.data_file import DataFile, Parsed
from tasks.ingest.series import Note

_OPENS = "meterreadinginformation"


def recognises(document: DataFile) -> bool:
    return document.row_starting(_OPENS, 30) is not None


def _is_data(row: list[str]) -> bool:
    """A row with a damaged time is data too, to be refused by its line."""
    has_usage = any(re.fullmatch(r"[-+]?[\d.,]+", cell) for cell in row[1:2])
    return has_usage or row[0][:1].isdigit() or stamps.has_date(row[0])


def read(document: DataFile) -> Parsed:
    body: list[cells.Row] = []
    count, unit = 0, ""
    for line, row in document.rows:
        if units.key(row[0]) == _OPENS:
            count, unit = count + 1, ""
        elif units.key(row[0]).endswith("timeperiod") and len(row) > 1:
            unit = units.split(row[1])[1] or row[1]
        elif unit and _is_data(row):
            body.append((line, [row[0], f"reading {count}", "".join(row[1:2]), unit]))
    if not body:
        raise BadInput(f"{document.where} is a Green Button file with no rows. Export it again.")
    header = (body[0][0] - 1, ["time", "channel", "usage", "unit"])
    rows = cells.as_table([header, *body], document.where, document.delimiter)
    labels = list(dict.fromkeys(rows.cells(1)))
    is_side_by_side = len(set(rows.cells(0))) < 0.9 * len(body) and len(labels) > 1
    if document.columns or document.source.column or not is_side_by_side:
        return Parsed("Green Button CSV", table.series(document, rows), set(table.KEYS))
    # The file does not say which reading is import, export or net, so all of them are shown.
    parts = []
    for label in labels:
        source = document.source.model_copy(update={"column": label})
        one = replace(document, source=source, columns=(f"{label.replace(' ', '_')}_kw",))
        parts.append(table.series(one, rows))
    series = table.beside(parts)
    note = Note(None, None, None, "read", f"a source sets `column` to one of {', '.join(labels)}")
    return Parsed("Green Button CSV", replace(series, notes=(*series.notes, note)), set(table.KEYS))
