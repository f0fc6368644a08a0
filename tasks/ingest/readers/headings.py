"""Which columns of a user's table hold the values, and in what unit."""

import json
import re

from tasks.errors import BadInput
from tasks.ingest.parsing import decimals, units
from tasks.ingest.parsing.cells import CellTable
from tasks.ingest.readers.data_file import DataFile

_NAMES = {
    "demand_kw": {"demand", "load", "demanda", "consumo", "consumption", "carga"},
    "ghi_w_m2": {"ghi", "irradiance", "globalhorizontalirradiance", "shortwaveradiation"},
    "temp_c": {
        "temp",
        "temperature",
        "airtemperature",
        "tempair",
        "airtemp",
        "temperature2m",
        "temperatura",
    },
    "wind_m_s": {"wind", "windspeed", "windspeed10m", "viento"},
    "cloud_fraction": {"cloud", "cloudcover", "skycover"},
}
_REE_SUPPLIES = {"eol", "fot", "die", "hid", "gas", "cc", "vap"}
_SUPPLIES = {"wind", "solar", "pv", "diesel", "hydro", *_REE_SUPPLIES}
_MAKES_POWER = {"pv", "solar", "wind", "hydro", "diesel", "production", "generation", "yield"}


def slug(heading: str) -> str:
    return "_".join([*units.words(heading), "kw"]).replace("_kw_kw", "_kw")


def power_name(heading: str) -> str:
    """The tidy name for a power column that nobody asked for by name."""
    name = units.split(heading)[0]
    if name in _SUPPLIES:
        return slug(name)
    makes = [word for word in units.spoken(heading) if word in _MAKES_POWER]
    return slug(makes[0]) if makes and not names_demand(heading) else "demand_kw"


def names_demand(heading: str) -> bool:
    return not _NAMES["demand_kw"].isdisjoint(units.spoken(heading))


def names_cloud(heading: str) -> bool:
    return any(word in units.key(heading) for word in ("cloud", "cld", "sky", "nub"))


def value_columns(
    document: DataFile, table: CellTable, taken: list[int]
) -> dict[str, tuple[int, str]]:
    """Each tidy column's position and unit."""
    source = document.source
    free = table.others(taken)
    mapped: dict[str, str] = getattr(source, "columns", {})
    stated: dict[str, str] = getattr(source, "units", {})
    found: dict[str, int | None] = {}
    if document.power_column or (document.columns is None and not mapped and not stated):
        name = document.power_column or power_name(source.column or "")
        column = named(table, source.column) if source.column else guess(table, free, name)
        if document.columns is None and column is not None:
            name = _tidy_name(table.header[column], source.unit) if source.column else name
        found[name] = column
    if not document.power_column and not source.column:
        for name in document.weather_columns:
            column = named(table, mapped[name]) if name in mapped else guess(table, free, name)
            is_optional = name not in (document.columns or ()) and name not in (mapped | stated)
            # Beside `demand`, a bare `wind` is as likely a power as a speed.
            if column is not None and (not is_optional or units.split(table.header[column])[1]):
                found[name] = column
    chosen = {name: column for name, column in found.items() if column is not None}
    if not chosen and document.columns and not document.power_column:
        raise BadInput(
            f"{table.where} has no {', '.join(document.columns)}; it has {table.names()}. "
            "Map your names with `columns`, such as `columns: {temp_c: Air temperature}`."
        )
    if not chosen and document.columns is None and not (mapped or stated):
        chosen = _whatever(table, free, source.unit)
    if not chosen:
        name = document.power_column or "demand_kw"
        chosen[name] = _only(table, free, name, name if document.columns else "the series to show")
    given = {name: stated.get(name) if name in units.WEATHER else source.unit for name in chosen}
    return {name: (c, unit_of(table, c, name, given[name])) for name, c in chosen.items()}


def _quantity(heading: str) -> str | None:
    """By the heading's unit. The C of "Feeder C" is none."""
    unit = units.split(heading)[1]
    is_doubtful = re.search(r"(^|[ _])[CFK]$", heading, re.IGNORECASE)
    return units.quantity(unit) if unit and not is_doubtful else None


def _tidy_name(heading: str, unit: str | None) -> str:
    quantity = units.quantity(unit) if unit else _quantity(heading)
    return power_name(heading) if quantity in (None, units.POWER) else str(quantity)


