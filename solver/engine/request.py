"""What a policy asks of the step. It is data: a panel's thresholds, a cost ahead, a timetable."""

from collections.abc import Sequence
from math import inf
from typing import Any, NamedTuple

import numpy as np

from solver.arrays import Floats, Ints, Mask
from solver.engine.structs import Entry, Struct

NET, CONSUMPTION, INVERTER_OUTPUT = range(3)


class Strategy(Struct):
    keeps_quiet: bool
    """No genset runs in its quiet hours, whatever the price, unless load would be lost."""
    calls_slow: bool
    """A genset that needs notice is called when it is missed, and starts when that is over."""
    may_start_more: bool
    """Before load is lost, a genset that needs no notice starts against its order."""
    switches_per_h: float

    # Load following and cycle charging.
    reserve_margin: float
    """The stores are kept above this many times the energy that backs the reserve."""
    charges_below_kw: float = -inf
    charges_until_kwh: float

    # A panel.
    charges: bool
    keeps_reserve: bool
    curtails_up_to_kw: float
    min_run_h: float
    measurement: int
    """Which load starts a genset."""
    start_delay_s: float
    stop_delay_s: float
    starts_on_overload: bool
    start_cover_h: float
    stop_cover_h: float
    idle_below_kw: float = -inf
    help_h: float = inf
    down_help_h: float = inf
    discharges_above_fraction: float = inf

    # Whoever follows it.
    round_minutes: int
    """A person looks only this often, unless load would be lost."""
    is_by_minute: bool
    is_blind: bool
    """It starts its genset only when a condition calls, even if load is lost."""
    is_load_demand: bool
    """It always runs a genset, and sees only the load on the gensets."""


class Thresholds(Struct):
    """A panel's conditions, from one minute of the day up to another."""

    begins: int
    ends: int = 1440
    start_below_fraction: float
    stop_above_fraction: float
    start_above_kw: float
    stop_below_kw: float


class PanelSettings(NamedTuple):
    thresholds: Sequence[Thresholds] = Thresholds.table([])
    """The first that holds the time of day. With none, there is no panel."""
    ladder: Mask = np.zeros((0, 0), bool)
    """By rung and genset."""
    steps_kw: Floats = np.zeros((0, 2))
    """By rung: the net loads below which it steps down, and above which it steps up."""
    rungs: Ints = np.zeros((1, 2), int)
    """By step: the first of the rungs that hold then, and the one after the last."""


class CostTables(NamedTuple):
    """A guidance's costs ahead. The last four go by the plan's step."""

    place: Floats = np.zeros(0)
    """By step of the plant: where it ends among the ends of the plan's steps."""
    stock_kwh: Floats = np.zeros(0)
    weights: Floats = np.zeros((0, 0))
    nodes: Floats = np.zeros((0, 0))
    sets: Mask = np.zeros((0, 0, 0), bool)
    cost: Floats = np.zeros((0, 0, 0, 0))


class ScriptTables(NamedTuple):
    """Exactly what to do, by step and asset."""

    entries: Any = Entry.blank(0, 0)
    measured_kw: Floats = np.zeros((0, 0))
    """It holds only in a step that has these loads, and the state `before`."""
    before: Floats = np.zeros((0, 0))
    """With no loads given it always holds, and the step fills this in."""


class Request(NamedTuple):
    strategy: Any
    """A table of one."""
    orders: Any
    """By step and asset."""
    store_order: Ints
    """In which they fill and empty, where no cost decides that."""
    panel: PanelSettings = PanelSettings()
    tables: CostTables = CostTables()
    script: ScriptTables = ScriptTables()
