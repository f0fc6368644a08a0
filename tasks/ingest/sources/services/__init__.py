"""Downloads from NOAA and REE."""
