"""A reply of Red Eléctrica's Visiona service: JSONP, in MW, on the local clock."""

import math
import re
from typing import Any

from tasks.errors import BadInput
from tasks.ingest import tidy
from tasks.ingest.parsing import decimals, stamps
from tasks.ingest.readers import headings, wall_clock
from tasks.ingest.readers.data_file import DataFile, NoSeries, Parsed, Unsuited, damaged
from tasks.ingest.series import Note

_READINGS, _FORECAST = "valoresHorariosGeneracion", "valoresPrevistaProgramada"
# `turb`, `conb` and `gnhd` are parts of `hid`; the rest are not supplies.
_NOT_IN_BALANCE = {"ts", "dem", "turb", "conb", "gnhd"}


class NoRows(NoSeries):
    """REE answered, but has nothing under that curve code for that day."""

    def __init__(self, message: str, answer: str = "an empty list") -> None:
        super().__init__(message)
        self.answer = answer


def is_refusal(document: DataFile) -> bool:
    text = document.text[:1000].lower()
    return len(document.text) < 1000 and "curva" in text and bool(re.search("no v[aá]lida", text))


def recognises(document: DataFile) -> bool:
    if is_refusal(document):
        return True
    return isinstance(document.json, dict) and bool({_READINGS, _FORECAST} & document.json.keys())


def read(document: DataFile) -> Parsed:
    where, source = document.where, document.source
    rows, is_forecast = _rows(document)
    if source.unit not in (None, "MW"):
        raise BadInput(f"{where}: REE's values are in MW, not {source.unit}. Remove `unit`.")
    key = _key(document, rows, is_forecast)
    name = document.power_column or headings.power_name(key)

    def at(row: int) -> str:
        return f"{where}, entry {row + 1}"

    written = stamps.parse([str(row.get("ts")) for row in rows], at)
    times, notes = wall_clock.to_utc(written, document.zone, at)
    values = []
    for number, row in enumerate(rows):
        if (value := _number(row.get(key))) is None:
            raise BadInput(
                f"{at(number)}: {key} is {str(row[key])[:40]!r}, not a number. Correct it."
            )
        values.append(1000 * value)
    interval = tidy.usual_interval(times)[0]
    if not is_forecast and _is_unfinished(rows, key):
        values[-1] = math.nan
        detail = "the newest row is unfinished, and its zero is false"
        notes += tidy.noted(times[-1:], name, "flagged", detail, interval)
    notes.append(Note(name, None, None, "read", f"from {key!r}, in MW"))
    series = tidy.tidy(where, times, {name: values}, interval=interval, notes=notes)
    return Parsed(f"REE {'forecast ' if is_forecast else ''}reply", series, {"column", "unit"})


def _rows(document: DataFile) -> tuple[list[dict[str, Any]], bool]:
    where = document.where
    if is_refusal(document):
        said = repr(" ".join(document.text.split())[:80])
        raise NoRows(
            f"{where}: REE refused the curve code ({said}). "
            "Ask again with an older code, such as LA_PALMA5M or LA_PALMA.",
            said,
        )
    is_forecast = _READINGS not in document.json
    rows = document.json[_FORECAST if is_forecast else _READINGS]
    if not rows:
        raise NoRows(
            f"{where}: REE's reply holds an empty list, so it has no data for that day and curve. "
            "Ask for another day, or with an older code such as LA_PALMA5M or LA_PALMA."
        )
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise damaged(f"{where}: REE's reply does not hold a list of rows")
    return rows, is_forecast


def _key(document: DataFile, rows: list[dict[str, Any]], is_forecast: bool) -> str:
    keys = {key.casefold(): key for row in rows for key in row if key != "ts"}
    source = document.source
    if document.columns and is_forecast != (source.use == "forecast"):
        holds, use = ("a forecast", "forecast") if is_forecast else ("readings", "observed")
        raise BadInput(f"{document.where} holds {holds}. Set `use: {use}`, or name another file.")
    is_demand = document.power_column in (None, "demand_kw")
    wanted = source.column or (("pre" if is_forecast else "dem") if is_demand else "")
    if wanted.casefold() not in keys:
        raise Unsuited(
            f"{document.where} has no field {wanted or document.power_column!r}. "
            f"Set `column` to one of {', '.join(list(keys.values())[:30])}."
        )
    return keys[wanted.casefold()]


def _number(value: Any) -> float | None:
    return decimals.parse(str(value))


def _is_unfinished(rows: list[dict[str, Any]], key: str) -> bool:
    """A fresh zero in the last row, where the supplies stop adding up to the demand."""

    def unexplained(row: dict[str, Any]) -> float:
        supplies = (_number(v) or 0 for k, v in row.items() if k not in _NOT_IN_BALANCE)
        return abs((_number(row.get("dem")) or 0) - sum(supplies))

    if len(rows) < 2 or _number(rows[-1].get(key)) != 0:
        return False
    before = abs(_number(rows[-2].get(key)) or 0)
    if key == "dem":
        return before > 0
    return before > 0.5 and unexplained(rows[-1]) - unexplained(rows[-2]) > before / 2
