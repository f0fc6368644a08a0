"""Units as people write them, and their conversion to the tidy columns' own."""

import re
import unicodedata
from typing import Any, NamedTuple

from solver.devices.data_sheet import LITRES_PER_GAL

POWER = "power"
FUEL = "fuel_l_per_h"
LEVEL, STATUS = "level", "status"
WEATHER = ("ghi_w_m2", "temp_c", "wind_m_s", "cloud_fraction")
ANSWERS = dict.fromkeys(("1", "true", "yes", "on", "running"), 1.0)
ANSWERS |= dict.fromkeys(("0", "false", "no", "off", "stopped"), 0.0)
"""How a status is written, in a log or in a message."""


class Unit(NamedTuple):
    quantity: str
    factor: float
    spellings: str = ""
    zero: float = 0
    is_energy: bool = False

    def converted(self, values: Any) -> Any:
        """In the tidy column's own unit. An energy has yet to be divided by its hours."""
        return (values - self.zero) * self.factor


UNITS = {
    "W": Unit(POWER, 1e-3, "watts"),
    "kW": Unit(POWER, 1, "kilowatts"),
    "MW": Unit(POWER, 1e3, "megawatts"),
    "Wh": Unit(POWER, 1e-3, "watthours", is_energy=True),
    "kWh": Unit(POWER, 1, "kilowatthours", is_energy=True),
    "MWh": Unit(POWER, 1e3, "megawatthours", is_energy=True),
    "l": Unit(FUEL, 1, "litres liters litros", is_energy=True),
    "l/h": Unit(FUEL, 1, "lph lperh"),
    "gal": Unit(FUEL, LITRES_PER_GAL, "gallons usgal usgallons", is_energy=True),
    "gal/h": Unit(FUEL, LITRES_PER_GAL, "gph galperh"),
    "W/m2": Unit("ghi_w_m2", 1),
    "kW/m2": Unit("ghi_w_m2", 1e3),
    "Wh/m2": Unit("ghi_w_m2", 1, is_energy=True),
    "MJ/m2": Unit("ghi_w_m2", 1e6 / 3600, is_energy=True),
    "degC": Unit("temp_c", 1, "c oc celsius celcius"),
    "degF": Unit("temp_c", 5 / 9, "f of fahrenheit", zero=32),
    "K": Unit("temp_c", 1, "kelvin", zero=273.15),
    "m/s": Unit("wind_m_s", 1, "ms1 mps metressecond meterssecond"),
    "km/h": Unit("wind_m_s", 1 / 3.6, "kmh1 kph"),
    "mph": Unit("wind_m_s", 0.44704),
    "knots": Unit("wind_m_s", 1852 / 3600, "kn kt kts knot"),
    "fraction": Unit("cloud_fraction", 1),
    "percent": Unit("cloud_fraction", 0.01, "% pct"),
    "oktas": Unit("cloud_fraction", 1 / 8, "okta"),
    "tenths": Unit("cloud_fraction", 0.1),
}


def words(text: str) -> list[str]:
    """The words of a name, with case, accents and punctuation set aside."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+|%", plain.casefold())


def spoken(heading: str) -> list[str]:
    """Its words, with those of `PeriodEnd` parted too."""
    return words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))


def key(text: str) -> str:
    return "".join(words(text))


_SPELLINGS = {
    spelling: name
    for name, unit in UNITS.items()
    for spelling in (key(name), *unit.spellings.split())
}


def find(text: str) -> str | None:
    return _SPELLINGS.get(key(text))


def known(text: str) -> str:
    if name := find(text):
        return name
    raise ValueError(f"should be one of {', '.join(UNITS)}")


def quantity(name: str) -> str:
    return UNITS[name].quantity


def quantity_of(column: str) -> str:
    return column if column in (*WEATHER, FUEL) else POWER


def choices(of: str) -> str:
    return ", ".join(name for name, unit in UNITS.items() if unit.quantity == of)


def split(heading: str) -> tuple[str, str | None]:
    """A heading's name and the unit that ends it: `Load (MW)` gives `load` and `MW`."""
    parts = words(heading)
    for cut in range(max(len(parts) - 3, 0), len(parts)):
        if unit := _SPELLINGS.get("".join(parts[cut:])):
            return "".join(parts[:cut]), unit
    return "".join(parts), None
