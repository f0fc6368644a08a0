"""A user's own table of times and values: CSV, Excel or Parquet."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import time, timedelta

import numpy as np
import pandas as pd

from tasks.errors import BadInput
from tasks.ingest import overlap, tidy
from tasks.ingest.keys.source_rules import TABLE_KEYS
from tasks.ingest.parsing import decimals, units
from tasks.ingest.parsing.cells import CellTable
from tasks.ingest.readers import headings, stated
from tasks.ingest.readers.data_file import DataFile, Parsed
from tasks.ingest.readers.tables import (
    day_rows,
    long_table,
    running_total,
    spacing,
    states,
    sums,
    times,
)
from tasks.ingest.readers.tables.issues import Issues
from tasks.ingest.series import Note, Series

KEYS = TABLE_KEYS - {"sheet"} | {"column", "unit"}
_SENTINELS = (-999, -999.9, -9999, -9999.9, -99999)
_DENSE = timedelta(minutes=15)
"""Between rows as close as this, a line and a held value give nearly the same means."""
Chosen = dict[str, tuple[int, str]]


def read(document: DataFile) -> Parsed:
    table = document.table
    kind = "CSV" if table.delimiter else "Parquet" if document.content[:4] == b"PAR1" else "Excel"
    kind = kind if document.json is None else "JSON"
    if not document.source.issued_column:
        return Parsed(f"{kind} table", series(document, table), set(KEYS))
    issues = Issues(document, table, _series)
    return Parsed(f"{kind} table", issues.newest_of_all(), set(KEYS), as_of=issues.as_of)


def series(document: DataFile, table: CellTable) -> Series:
    return _series(document, *times.written(document, day_rows.as_rows(document, table)))


def _series(
    document: DataFile, table: CellTable, written: times.Written, notes: list[Note]
) -> Series:
    source, table = document.source, long_table.with_cell_units(table, written.columns)
    if state := states.asked_for(document, table):
        found = states.series(document, table, written, state)
        return replace(found, notes=(*found.notes, *notes))
    table = long_table.with_titled_units(table, written.columns, document.titles(table))
    if parts := long_table.parts(table, written, source.column):
        offered, taken = long_table.side_by_side(table, parts), []
    else:
        offered, taken = long_table.with_units(table, written.columns), written.columns
    added = sums.terms(document, offered, offered.others(taken))

    def read(document: DataFile, chosen: Chosen) -> list[Series]:
        if not parts:
            return _with_own_rows(document, offered, written, chosen, added)
        found = []
        for name, (position, unit) in chosen.items():
            heading, rows, column = parts[position]
            own = table.of(rows).renamed(column, heading)
            found += _with_own_rows(document, own, written.of(rows), {name: (column, unit)}, [])
        return found

    if added:
        whole, chosen = _sum(document, offered, added, read)
    else:
        chosen = headings.value_columns(document, offered, taken)
        whole = beside(read(document, chosen))
    whole = replace(whole, notes=(*whole.notes, *notes))
    if document.columns is not None:
        return whole
    used = [column for column, _ in chosen.values()] + [term.column for term in added]
    return _inspected(whole, document, offered, chosen, used + taken)


def _sum(
    document: DataFile,
    table: CellTable,
    added: list[sums.Term],
    read: Callable[[DataFile, Chosen], list[Series]],
) -> tuple[Series, Chosen]:
    """Each column is read by itself, as it has its own unit and may be a running total."""
    source, name = document.source, document.power_column or "demand_kw"
    if source.column:
        (name,) = headings.value_columns(document, table, [])
    terms, words = [], []
    for column, sign, is_total in added:
        chosen = {name: (column, headings.unit_of(table, column, name, source.unit))}
        own = source.model_copy(update={"running_total": True}) if is_total else source
        (term,) = read(replace(document, source=own), chosen)
        notes = tuple(note for note in term.notes if not note.detail.startswith("from "))
        terms.append(replace(term, frame=sign * term.frame, notes=notes))
        words += ["plus" if sign > 0 else "less", f"{table.name(column)!r} in {chosen[name][1]}"]
    whole = overlap.added(terms, are_columns=True)
    note = Note(name, None, None, "read", " ".join(["from", *words[1:]]))
    return replace(whole, notes=(note, *whole.notes)), chosen


def _with_own_rows(
    document: DataFile,
    table: CellTable,
    written: times.Written,
    chosen: Chosen,
    added: list[sums.Term],
) -> list[Series]:
    """A lone power column may have empty cells that are zeros, or rows that are not its own."""
    (name, (column, unit)), *others = chosen.items()
    notes = []
    if name not in units.WEATHER:
        table, zeros = sums.with_zeros(document, table, column, added)
        notes += ["empty cells count as 0 (`empty_cells`)"] * bool(zeros)
    if units.UNITS[unit].is_energy and not (others or written.ends):
        # Hourly energy beside that of each quarter hour would else be read as four times the power.
        rows = [r for r, x in enumerate(table.cells(column)) if x.lower() not in decimals.MISSING]
        strides = np.diff(rows)
        if len(rows) > 2 and strides.min() > 1 and (strides == strides.min()).mean() > 0.8:
            table, written = table.of(rows), written.of(rows)
            notes.append(f"one row in {strides.min()} has a value, which covers them all")
    first, *rest = _columns(document, table, written, chosen)
    said = tuple(Note(name, None, None, "read", detail) for detail in notes)
    return [replace(first, notes=(*said, *first.notes)), *rest]


def beside(parts: list[Series]) -> Series:
    if len(parts) == 1:
        return parts[0]
    return Series(
        pd.concat([part.frame for part in parts], axis=1, sort=True),
        max(part.interval for part in parts),
        frozenset().union(*(part.means for part in parts)),
        tuple(dict.fromkeys(note for part in parts for note in part.notes)),
    )


def _columns(
    document: DataFile, table: CellTable, written: times.Written, chosen: Chosen
) -> list[Series]:
    """Columns that share their rows. A running total has times of its own, so it comes apart."""
    index, notes = times.in_utc(document, table, written)
    positions = [column for column, _ in chosen.values()]
    said = times.marks(document, table, written) or times.logger_marks(table, written, positions)
    interval, is_even = tidy.usual_interval(index)
    if written.ends:
        own: pd.TimedeltaIndex | None = times.lengths(table, written, index)
    else:
        own = spacing.own_lengths(index, interval, -1 if said == "end" else 1)
    if own is not None:
        interval, is_even = own.max().to_pytimedelta(), True
    if own is not None and not written.ends:
        minutes = " and ".join(f"{e.total_seconds() / 60:g}" for e in own.dropna().unique())
        notes.append(Note(None, None, None, "read", f"its rows are {minutes} minutes apart"))
    lengths = pd.TimedeltaIndex([interval] * len(index)) if own is None else own
    marks = said or ("start" if is_even else "instant")
    starts = times.starts(index, lengths) if marks == "end" else index
    numbers = np.array(decimals.read_columns(table, positions, document.source.decimal))
    values, totals = {}, []
    for (name, (column, spelling)), raw in zip(chosen.items(), numbers, strict=True):
        unit, coded = units.UNITS[spelling], np.isin(raw, _SENTINELS)
        # Among the readings of a meter that counts the other way, -999 W may be one more.
        if document.source.scale < 0 and (ordinary := raw[~coded & ~np.isnan(raw)]).size:
            coded &= raw < ordinary.min()
        raw[coded] = np.nan
        detail = "a code such as -9999 means missing"
        notes += tidy.noted(starts[coded], name, "flagged", detail, interval)
        notes.append(Note(name, None, None, "read", f"from {table.name(column)!r}, in {spelling}"))
        where = f"{table.where}: the column {table.header[column]!r}"
        sign = -1 if document.source.scale < 0 and not (raw > 0).any() else 1
        if _is_total(document, where, name, spelling, pd.Series(sign * raw, index)):
            counted = {name: sign * raw}
            by_time = tidy.tidy(table.where, index, counted, interval=interval, notes=notes)
            rate = _rate(document, where, by_time, said, _midnights(written, index))
            totals.append(replace(rate, frame=rate.frame * unit.factor * sign))
            continue
        values[name] = unit.converted(raw)
        if unit.is_energy:
            if not written.ends:
                are_means = is_even and marks != "instant"
                spacing.require_known_lengths(where, starts, lengths, are_means)
            values[name] /= np.asarray(lengths / tidy.HOUR)
        notes += _doubts(document, name, table.header[column], said)
    if not values:
        return totals
    meaning = f"each time is {stated.MARKS[marks]} (`time_marks`)"
    notes.append(Note(None, None, None, "read", meaning))
    if not (said or is_even) and interval > _DENSE and not values.keys() & {*units.WEATHER}:
        detail = "its rows are unevenly spaced, and are interpolated linearly. If the log is "
        detail += "written only when the value changes, set `time_marks` to change"
        notes.append(Note(None, None, None, "questioned", detail))
    means = () if marks == "instant" else values
    read = tidy.tidy(table.where, starts, values, interval=interval, means=means, notes=notes)
    if marks == "change" and not any(units.UNITS[e].is_energy for _, e in chosen.values()):
        read = spacing.held(replace(read, interval=interval if is_even else tidy.HOUR))
    elif own is not None and means:
        read = spacing.with_ends(read, starts, own)
    return [*totals, read]


def _doubts(document: DataFile, name: str, heading: str, marks: stated.Marks | None) -> list[Note]:
    """What a heading hints at but does not settle."""
    bare, height = units.split(heading)[0], getattr(document.source, "wind_height_m", 10)
    if bare == "shortwaveradiation" and not marks:
        detail = (
            "if this is from Open-Meteo, each time is the end of an averaging interval: "
            "set `time_marks` to end"
        )
    elif (wind := re.fullmatch(r"windspeed(\d+)m", bare)) and int(wind[1]) != height:
        detail = f"the heading puts the wind at {wind[1]} m, but `wind_height_m` is {height:g}"
    else:
        return []
    return [Note(name, None, None, "questioned", detail)]


def _is_total(
    document: DataFile, where: str, name: str, unit: str, raw: "pd.Series[float]"
) -> bool:
    given, is_amount = document.source.running_total, units.UNITS[unit].is_energy
    if name in units.WEATHER:
        given = None
    if given is False or (name in units.WEATHER and not is_amount):
        return False
    amounts = ", ".join(
        n for n, u in units.UNITS.items() if u.is_energy and u.quantity == units.quantity(unit)
    )
    if given and not is_amount:
        raise BadInput(f"{where} is in {unit}, but a `running_total` is in one of {amounts}.")
    ordered = raw[raw.index.notna()].dropna().groupby(level=0).first()
    verdict = "yes" if given else running_total.judge(ordered.to_numpy())
    if verdict == "no":
        return False
    looks = f"{where} mostly rises, like a meter's running total"
    if name in units.WEATHER:
        if verdict == "yes":
            raise BadInput(f"{looks}. Give the energy in each interval.")
        return False
    if not is_amount:
        # A power may climb for hours, or in a typed ramp, but not unevenly for days.
        is_long = ordered.index[-1] - ordered.index[0] >= timedelta(days=2)
        if verdict == "yes" and is_long and ordered.diff().round(6).nunique() > 10:
            raise BadInput(
                f"{looks}, but is to be read in {unit}. Give its unit as one of {amounts}, or "
                "set `running_total` to false."
            )
        return False
    if verdict == "maybe":
        raise BadInput(
            f"{looks}. Set `running_total` to true if it is one, or to false if each row holds "
            "the amount in its own interval."
        )
    return True


def _midnights(written: times.Written, index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The rows at midnight on the file's own clock."""
    return index[np.array([stamp.clock.time() < time(0, 1) for stamp in written.stamps])]


