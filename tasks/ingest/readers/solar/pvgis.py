"""PVGIS's typical years and hourly series, as CSV or JSON. Both are readings in UTC."""

import io
import re
from datetime import timedelta
from typing import Any

import pandas as pd

from tasks.errors import BadInput
from tasks.ingest.readers.data_file import DataFile, Parsed, Unsuited, damaged
from tasks.ingest.readers.solar import variables
from tasks.ingest.readers.solar.variables import Variable
from tasks.ingest.series import Note

_VARIABLES = (
    Variable("G(h)", "W/m2"),
    Variable("T2m", "degC"),
    Variable("WS10m", "m/s", height_m=10),
    Variable("P", "W"),
)
_STAMP = re.compile(r"\d{8}:\d{4}")
_HOURS = 8760


def _outputs(document: DataFile) -> dict[str, Any]:
    found = document.json.get("outputs") if isinstance(document.json, dict) else None
    return found if isinstance(found, dict) else {}


def recognises(document: DataFile) -> bool:
    if document.json is not None:
        return bool({"tmy_hourly", "hourly"} & _outputs(document).keys())
    return any(_STAMP.fullmatch(row[0]) for _, row in document.rows[:40])


def read(document: DataFile) -> Parsed:
    frame, inputs, is_typical = (_from_csv if document.json is None else _from_json)(document)
    # The two layouts nest and spell their inputs differently.
    said, notes = str(inputs).lower(), []
    if shift := re.search(r"irradiance.time.offset': '?([-+]?\d*\.?\d+)", said):
        late = timedelta(seconds=round(3600 * float(shift[1])))
        frame.index = pd.DatetimeIndex(frame.index) + late
        detail = f"each row is {float(shift[1]):g} h after its time, as the header says of the sun"
        notes.append(Note(None, None, None, "read", detail))
    elif re.search("irradiance.time.offset", said):
        raise damaged(f"{document.where}: the irradiance time offset is not a number")
    planes = [name for name in ("G(i)", "Gb(i)", "Gd(i)", "Gr(i)") if name in frame]
    is_flat = re.search(r"slope': (\{'value': |')0(\.0*)?(?![.\d])", said) and "axis" not in said
    if planes and is_flat:
        frame["G(h)"] = frame[planes].sum(axis=1, skipna=False)
    elif planes:
        detail = "its irradiance is on a tilted plane, and a plan needs it on the horizontal"
        if "ghi_w_m2" in (document.columns or ()):
            raise Unsuited(f"{document.where}: {detail}. Download it with a fixed slope of 0.")
        notes.append(Note("ghi_w_m2", None, None, "unused", detail))
    name = "PVGIS typical year" if is_typical else "PVGIS hourly series"
    return variables.parsed(
        document, name, frame, _VARIABLES, timedelta(0), is_typical_year=is_typical, notes=notes
    )


def _pvlib(
    document: DataFile, content: io.IOBase, layout: str, is_typical: bool
) -> tuple[pd.DataFrame, Any]:
    reader = "read_pvgis_tmy" if is_typical else "read_pvgis_hourly"
    frame, meta = variables.through_pvlib(
        document, "PVGIS", reader, content, pvgis_format=layout, map_variables=False
    )
    if text := [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name])]:
        raise damaged(f"{document.where}: {text[0]} is not all numbers")
    # The descriptions name every input, whether or not it was given.
    return frame, {key: value for key, value in meta["inputs"].items() if key != "descriptions"}


def _from_json(document: DataFile) -> tuple[pd.DataFrame, Any, bool]:
    is_typical = "tmy_hourly" in _outputs(document)
    return *_pvlib(document, io.StringIO(document.text), "json", is_typical), is_typical


def _from_csv(document: DataFile) -> tuple[pd.DataFrame, Any, bool]:
    rows = document.rows
    stamped = [i for i, (_, row) in enumerate(rows) if _STAMP.fullmatch(row[0])]
    body = rows[stamped[0] : stamped[-1] + 1]
    variables.check_numbers(document, body, [0])
    head, lines = variables.plain(rows[: stamped[0]]), variables.plain(body)
    top = next((i for i, line in enumerate(head) if line.lower().startswith("latitude")), 0)
    head = head[top:]
    is_typical = any(line.lower().startswith("time(utc)") for line in head[-1:])
    if not is_typical:
        return *_pvlib(document, io.StringIO("\n".join(head + lines)), "csv", False), False
    if len(lines) > _HOURS:
        raise BadInput(f"{document.where} has more than a typical year's {_HOURS} rows. Cut it.")
    # pvlib reads a whole year or nothing, so a part of one is made up to that and cut back.
    text = "\n".join(head + lines + lines[-1:] * (_HOURS - len(lines)))
    frame, inputs = _pvlib(document, io.BytesIO(text.encode()), "csv", True)
    return frame.iloc[: len(lines)].copy(), inputs, True
