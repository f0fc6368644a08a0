"""A table of scenarios, for the solver alone."""

import math
from collections import Counter
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from solver.arrays import Floats, Ints
from solver.inputs.scenarios import Scenarios
from tasks.errors import BadInput
from tasks.ingest.cleaning.limits import physical_range
from tasks.ingest.parsing import decimals, stamps
from tasks.ingest.parsing.cells import CellTable, read_table
from tasks.ingest.parsing.text import read_bytes

MAX_SCENARIOS = 500
MAX_STEPS = 400


def read_scenario_table(
    path: Path, *, columns: tuple[str, ...], timezone: str, step_minutes: int
) -> Scenarios:
    """Read CSV, Excel or Parquet. A time with no offset is on the site's clock."""
    table = read_table(read_bytes(path), str(path), max_rows=MAX_SCENARIOS * MAX_STEPS)
    needed = ("scenario", "probability", "time", *columns)
    if missing := [name for name in needed if table.find(name) is None]:
        raise BadInput(
            f"{path} lacks {', '.join(missing)}; it has {table.names()}. "
            f"This site needs the columns {', '.join(needed)}."
        )
    zone = ZoneInfo(timezone)
    names, moments = _names(table), _moments(table, zone)
    ids, times = sorted(set(names), key=_natural), sorted(set(moments))
    for what, count, limit in (
        ("scenarios", len(ids), MAX_SCENARIOS),
        ("steps", len(times), MAX_STEPS),
    ):
        if count > limit:
            raise BadInput(f"{path} has {count:,} {what}, and the limit is {limit}. Use fewer.")
    rows = _rows(table, list(zip(names, moments, strict=True)), ids, times, zone)
    for before, after in pairwise(times):
        if after - before != timedelta(minutes=step_minutes):
            raise BadInput(
                f"{table.at(moments.index(after))}: this step comes "
                f"{(after - before) / timedelta(minutes=1):g} minutes after the one before, but "
                f"the site's `step_minutes` is {step_minutes}. Make every step that long."
            )
    values = {
        name: array[rows] for name, array in _numbers(table, ("probability", *columns)).items()
    }
    probability = _probability(table, values.pop("probability"), rows, ids)
    return Scenarios(tuple(ids), probability, tuple(times), values)


def _natural(name: str) -> tuple[bool, int, str]:
    return not name.isdecimal(), len(name) if name.isdecimal() else 0, name


def _names(table: CellTable) -> list[str]:
    column = table.need("scenario")
    names = table.cells(column)
    if "" in names:
        raise BadInput(
            f"{table.at(names.index(''), column)}: the cell is empty. Name the scenario."
        )
    return names


def _moments(table: CellTable, zone: ZoneInfo) -> list[datetime]:
    column = table.need("time")
    cells = table.cells(column)
    remedy = "Write it like 2016-05-03T14:30-04:00."
    moments = []
    for row, (clock, _) in enumerate(
        stamps.parse(cells, lambda row: table.at(row, column), remedy=remedy)
    ):
        if clock.tzinfo is None:
            clock = clock.replace(tzinfo=zone)
            if clock.utcoffset() != clock.replace(fold=1).utcoffset():
                raise BadInput(
                    f"{table.at(row, column)}: the clock change in {zone.key} skips or repeats "
                    f"{cells[row]}, so it needs its UTC offset. {remedy}"
                )
        moments.append(clock.astimezone(UTC))
    return moments


def _rows(
    table: CellTable,
    keys: list[tuple[str, datetime]],
    ids: list[str],
    times: list[datetime],
    zone: ZoneInfo,
) -> Ints:
    """The table's row for each scenario and step."""
    found: dict[tuple[str, datetime], int] = {}
    for row, key in enumerate(keys):
        if found.setdefault(key, row) != row:
            raise BadInput(
                f"{table.at(row)}: scenario {key[0]} already has this time on line "
                f"{table.lines[found[key]]}. Remove the duplicate."
            )
    if len(found) < len(ids) * len(times):
        # The rarest time is the likeliest to be the mistyped one.
        time = Counter(time for _, time in keys).most_common()[-1][0]
        lacking = next(name for name in ids if (name, time) not in found)
        other = next(found[name, time] for name in ids if (name, time) in found)
        raise BadInput(
            f"{table.where}: scenario {lacking} has no row for "
            f"{time.astimezone(zone).isoformat()}, the time on line {table.lines[other]}. "
            "Give every scenario the same steps."
        )
    return np.array([[found[name, time] for time in times] for name in ids], dtype=np.int64)


def _numbers(table: CellTable, names: tuple[str, ...]) -> dict[str, Floats]:
    columns = [table.need(name) for name in names]
    parsed = decimals.read_columns(table, columns, remedy="Write it with no thousands mark.")
    found = {}
    for name, column, values in zip(names, columns, parsed, strict=True):
        low, high = (0.0, 1.0) if name == "probability" else physical_range(name)
        low = 0.0 if name == "ghi_w_m2" else low
        for row, value in enumerate(values):
            if math.isnan(value):
                raise BadInput(f"{table.at(row, column)}: the value is missing. Fill it in.")
            if not low <= value <= high:
                raise BadInput(
                    f"{table.at(row, column)}: {value:g} is outside {low:g} to {high:g}. "
                    "Correct the value or its unit."
                )
        found[name] = np.array(values)
    return found


def _probability(table: CellTable, by_step: Floats, rows: Ints, ids: list[str]) -> Floats:
    first: Floats = by_step[:, 0]
    if len(varying := np.argwhere(np.abs(by_step - first[:, None]) > 1e-9)):
        scenario, step = varying[0]
        raise BadInput(
            f"{table.at(rows[scenario, step], table.need('probability'))}: scenario "
            f"{ids[scenario]} has {by_step[scenario, step]:g} here and {first[scenario]:g} on line "
            f"{table.lines[rows[scenario, 0]]}. Give each scenario one probability."
        )
    # Thirds written as 0.333 are rounding, not a mistake.
    if abs(first.sum() - 1) > 1.001e-3:
        raise BadInput(
            f"{table.where}, column 'probability': the scenarios sum to {first.sum():g}. "
            "Make them sum to 1."
        )
    return first / float(first.sum())
