"""Excel workbooks and Parquet files as rows of text."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import islice
from typing import Any

from tasks.errors import BadInput
from tasks.ingest.parsing.stamps import has_date
from tasks.ingest.parsing.text import MAX_BYTES, too_large

_PARQUET, _ZIP, _OLD_EXCEL = b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MAX_CELLS = 20_000_000
_MIDNIGHT = (timedelta(days=1), datetime(1900, 1, 1))


def recognises(content: bytes) -> bool:
    return content.startswith((_PARQUET, _ZIP, _OLD_EXCEL))


def is_workbook(content: bytes) -> bool:
    return content.startswith(_ZIP)


def too_long(where: str, max_rows: int) -> BadInput:
    return BadInput(f"{where} has more than {max_rows:,} rows. Cut it to what is needed.")


def rows(
    content: bytes, where: str, sheet: str | None, max_rows: int
) -> Iterator[tuple[int, list[str]]]:
    if content.startswith(_OLD_EXCEL):
        raise BadInput(f"{where} is an old or locked Excel file. Save it as .xlsx or CSV.")
    try:
        if is_workbook(content):
            return enumerate(_workbook(content, where, sheet), start=1)
        return enumerate(_parquet(content, where, max_rows))
    except BadInput:
        raise
    # On a damaged file these libraries raise whatever their parsers happen to meet.
    except Exception as error:
        kind = "an Excel workbook" if is_workbook(content) else "Parquet"
        raise BadInput(
            f"{where} cannot be read as {kind} ({error}). Save it again, unzipped."
        ) from error


def _parquet(content: bytes, where: str, max_rows: int) -> list[list[str]]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(content))
    if file.metadata.num_rows > max_rows:
        raise too_long(where, max_rows)
    if file.metadata.num_rows * file.metadata.num_columns > _MAX_CELLS:
        raise too_large(where)
    table = file.read(use_threads=False)
    columns = []
    for column in table.columns:
        if pa.types.is_timestamp(column.type) and column.type.tz:
            column = column.cast(pa.timestamp(column.type.unit, "UTC"))
        if not pa.types.is_nested(column.type):
            column = column.cast(pa.string())
        columns.append([_text(cell) for cell in column.to_pylist()])
    return [table.column_names, *map(list, zip(*columns, strict=True))]


def _workbook(content: bytes, where: str, sheet: str | None) -> list[list[str]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > 3 * MAX_BYTES:
            raise too_large(where)
    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions that have no bearing on the values.
        warnings.simplefilter("ignore", UserWarning)
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for page in book.worksheets:
            page.reset_dimensions()  # Some exporters state a size that cuts the data short.
        filled = [page for page in book.worksheets if any(any(row) for row in page.values)]
        chosen = [p for p in filled if sheet is None or p.title.casefold() == sheet.casefold()]
        if len(chosen) > 1:
            chosen = [page for page in chosen if _has_times(page)]
        if len(chosen) != 1:
            names = ", ".join(repr(page.title) for page in filled) or "none"
            raise BadInput(f"{where} has these sheets with data: {names}. Set `sheet` to one.")
        found, cells = [], 0
        for row in chosen[0].values:
            found.append([_text(cell) for cell in row])
            if (cells := cells + len(row) + 1) > _MAX_CELLS:
                raise too_large(where)
        return found


def _has_times(page: Any) -> bool:
    """Tells a sheet of data from one of remarks."""
    return sum(any(has_date(_text(cell)) for cell in row) for row in islice(page.values, 2000)) > 1


def _text(cell: Any) -> str:
    # Excel holds 24:00 as one whole day.
    if cell in _MIDNIGHT:
        return "24:00:00"
    return "" if cell is None else str(cell)
