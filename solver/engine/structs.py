"""How the engine holds its data, and the tables that go by step and asset.

A `Struct` class declares the fields of a NumPy record. Compiled code reads and sets them by name,
and passes a record by its address, so a short function costs next to nothing to call.
"""

from collections.abc import Sequence
from functools import cache
from math import inf, nan
from typing import Any, get_args

import numpy as np

from solver.compiled import inner

TINY = 1e-9
"""Less than this is a rounding error."""
FREE, OFF, ON = -1, 0, 1
"""What an order can say."""


class Struct:
    @classmethod
    def table(cls, rows: Sequence[dict[str, Any]]) -> Any:
        """A field that a row leaves out has its default, or else zero."""
        dtype, defaults = cls._layout()
        return np.array([tuple((defaults | row).values()) for row in rows], dtype)

    @classmethod
    def blank(cls, *shape: int) -> Any:
        return repeated(cls.table([{}]), int(np.prod(shape))).reshape(shape)

    @classmethod
    @cache
    def _layout(cls) -> tuple[np.dtype[Any], dict[str, Any]]:
        kinds = cls.__annotations__
        fields = [
            (name, float, len(get_args(kind))) if get_args(kind) else (name, kind)
            for name, kind in kinds.items()
        ]
        return np.dtype(fields, align=True), {name: getattr(cls, name, 0) for name in kinds}


def repeated(table: Any, count: int) -> Any:
    """So many copies, along a new first axis. NumPy would copy records one field at a time."""
    content = bytearray(table.tobytes()) * count
    return np.ndarray((count, *table.shape), table.dtype, content)


class Slot(Struct):
    """What the calendar holds for an asset in a step."""

    limit_kw: float = inf
    """What its outages and windows leave it."""
    clear_steps: float = inf
    """Until a genset is barred, as far as that can be seen coming."""
    is_wanted: bool
    """A genset runs if it can."""
    is_quiet: bool
    surcharge: float
    """For each hour that a genset runs."""
    to_test_minutes: float = inf
    """Until a genset's next test run."""
    fits_kwh: float
    """What an energy contract can still get today, after this step."""
    owed_kwh: float = nan
    """In a day's last step: what an energy contract is paid a shortfall on."""


class Order(Struct):
    """What a policy's timetable asks of an asset in a step."""

    is_on: int = FREE
    steps_on: float = inf
    """Until it is next ordered off."""
    due_kwh: float
    """What an energy contract should have had today, by the end of the step."""
    most_kwh: float = inf
    """Up to this, it also takes spare power."""
    worth: float
    """Of each kWh that a store holds at the end of the step."""
    charging_worth: float
    """The same, while a rule cycle charges."""
    aim_kwh: float
    pull: float
    """The further worth of each kWh that it lacks for its aim."""


class Entry(Struct):
    """What an asset did in a step, and what that cost."""

    power_kw: float
    """Supply is positive."""
    is_on: bool
    idling: int
    """1 if a store's discharger stays on at no load, and -1 if its charger does."""
    level: float
    """A store's fraction at the end of the step, or the reserve that was required."""
    cost: float
    switching_cost: float
    extra_cost: float
    """A genset's price for its quiet hours, or a battery's for being worked hard."""


@inner
def row_for(step: int, rows: int) -> int:
    """A table that never changes has one row."""
    return min(step, rows - 1)


@inner
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inner
def has_lasted(hours_in_state: float, hours: float) -> bool:
    """A time that is not known, which is NaN, has."""
    return not hours_in_state + TINY < hours
