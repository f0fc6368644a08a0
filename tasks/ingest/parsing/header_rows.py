"""Which rows of a table are its header, and the one heading that they give each column."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from tasks.errors import BadInput
from tasks.ingest.parsing import stamps, units, zones

TIME_NAMES = {"time", "date", "datetime", "timestamp", "fecha", "hora", "fechahora", "ts", "year"}
# More dated rows on end than a header has, even one with a log of the sensors' changes.
_SURELY_DATA = 24
_TALLEST = 12


class Header(NamedTuple):
    span: range
    """Its rows. Titles come before them, and the data after."""
    headings: list[str]


def is_timed(row: list[str]) -> bool:
    """Whether a row has a date, or opens with a year or a count of seconds or days."""
    return _has_date(row) or bool(re.fullmatch(r"\d{4}[\d.]*", row[0]))


def main_run(is_data: Iterable[bool]) -> range:
    """The start of the data: the first long run of such rows, or else the longest."""
    best, start = range(0), 0
    for row, counts in enumerate(is_data):
        if not counts:
            start = row + 1
        elif len(best := max(best, range(start, row + 1), key=len)) >= _SURELY_DATA:
            break
    return best


def find(rows: list[list[str]], data_from: int, where: str) -> Header:
    top = _likeliest(rows, data_from, where)
    has_units = top + 1 < len(rows) and _is_units(rows[top + 1])
    plain = range(top, top + 1 + has_units)
    stack = _stack(rows, plain)
    filled = [cell for cell in rows[top] if cell]
    is_settled = stack.stop == plain.stop and not _is_units(rows[top])
    if stack == plain or (is_settled and len(set(filled)) == len(filled)):
        return Header(plain, _with_units(rows[top], rows[top + 1] if has_units else []))
    width = max(len(rows[i]) for i in stack)
    padded = {i: rows[i] + [""] * (width - len(rows[i])) for i in stack}
    with_units = [i for i in stack if _is_units(rows[i])]
    unit_row = max(with_units, key=lambda i: (_unit_count(rows[i]), i), default=None)
    data = rows[stack.stop] if stack.stop < len(rows) else []
    clock = next((c for c, cell in enumerate(data) if stamps.has_date(cell)), 0)
    others = [i for i in stack if i != unit_row]
    if not (is_settled and any(map(names_time, rows[top]))):
        # Rows of devices and kinds repeat themselves; the row of names does so least.
        first = next((i for i in others if any(map(names_time, rows[i]))), stack.start)
        below = (i for i in others if i >= first)
        top = max(
            below,
            key=lambda i: (
                sum(
                    1 + bool(_bracketed(cell))
                    for cell in {padded[i][c] for c in range(width) if c != clock} - {""}
                ),
                i == top,
            ),
        )
    names = _told_apart(padded[top], [padded[i] for i in others if i != top], clock)
    names = _with_units(names, [] if unit_row is None else rows[unit_row])
    for i in others:
        names = [
            name if units.split(name)[1] else with_unit(name, _bracketed(cell))
            for name, cell in zip(names, padded[i], strict=True)
        ]
    return Header(stack, names)


def _bracketed(cell: str) -> str | None:
    """The unit of a heading such as `Power [kW]`."""
    inside = re.search(r"[(\[]([^()\[\]]{2,}|W)[)\]]$", cell)
    return units.find(inside[1]) if inside else None


def names_time(cell: str) -> bool:
    return not TIME_NAMES.isdisjoint(units.words(cell))


def _heads_times(row: list[str]) -> bool:
    """A sentence that mentions time is no heading, and `ObservationTime` is one."""
    return any(names_time(" ".join([cell, *units.spoken(cell)])) for cell in row if len(cell) < 80)


def _numbers(row: list[str]) -> int:
    return sum(bool(re.match(r"[-+]?\.?\d", cell)) for cell in row)


def _has_date(row: list[str]) -> bool:
    return any(map(stamps.has_date, row))


def _likeliest(rows: list[list[str]], data_from: int, where: str) -> int:
    headers = [i for i, row in enumerate(rows) if any(row[1:]) and not _has_date(row)]
    sample = rows[data_from : data_from + _SURELY_DATA]
    clock = next((c for row in sample for c, cell in enumerate(row) if stamps.has_date(cell)), 0)
    data = (
        i
        for i, row in enumerate(rows)
        if headers and i > headers[0] and _numbers(row) > 1 and _has_date(row[clock : clock + 1])
    )
    # A logger may write hundreds of rows with a time and nothing else before its first reading.
    is_dated = len(sample) > 2 and all(map(_has_date, sample)) and headers[:1] < [data_from]
    first = next(data, data_from if headers and is_dated else None)
    # A title with a date or two in it is not yet the data, if a header follows.
    above = [i for i in headers if data_from - 3 <= i < data_from]
    if any(_heads_times(rows[i]) and not rows[i][0][:1].isdigit() for i in above):
        first = data_from
    headers = [i for i in headers if first is None or i < first]
    if first and not is_timed(rows[first - 1]):
        headers = headers[-_TALLEST:]
    # A title can have more cells than the data has, and is no likelier for that. A comment is less.
    width = max(map(len, sample if first else rows), default=0)
    filled = {i: min(sum(map(bool, rows[i])), width) for i in headers}
    filled |= {i: 0 for i in headers if rows[i][0].startswith("#") and any(rows[i][width:])}
    if named := [i for i in headers if _heads_times(rows[i])]:
        # Joined exports repeat their header.
        return rows.index(rows[max(named, key=lambda i: (filled[i], i))])
    if first is not None:
        return max(headers, key=lambda i: (filled[i], not _is_units(rows[i]), i))
    raise BadInput(
        f"{where} is not in a format that skerry reads. A table needs a row of column names, "
        "a column of dates and times, and a column of values."
    )


def _stack(rows: list[list[str]], plain: range) -> range:
    """All the rows that label the columns, around those known to."""
    stop = next((i for i in range(plain.stop, len(rows)) if _has_date(rows[i])), plain.stop)
    # A row of numbers with a mistyped date is data, and must be refused as that.
    while stop > plain.stop and (_numbers(rows[stop - 1]) or not any(rows[stop - 1][1:])):
        stop -= 1
    start, width = plain.start, sum(map(bool, rows[plain.start]))
    while start and not _has_date(above := rows[start - 1]):
        is_wide = sum(map(bool, above)) >= width / 2 and any(above[1:])
        if not is_wide or any(above[max(len(rows[i]) for i in plain) :]):
            break
        start -= 1
    return range(start, stop)


def _told_apart(names: list[str], others: list[list[str]], clock: int) -> list[str]:
    """A name that is empty or repeats takes the words that the other rows have for it."""
    # A cell merged over several columns is saved in the first of them.
    spread = [list(row) for row in others]
    for row in spread:
        for column in range(2, len(row)):
            row[column] = row[column] or row[column - 1]
    found = []
    for column, name in enumerate(names):
        own = [row[column] for row in others if row[column]]
        if not name or (not names_time(name) and any(map(names_time, own)) and column == clock):
            found.append(next(filter(names_time, own), " ".join(own)))
            continue
        alike = [c for c, other in enumerate(names) if other == name]
        telling = [row[column] for row in spread if len({row[c] for c in alike}) > 1]
        found.append(" ".join([*telling, name]).strip())
    return found


def _unit_count(row: list[str]) -> int:
    return sum(units.find(cell) is not None for cell in row)


def _is_units(row: list[str]) -> bool:
    has_unit = any(units.find(cell) or re.fullmatch(r"-|[(\[].*[)\]]", cell) for cell in row)
    odd = [
        cell
        for cell in row
        if re.search(r"\d", re.sub(r"m\^?[23]", "", cell))
        and not (units.find(cell) or zones.in_heading(cell))
    ]
    # Among known units there may be a strange one, but never a number.
    return has_unit and not _numbers(odd) and len(odd) <= _unit_count(row) / 2


def with_unit(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit and unit != units.split(name)[1] else name


def _with_units(names: list[str], written: list[str]) -> list[str]:
    below = written + [""] * len(names)
    return [with_unit(name, units.find(cell)) for name, cell in zip(names, below, strict=False)]
