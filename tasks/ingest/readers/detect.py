"""Choose the reader from a file's content."""

import re
from typing import Protocol

from tasks.errors import BadInput
from tasks.ingest.keys.source import Source
from tasks.ingest.keys.source_rules import TABLE_KEYS
from tasks.ingest.parsing import typed_files
from tasks.ingest.parsing.text import unpack
from tasks.ingest.readers import (
    ghcnh,
    green_button,
    isd_lite,
    lcd,
    nws,
    open_meteo,
    open_meteo_csv,
    ree_export,
    ree_reply,
    table,
    tmy3,
    uscrn,
)
from tasks.ingest.readers.data_file import DataFile, Parsed
from tasks.ingest.readers.solar import epw, nasa_power, nsrdb, pvgis, solcast
from tasks.ingest.readers.stated import offsets_of


class Reader(Protocol):
    """A module that knows one format."""

    def recognises(self, document: DataFile) -> bool: ...
    def read(self, document: DataFile) -> Parsed: ...


_BY_TEXT: tuple[Reader, ...] = (open_meteo, ree_reply, nws, isd_lite, uscrn)
_BY_JSON: tuple[Reader, ...] = (pvgis, nasa_power, solcast)
_BY_ROWS: tuple[Reader, ...] = (*_BY_JSON, open_meteo_csv, epw, nsrdb, green_button)
_BY_HEADER: tuple[Reader, ...] = (tmy3, ghcnh, lcd, ree_export)


def read(content: bytes, where: str, source: Source, columns: tuple[str, ...] | None) -> Parsed:
    document = DataFile(where, unpack(content, where), source, columns)
    if not document.text.strip("\0 \n\t") and not typed_files.recognises(document.content):
        raise BadInput(f"{where} is empty. Export or download it again.")
    for reader in _BY_TEXT:
        if reader.recognises(document):
            return reader.read(document)
    if re.match(r"\s*<(!doctype|html|head|body|\?xml)", document.text, re.IGNORECASE):
        raise BadInput(
            f"{where} is a web page (HTML or XML), not JSON or a table. Fetch the data again."
        )
    if nem := re.match(r"\W*100\W+(NEM1[23])\b", document.text):
        raise BadInput(
            f"{where} is a {nem[1]} meter file, which skerry does not read. Export a table with "
            "a row of column names, and a row for each interval or each day."
        )
    readers = _BY_ROWS if document.json is None else _BY_JSON
    if known := next((r for r in readers if r.recognises(document)), None):
        parsed = known.read(document)
    else:
        known = next((r for r in _BY_HEADER if r.recognises(document)), None)
        parsed = (known or table).read(document).less_footer(document.table)
    if typed_files.is_workbook(document.content):
        parsed.keys.add("sheet")
    return parsed


def ignored_keys(source: Source, files: list[Parsed]) -> list[str]:
    """The source's keys that bear on none of its files."""
    used = set().union(*(file.keys for file in files))
    ignored = source.given() & (TABLE_KEYS | {"column", "unit"}) - used
    if source.rows_timezone:
        offsets = offsets_of(source.rows_timezone, 2020)
        if all(file.utc_offset is not None and file.utc_offset not in offsets for file in files):
            ignored.add("timezone")
    return sorted(ignored)
