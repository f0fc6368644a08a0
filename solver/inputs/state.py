"""The state from which an asset starts."""

from dataclasses import dataclass


@dataclass(frozen=True)
class AssetState:
    """An asset just before the first step. What is None is unknown, and constrains nothing."""

    fraction: float | None = None
    is_on: bool | None = None
    hours_in_state: float | None = None
    power_kw: float | None = None
    """Supply is positive, so a charging store is negative."""