def _whatever(table: CellTable, free: list[int], unit: str | None) -> dict[str, int]:
    """What there is to show of a table in which no column is named as demand."""
    by_name: dict[str, list[int]] = {}
    unexplained = []
    for column in (column for column in free if has_numbers(table, column)):
        heading = table.header[column]
        bare, quantity = units.split(heading)[0], _quantity(heading)
        weather = next((name for name in units.WEATHER if bare in _NAMES[name]), None)
        if quantity == "cloud_fraction":
            continue  # Most percentages are not cloud, and those that are go by their name.
        if quantity is None and not unit and weather:
            by_name.setdefault(f"{weather}?", []).append(column)
        elif quantity or (unit and not weather) or power_name(heading) != "demand_kw":
            by_name.setdefault(_tidy_name(heading, None if quantity else unit), []).append(column)
        else:
            unexplained.append(column)
    if unexplained and not any(_quantity(table.header[c]) for e in by_name.values() for c in e):
        by_name = {name: columns for name, columns in by_name.items() if name.endswith("?")}
    if "demand_kw" in by_name and sum(map(len, by_name.values())) > 1:
        return {}  # A power that its name does not explain, among others, has to be chosen.
    found = {name: columns[0] for name, columns in by_name.items() if len(columns) == 1}
    # Weather with no unit is asked about only if there is nothing else to show.
    sure = {name: column for name, column in found.items() if not name.endswith("?")}
    return sure or {name.removesuffix("?"): column for name, column in found.items()}


def named(table: CellTable, name: str) -> int:
    bare = [c for c, h in enumerate(table.header) if units.split(h)[0] == units.key(name)]
    if not bare and (nth := re.fullmatch(r"(.+) \((\d+)\)", name)) and table.find(name) is None:
        alike = [c for c, h in enumerate(table.header) if units.split(h)[0] == units.key(nth[1])]
        bare = alike[int(nth[2]) - 1 : int(nth[2])]
    if len(bare) > 1 and table.find(name) is None:
        raise BadInput(
            f"{table.where} has several columns named {name!r}. Name one of {table.names(bare)}."
        )
    # Of several header rows, any may hold the name that the user knows a column by.
    columns = range(len(table.header))
    bare = bare or [c for c in columns if any(name in row[c : c + 1] for row in table.stack)]
    return bare[0] if table.find(name) is None and len(bare) == 1 else table.need(name)


def guess(table: CellTable, free: list[int], name: str) -> int | None:
    if (exact := table.find(name)) is not None:
        return exact
    names = _NAMES.get(name, {units.split(name)[0]})
    found = []
    for column in free:
        bare, unit = units.split(table.header[column])
        if bare in names and (unit is None or units.quantity(unit) == units.quantity_of(name)):
            found.append(column)
    if len(found) > 1:
        setting = f"columns.{name}" if name in units.WEATHER else "column"
        both = " and ".join(repr(table.name(column)) for column in found)
        raise BadInput(
            f"{table.where}: {both} could each be {name}. Set `{setting}` to one."
            f"{'' if name in units.WEATHER else _how_to_add(table, found)}"
        )
    return found[0] if found else None


def _how_to_add(table: CellTable, columns: list[int]) -> str:
    powers = [c for c in columns if _quantity(table.header[c]) == units.POWER] or columns
    if len(powers) < 2:
        return ""
    first, second = (json.dumps(table.name(c), ensure_ascii=False) for c in powers[:2])
    return f" Separate meters are added like this: `column: {first}`, `add_columns: [{second}]`."


def has_numbers(table: CellTable, column: int) -> bool:
    """`12 kWh` counts, so that its column is refused, and not passed over for another."""
    amounts = (re.fullmatch(r"[-+]?\d[\d.,]* ?(\D{2,}|W)", row[column]) for row in table.rows[:20])
    if any(amount and units.find(amount[1]) for amount in amounts):
        return True
    cells = (row[column] for row in table.rows if row[column].lower() not in decimals.MISSING)
    return any(decimals.parse(c, mark) is not None for c in cells for mark in ("point", "comma"))


def _only(table: CellTable, free: list[int], name: str, sought: str) -> int:
    """The one column of numbers, unless its heading says that it is something else."""
    numeric = [column for column in free if has_numbers(table, column)]
    others = set().union(*(names for other, names in _NAMES.items() if other != name))
    others = others | _SUPPLIES if name == "demand_kw" else others - _SUPPLIES
    if len(numeric) != 1 or units.split(table.header[numeric[0]])[0] in others:
        raise BadInput(
            f"{table.where}: it is not clear which column holds {sought}. "
            f"Set `column` to one of {table.names()}.{_how_to_add(table, numeric)}"
        )
    return numeric[0]


def unit_of(table: CellTable, column: int, name: str, given: str | None) -> str:
    heading, quantity = table.header[column], units.quantity_of(name)
    setting = f"units.{name}" if name in units.WEATHER else "unit"
    written = units.split(heading)[1]
    if given and written and units.quantity(written) != quantity and len(units.key(written)) == 1:
        written = None  # The C of "Feeder C" is no unit.
    if given and written == "l/h" and quantity != units.FUEL:
        written = None  # Nor is the LH of "Feeder LH".
    if written and (units.quantity(written) != quantity or given not in (None, written)):
        raise BadInput(
            f"{table.where}: the column {heading!r} is in {written}, but {name} is to be read in "
            f"{given or units.choices(quantity)}. Correct `{setting}` or the heading."
        )
    if unit := given or written:
        return unit
    raise BadInput(
        f"{table.where}: the column {heading!r} does not state its unit. "
        f"Set `{setting}` to one of {units.choices(quantity)}."
    )
