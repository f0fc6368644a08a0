"""Fuel is kept in litres, and shown in the unit that the site asks for."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from solver.devices.data_sheet import LITRES_PER_GAL


@dataclass(frozen=True)
class FuelUnit:
    symbol: str
    word: str
    litres: float


_UNITS = {"l": FuelUnit("l", "litres", 1), "gal": FuelUnit("gal", "US gallons", LITRES_PER_GAL)}


def fuel_unit(row: Mapping[str, Any]) -> FuelUnit:
    return _UNITS[row.get("fuel_unit") or "l"]
