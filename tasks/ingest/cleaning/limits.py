"""The values that each quantity can physically take."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from solver.arrays import Floats

_OWN_USE = 0.03
# A pyranometer reads a little below zero at night, and cloud edges can lift it past 1,400.
_RANGES = {
    "ghi_w_m2": (-20.0, 1600.0),
    "temp_c": (-70.0, 60.0),
    "wind_m_s": (0.0, 90.0),
    "cloud_fraction": (0.0, 1.0),
}


def physical_range(column: str) -> tuple[float, float]:
    return _RANGES.get(column, (0.0, 1e9))


@dataclass(frozen=True)
class Rating:
    """What the site file says of a power series."""

    kind: Literal["demand", "consumer", "pv", "wind"]
    kw: float
    """A renewable's nameplate. For a load, all that the plant can supply."""


def own_use_kw(column: str, values: Floats, rating: Rating | None) -> float:
    """How far below zero an idle inverter or turbine, or a meter's offset, may read."""
    if column in _RANGES or np.isnan(values).all():
        return 0
    if rating and rating.kind in ("pv", "wind"):
        return _OWN_USE * rating.kw
    return _OWN_USE * max(float(np.nanquantile(values, 0.95, method="lower")), 0)
