"""Which columns of a user's table hold the time and the values, and in what unit."""

from tasks.errors import BadInput
from tasks.ingest.parsing import decimals, stamps, units
from tasks.ingest.parsing.cells import TIME_NAMES, CellTable
from tasks.ingest.readers.data_file import DataFile

_NAMES = {
    "demand_kw": {"demand", "load", "demanda", "consumo", "consumption", "carga"},
    "ghi_w_m2": {"ghi", "irradiance", "globalhorizontalirradiance", "shortwaveradiation"},
    "temp_c": {"temp", "temperature", "airtemperature", "tempair", "temperature2m", "temperatura"},
    "wind_m_s": {"wind", "windspeed", "windspeed10m", "viento"},
    "cloud_fraction": {"cloud", "cloudcover", "skycover"},
}
_SUPPLIES = {
    "wind",
    "eol",
    "solar",
    "pv",
    "fot",
    "diesel",
    "die",
    "hydro",
    "hid",
    "gas",
    "cc",
    "vap",
}


def slug(heading: str) -> str:
    return "_".join([*units.words(heading), "kw"]).replace("_kw_kw", "_kw")


def power_name(heading: str) -> str:
    """The tidy name for a power column that nobody asked for by name."""
    name = units.split(heading)[0]
    return slug(name) if name in _SUPPLIES else "demand_kw"


def from_parts(table: CellTable) -> list[str] | None:
    """Times from columns of year, month, day, hour and, if there is one, minute."""
    found = [table.find(name) for name in ("year", "month", "day", "hour", "minute")]
    if None in found[:4]:
        return None
    parts = [column for column in found if column is not None]
    rows = ([row[c].removesuffix(".0") for c in parts] for row in table.rows)
    return ["{}-{}-{} {}:{:0>2}".format(*row, "0") for row in rows]


def time_columns(table: CellTable, chosen: str | None) -> list[int]:
    """One column of dates with times, or one of dates and one of times."""
    sample = table.rows[:50]
    columns = range(len(table.header))
    dates = [
        c
        for c in columns
        if any(stamps.has_date(row[c]) and not _is_count(table, c) for row in sample)
    ]
    full = [c for c in dates if any(stamps.has_clock(row[c]) for row in sample)]
    clocks = [c for c in columns if any(stamps.is_clock(row[c]) for row in sample)]
    if chosen:
        column = table.need(chosen)
        if column in clocks:
            return [*dates[:1], column]
        return [column] if column in full or len(clocks) != 1 else [column, *clocks]
    if not full and len(dates) == len(clocks) == 1:
        return dates + clocks
    named = [c for c in columns if TIME_NAMES & set(units.words(table.header[c]))]
    exact = [c for c in full if units.key(table.header[c]) == "time"]
    found = exact or full or (dates + clocks) or named
    if len(found) != 1:
        raise BadInput(
            f"{table.where}: it is not plain which column holds the date and time. "
            f"Set `time_column` to one of {table.names()}."
        )
    return found


def _is_count(table: CellTable, column: int) -> bool:
    """A meter's number can look like 20160503."""
    is_named = TIME_NAMES & set(units.words(table.header[column]))
    return not is_named and table.rows[0][column].isdigit()


def value_columns(
    document: DataFile, table: CellTable, taken: list[int]
) -> dict[str, tuple[int, str]]:
    """Each tidy column's position and unit."""
    source = document.source
    free = [c for c, heading in enumerate(table.header) if heading and c not in taken]
    mapped: dict[str, str] = getattr(source, "columns", {})
    stated: dict[str, str] = getattr(source, "units", {})
    found: dict[str, int | None] = {}
    if document.power_column or (document.columns is None and not mapped and not stated):
        name = document.power_column or power_name(source.column or "")
        found[name] = _named(table, source.column) if source.column else _guess(table, free, name)
    if not document.power_column and not source.column:
        wanted = set(document.columns or units.WEATHER)
        wanted |= {"cloud_fraction"} if "ghi_w_m2" in wanted else set()
        for name in (name for name in units.WEATHER if name in wanted):
            column = _named(table, mapped[name]) if name in mapped else _guess(table, free, name)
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
    if not chosen:
        name = document.power_column or "demand_kw"
        chosen[name] = _only(table, free, name)
    return {
        name: (
            column,
            _unit(
                table,
                column,
                name,
                stated.get(name) or source.unit if name not in units.WEATHER else stated.get(name),
            ),
        )
        for name, column in chosen.items()
    }


def _named(table: CellTable, name: str) -> int:
    bare = [c for c, h in enumerate(table.header) if units.split(h)[0] == units.key(name)]
    return bare[0] if table.find(name) is None and len(bare) == 1 else table.need(name)


def _guess(table: CellTable, free: list[int], name: str) -> int | None:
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
        both = " and ".join(repr(table.header[column]) for column in found)
        raise BadInput(f"{table.where}: {both} could each be {name}. Set `{setting}` to one.")
    return found[0] if found else None


def has_numbers(table: CellTable, column: int) -> bool:
    cells = (row[column] for row in table.rows if row[column].lower() not in decimals.MISSING)
    return any(decimals.parse(c, mark) is not None for c in cells for mark in ("point", "comma"))


def _only(table: CellTable, free: list[int], name: str) -> int:
    """The one column of numbers, unless its heading says that it is something else."""
    numeric = [column for column in free if has_numbers(table, column)]
    others = set().union(*(names for other, names in _NAMES.items() if other != name))
    others = others | _SUPPLIES if name == "demand_kw" else others - _SUPPLIES
    if len(numeric) != 1 or units.split(table.header[numeric[0]])[0] in others:
        raise BadInput(
            f"{table.where}: it is not plain which column holds {name}. "
            f"Set `column` to one of {table.names()}."
        )
    return numeric[0]


def _unit(table: CellTable, column: int, name: str, given: str | None) -> str:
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
