"""JSON that holds times and values, as the rows of a table."""

import re
from collections.abc import Iterator
from typing import Any

from tasks.ingest.parsing import stamps
from tasks.ingest.parsing.cells import CellTable
from tasks.ingest.parsing.header_rows import names_time

Fields = dict[str, str]
_DEEPEST = 12


def table(content: Any, where: str) -> CellTable | None:
    """What surrounds the records is a title if they all share it, and a column if not."""
    found = list(_records(content, "value", {}, _DEEPEST))
    if not found:
        return None
    shared = {k: v for k, v in found[0][0].items() if all(a.get(k) == v for a, _ in found)}
    records = [{k: v for k, v in about.items() if k not in shared} | own for about, own in found]
    header = list(dict.fromkeys(name for record in records for name in record))
    rows = [[record.get(name, "") for name in header] for record in records]
    titles = [list(pair) for pair in shared.items()]
    return CellTable(where, titles, header, rows, [*range(1, len(rows) + 1)], None, [], [header])


def _records(node: Any, name: str, about: Fields, depth: int) -> Iterator[tuple[Fields, Fields]]:
    if not depth or not isinstance(node, dict | list):
        return
    if isinstance(node, dict):
        about = about | _fields(node, 1)
        arrays = {k: v for k, v in node.items() if isinstance(v, list) and v and _is_plain(v[0])}
        if node and all(_is_time("time", key) for key in node):
            node = [
                {"time": k} | (v if isinstance(v, dict) else {name: v}) for k, v in node.items()
            ]
        elif times := next((v for k, v in arrays.items() if _is_time(k, v[0])), None):
            arrays = {k: v for k, v in arrays.items() if len(v) == len(times)}
            node = [
                dict(zip(arrays, row, strict=True)) for row in zip(*arrays.values(), strict=True)
            ]
        else:
            for key, value in node.items():
                yield from _records(value, key, about | {"series": key}, depth - 1)
            return
        about = {key: value for key, value in about.items() if not _is_time("time", key)}
    for item in node:
        is_pair = isinstance(item, list) and len(item) == 2 and _is_time("time", item[0])
        record = {"time": item[0], "value": item[1]} if is_pair else item
        inner = [] if is_pair else list(_records(item, name, about, depth - 1))
        own = _fields(record, _DEEPEST) if isinstance(record, dict) else {}
        if not inner and any(_is_time(*field) for field in own.items()):
            inner = [(about, own)]
        yield from inner


def _fields(node: dict[str, Any], depth: int) -> Fields:
    """An object's plain values, with those of the objects in it."""
    found: Fields = {}
    for key, value in node.items():
        if _is_plain(value):
            found[key] = "" if value is None else str(value)
        elif isinstance(value, dict) and depth and not any(map(stamps.has_date, value)):
            found |= {f"{key} {k}": v for k, v in _fields(value, depth - 1).items()}
    return found


def _is_plain(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _is_time(name: str, value: Any) -> bool:
    is_count = names_time(name) and re.fullmatch(r"\d{10}(\d{3})?(\.\d+)?", str(value))
    return bool(is_count) or (isinstance(value, str) and stamps.has_date(value))
