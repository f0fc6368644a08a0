"""The error of irradiance estimated from cloud cover, against a TMY3 file's own values.

python -m benchmarks.irradiance PATH
"""

import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd

from tasks.errors import BadInput
from tasks.ingest.cleaning.irradiance import clear_sky
from tasks.ingest.cleaning.on_steps import to_steps
from tasks.ingest.inspect import inspect_file
from tasks.ingest.keys.source import Place, WeatherSource
from tasks.ingest.parsing.cells import read_table


def report(path: Path) -> str:
    found = inspect_file(path)
    if found.series is None or not found.format.startswith("TMY3"):
        raise BadInput(f"{path} is not a TMY3 file.")
    station = read_table(path.read_bytes(), str(path)).titles[0]
    offset_h, latitude, longitude = map(float, station[3:6])
    place = Place("UTC", latitude, longitude, step_minutes=60)
    actual = found.series.frame["ghi_w_m2"].dropna()
    hours = pd.DatetimeIndex(actual.index)
    cloud = replace(found.series, frame=found.series.frame[["cloud_fraction"]])
    estimate = to_steps(cloud, WeatherSource(path=str(path), use="observed"), place, hours).frame
    clear = pd.Series(clear_sky(place, hours), hours)
    is_day, days = (actual > 0) | (clear > 0), (hours + pd.Timedelta(hours=offset_h)).date
    mean = actual[is_day].mean()
    lines = [
        f"{station[1]}: {is_day.sum():,} daylight hours, mean {mean:.0f} W/m2",
        f"{'':<12}{'bias':>8}{'MAE':>8}{'RMSE':>8}{'MAE %':>8}{'daily MAE %':>13}",
    ]
    for name, values in (("cloud cover", estimate["ghi_w_m2"]), ("clear sky", clear)):
        error = (values - actual)[is_day]
        daily = (values - actual).groupby(days).sum().abs().sum() / actual.sum()
        lines.append(
            f"{name:<12}{error.mean():>+8.0f}{error.abs().mean():>8.0f}"
            f"{(error**2).mean() ** 0.5:>8.0f}"
            f"{100 * error.abs().mean() / mean:>8.1f}{100 * daily:>13.1f}"
        )
    return "\n".join(lines)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    try:
        print(report(Path(sys.argv[1])))
    except BadInput as error:
        sys.exit(str(error))
