"""A plant as the arrays that the step works on, and its state going in and coming out."""

from collections.abc import Iterator, Sequence
from math import isnan
from typing import Any, NamedTuple

from solver.arrays import Floats, Mask
from solver.devices.base import Device
from solver.engine.bus import Bus, bus_of
from solver.engine.consumers import ConsumerRow, consumer_rows
from solver.engine.gensets import Chord, GensetRow, genset_rows
from solver.engine.merit import Block
from solver.engine.stores import StoreRow, Wait, store_rows
from solver.engine.structs import Struct, repeated
from solver.inputs.state import WHOLE_PLANT, AssetState, State
from solver.plant import Plant

BALANCE = ("curtailment", "unserved", "dump", "reserve")
"""The assets that follow the devices in a trace's columns."""
UNSERVED, DUMP, RESERVE = -3, -2, -1


class Knot(Struct):
    """A point of the cost ahead, by the kWh that the stores hold above their floors."""

    stock_kwh: float
    cost: float


class Machines(NamedTuple):
    bus: Bus
    gensets: Sequence[GensetRow]
    stores: Sequence[StoreRow]
    consumers: Sequence[ConsumerRow]
    waits: Sequence[Wait]
    chords: Sequence[Chord]
    blocks: Sequence[Block]
    ahead: Sequence[Knot]
    points: Floats
    """Room for the powers that are worth trying for two stores."""
    curves: Floats
    """A guidance's costs ahead in this step, by set and knot."""
    curve_sets: Mask
    """Those sets, and room for one more."""


class Room(NamedTuple):
    """The rest of `Machines`, which lanes that run one after another can share."""

    waits: Any
    chords: Any
    blocks: Any
    ahead: Any
    points: Floats
    curves: Floats
    curve_sets: Mask


class Lanes(NamedTuple):
    """Copies of a plant that run side by side, each with its own state. Each has a row in all."""

    buses: Any
    gensets: Any
    stores: Any
    consumers: Any

    @classmethod
    def of(cls, plant: Plant) -> "Lanes":
        """One, of a plant that is fully priced."""
        columns = columns_of(plant)
        return cls(
            Bus.table([bus_of(plant)]),
            GensetRow.table([*genset_rows(plant, columns)])[None],
            StoreRow.table([*store_rows(plant, columns)])[None],
            ConsumerRow.table([*consumer_rows(plant, columns)])[None],
        )

    def copies(self, count: int) -> "Lanes":
        """Of the first."""
        return Lanes(*(repeated(each[:1], count).reshape(count, *each.shape[1:]) for each in self))

    def set_state(self, plant: Plant, state: State) -> None:
        """Of the first. What is not known keeps its field's default."""
        for name, keys, row in self._remembering(plant, 0):
            for key in keys:
                if (value := getattr(state.get(name), key, None)) is not None:
                    row[key] = value

    def state(self, plant: Plant, lane: int) -> dict[str, AssetState]:
        found = {each.name: AssetState() for each in plant.devices}
        for name, keys, row in self._remembering(plant, lane):
            values = {key: row[key].item() for key in keys}
            found[name] = AssetState(**{k: v for k, v in values.items() if not isnan(v)})
        return found

    def _remembering(self, plant: Plant, lane: int) -> Iterator[tuple[str, Sequence[str], Any]]:
        yield WHOLE_PLANT, ("fuel_l", "net_kw"), self.buses[lane]
        kinds: list[Sequence[Device]] = [plant.diesel, plant.stores, plant.consumers]
        for devices, rows in zip(kinds, self[1:], strict=True):
            for device, row in zip(devices, rows[lane], strict=True):
                yield device.name, device.remembers, row


def columns_of(plant: Plant) -> dict[str, int]:
    """By asset: its place in the tables that go by step and asset."""
    names = [*(each.name for each in plant.devices), *BALANCE]
    return {name: column for column, name in enumerate(names)}
