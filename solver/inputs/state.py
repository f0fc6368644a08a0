"""The state from which an asset starts."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

# A level that a solver gave may lie a rounding error outside its store.
_LIMITS = {
    "fraction": (-1e-9, 1 + 1e-9, "from 0 to 1"),
    "power_kw": (-math.inf, math.inf, "a finite number"),
    "net_kw": (-math.inf, math.inf, "a finite number"),
}


@dataclass(frozen=True)
class AssetState:
    """An asset just before the first step. What is None is unknown, and constrains nothing."""

    fraction: float | None = None
    is_on: bool | None = None
    hours_in_state: float | None = None
    power_kw: float | None = None
    """Supply is positive, so a charging store is negative."""
    delivered_kwh: float | None = None
    """What an energy contract or a switched load has had since midnight."""
    shed_h: float | None = None
    """How long a sheddable consumer has been disconnected since midnight."""
    starts: float | None = None
    """How often a genset has started since midnight."""
    running_h: float | None = None
    """A genset's hour meter."""
    asked_by: int | None = None
    """Why the site's controller runs a genset: the sum of 1 for the level, 2 for the load and 4
    for the hours of cover."""
    days_since_full: float | None = None
    """For a battery that needs a full charge. While it is unknown, one is due."""
    due_in_h: float | None = None
    """For a genset that a rule has called: what is left of its notice."""
    fuel_l: float | None = None
    """For the whole plant: a meter of the litres that its gensets have burnt."""
    pending_s: float | None = None
    """How long the load has stood at the value that starts, or stops, a genset after a delay."""
    net_kw: float | None = None
    """For the whole plant: the net load of the last few minutes, as a person reads it."""

    def switched(self, is_on: bool, hours: float) -> "AssetState":
        """After that long on, or off."""
        held = self.hours_in_state if self.is_on in (None, is_on) else 0
        return AssetState(is_on=is_on, hours_in_state=None if held is None else held + hours)

    def has_lasted(self, hours: float) -> bool:
        return self.hours_in_state is None or self.hours_in_state + 1e-9 >= hours

    def on_a_new_day(self) -> "AssetState":
        counts = ("delivered_kwh", "shed_h", "starts")
        return replace(self, **{key: 0 for key in counts if getattr(self, key)})  # type: ignore[arg-type]

    def faults(self) -> Iterator[str]:
        for name, value in vars(self).items():
            low, high, words = _LIMITS.get(name, (0, math.inf, "a number, 0 or more"))
            if name == "is_on":
                if value not in (None, 0, 1):
                    yield f"is_on should be true or false, not {value}"
            elif value is not None and not (math.isfinite(value) and low <= value <= high):
                yield f"{name} should be {words}, not {value}"


State = Mapping[str, AssetState]
"""By asset, and `WHOLE_PLANT`."""
WHOLE_PLANT = ""
"""Stands for the plant in a state, for what belongs to no one device. None can have this name."""


def state_to_dict(state: State) -> dict[str, dict[str, Any]]:
    return {name: asdict(each) for name, each in state.items()}


def state_from_dict(data: Mapping[str, Mapping[str, Any]]) -> dict[str, AssetState]:
    """A field that is missing has its default, and a key that is no field is passed over."""
    keys = {each.name for each in fields(AssetState)}
    return {n: AssetState(**{k: own[k] for k in keys & own.keys()}) for n, own in data.items()}
