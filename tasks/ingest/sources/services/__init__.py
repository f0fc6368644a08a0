"""Downloads from NOAA, Open-Meteo and REE."""
