"""What kind of thing each scenario column is, which sets its limits and its forecast."""

from dataclasses import dataclass
from typing import Literal

from tasks.site.model import Site


@dataclass(frozen=True)
class Quantity:
    family: Literal["ghi", "temp", "wind", "demand"]
    """Its key under `relative_sigma`."""
    low: float = 0
    high: float = float("inf")


def quantities(site: Site) -> dict[str, Quantity]:
    known = {
        "ghi_w_m2": Quantity("ghi", high=1400),
        "temp_c": Quantity("temp", -90, 60),
        "wind_m_s": Quantity("wind", high=100),
    }
    for device in site.renewables:
        if (column := f"{device.name}_kw") in device.columns:
            known[column] = Quantity("ghi" if device.kind == "pv" else "wind", high=device.rated_kw)
    return {column: known.get(column, Quantity("demand")) for column in site.columns}
