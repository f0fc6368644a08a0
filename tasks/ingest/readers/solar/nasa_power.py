"""NASA POWER's hourly point data, as CSV or JSON: means from the start of each hour."""

import re
from datetime import timedelta
from typing import NamedTuple

import pandas as pd

from tasks.errors import BadInput
from tasks.ingest.parsing import cells, decimals, stamps, units
from tasks.ingest.readers import open_meteo
from tasks.ingest.readers.data_file import DataFile, Parsed, damaged
from tasks.ingest.readers.solar import variables
from tasks.ingest.readers.solar.variables import Variable

# Each with the height of its wind. The file states the units, which differ by user community.
_PARAMETERS = {
    "ALLSKY_SFC_SW_DWN": None,
    "T2M": None,
    "WS10M": 10,
    "WS50M": 50,
    "WS2M": 2,
    "CLOUD_AMT": None,
}
_SPELLINGS = {"mjhr": "MJ/m2", "mjm2hr": "MJ/m2"}


class _Content(NamedTuple):
    times: list[stamps.Stamp]
    values: dict[str, list[float]]
    units: dict[str, str]
    standard: str
    longitude: float | None


def recognises(document: DataFile) -> bool:
    if document.json is None:
        return document.row_starting("endheader", 60) is not None
    return isinstance(document.json, dict) and "POWER" in str(document.json.get("header"))


def read(document: DataFile) -> Parsed:
    where, content = document.where, (_from_csv if document.json is None else _from_json)(document)
    if content.standard == "UTC":
        offset = timedelta(0)
    elif content.standard == "LST" and content.longitude is not None:
        # Local solar time goes by bands of 15 degrees, whatever the clocks there show.
        offset = timedelta(hours=round(content.longitude / 15))
    else:
        raise damaged(
            f"{where}: the header does not say whether its times are UTC, or LST at which longitude"
        )
    found = []
    for name in content.values:
        written = content.units.get(name, "")
        if (unit := _SPELLINGS.get(units.key(written)) or units.find(written)) is None:
            raise BadInput(
                f"{where}: the unit of {name}, {written!r}, is not one that skerry reads."
            )
        found.append(Variable(name, unit, "start", -999, _PARAMETERS[name]))
    frame = pd.DataFrame(content.values, open_meteo.instants(content.times, offset))
    return variables.parsed(document, "NASA POWER", frame, found, offset)


def _not_hourly(document: DataFile) -> BadInput:
    return BadInput(f"{document.where} is from NASA POWER, but not hourly. Download hourly data.")


def _from_csv(document: DataFile) -> _Content:
    end = document.row_starting("endheader", 60) or 0
    head = "\n".join(" ".join(row).strip() for _, row in document.rows[:end])
    table = cells.as_table(document.rows[end + 1 :], document.where, document.delimiter)
    if table.find("HR") is None:
        raise _not_hourly(document)
    parts = [table.need(name) for name in ("YEAR", "MO", "DY", "HR")]
    written = ["{}-{}-{} {}:00".format(*(row[c] for c in parts)) for row in table.rows]
    columns = {name: c for name in _PARAMETERS if (c := table.find(name)) is not None}
    numbers = decimals.read_columns(table, list(columns.values()), document.source.decimal)
    standard = re.search(r"\b(UTC|LST)\b", head.upper())
    longitude = re.search(r"longitude:?\s+(-?\d+(?:\.\d+)?)", head, re.IGNORECASE)
    return _Content(
        stamps.parse(written, table.at),
        dict(zip(columns, numbers, strict=True)),
        {n.upper(): u for n, u in re.findall(r"^(\w+)\s.*\(([^()]*)\)$", head, re.MULTILINE)},
        standard[1] if standard else "",
        float(longitude[1]) if longitude else None,
    )


def _from_json(document: DataFile) -> _Content:
    reply = document.json
    try:
        series = reply["properties"]["parameter"]
        frame = pd.DataFrame({n: series[n] for n in _PARAMETERS if n in series}, dtype=float)
        if any(len(time) != len("2016050314") for time in frame.index):
            raise _not_hourly(document)
        return _Content(
            stamps.parse([f"{time}00" for time in frame.index], lambda _: document.where),
            {str(name): frame[name].tolist() for name in frame},
            {str(name): str(reply["parameters"][name]["units"]) for name in frame},
            str(reply["header"].get("time_standard")).upper(),
            float(reply["geometry"]["coordinates"][0]),
        )
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise damaged(
            f"{document.where} cannot be read as NASA POWER's hourly data ({error!r})"
        ) from error
