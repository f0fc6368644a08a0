"""The backtest of docs/simulation.md, on El Hierro's 2016 or 2017, from a folder of its readings.

    python -m benchmarks.el_hierro FOLDER [YEAR] [more arguments for skerry backtest]

The folder holds CSV files with the columns datetime, demand, diesel, wind and hydro, in MW.
"""

import json
import subprocess
import sys
from datetime import date
from pathlib import Path

import pandas as pd

from tasks.site.load import bundled

SITE = bundled() / "sites" / "el-hierro.yaml"


def overrides(folder):
    files = {
        "path": str(Path(folder).absolute()),
        "timezone": "Atlantic/Canary",
        "unit": "MW",
        "use": "history",
    }
    return [
        f"demand={json.dumps(files | {'column': 'demand'})}",
        f"series={json.dumps([files | {'name': 'wind_park', 'column': 'wind'}])}",
    ]


def periods(year):
    """The first 24 days of the middle month of each season."""
    return [(date(year, month, 1), date(year, month, 24)) for month in (2, 5, 8, 11)]


def real_diesel_kwh(folder, spans):
    table = pd.concat(
        pd.read_csv(path, parse_dates=["datetime"]) for path in Path(folder).glob("*.csv")
    )
    daily = 24_000 * table.groupby(table["datetime"].dt.date)["diesel"].mean()
    return sum(daily[first:last].sum() for first, last in spans)


def main(folder, year="2017", *more):
    spans = periods(int(year))
    command = [sys.executable, "-m", "flows.cli", "backtest", str(SITE)]
    command += [f"--set={each}" for each in overrides(folder)]
    target = ("final_fraction=0.6", "shortfall_cost_per_kwh=0.3")
    command += [f"--set=pumped_hydro.hydro.{each}" for each in target]
    command += [word for first, last in spans for word in (f"--from={first}", f"--to={last}")]
    subprocess.run([*command, *more], check=True)
    print(f"The island's real diesel on those days: {real_diesel_kwh(folder, spans):,.0f} kWh")


if __name__ == "__main__":
    main(*sys.argv[1:])