def _rate(
    document: DataFile,
    where: str,
    read: Series,
    marks: stated.Marks | None,
    midnights: pd.DatetimeIndex,
) -> Series:
    total = read.frame.iloc[:, 0].dropna()
    is_ahead = marks == "start" if marks else running_total.counts_ahead(total, midnights)
    if is_ahead:
        total = total.set_axis(total.index + read.interval)
    max_gap = timedelta(minutes=document.source.max_gap_minutes)
    rate = running_total.rate(total, where, midnights, max_gap)
    detail = (
        "a running total (`running_total`), counted up to "
        f"{'the end of the interval that each time starts' if is_ahead else 'each time'} "
        "(`time_marks`)"
    )
    note = Note(str(total.name), None, None, "read", detail)
    return replace(rate, notes=(*read.notes, note, *rate.notes))


def _inspected(
    series: Series, document: DataFile, table: CellTable, chosen: Chosen, taken: list[int]
) -> Series:
    """With no site: say what is not shown, and do not call demand what rests at zero as PV does."""
    notes = list(series.notes)
    left = [c for c in table.others(taken) if headings.has_numbers(table, c)]
    if left and not document.source.column:
        detail = f"not shown: {table.names(left)}; `column` picks one"
        notes.append(Note(None, None, None, "unused", detail))
    names = {}
    if "demand_kw" in chosen:
        values = series.frame["demand_kw"] * document.source.scale
        is_named = headings.names_demand(table.header[chosen["demand_kw"][0]])
        idle = values <= values.max() / 1000
        # Some inverters log nothing at night.
        rests = idle.any() and (idle | values.isna()).mean() > 0.25
        if rests and not is_named and len(values) >= 24:
            names["demand_kw"] = "power_kw"
    return replace(
        series,
        frame=series.frame.rename(columns=names),
        means=frozenset(names.get(name, name) for name in series.means),
        notes=tuple(replace(n, column=names.get(n.column or "", n.column)) for n in notes),
    )
