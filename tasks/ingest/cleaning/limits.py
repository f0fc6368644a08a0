"""The values that each quantity can physically take."""

# A pyranometer reads a little below zero at night, and cloud edges can lift it past 1,400.
_RANGES = {
    "ghi_w_m2": (-20.0, 1600.0),
    "temp_c": (-70.0, 60.0),
    "wind_m_s": (0.0, 90.0),
    "cloud_fraction": (0.0, 1.0),
}


def physical_range(column: str) -> tuple[float, float]:
    return _RANGES.get(column, (0.0, 1e9))
