"""How often the link doubts a healthy plant whose meters have ordinary errors.

    python -m benchmarks.link_alarms FOLDER [PLANTS]

Each plant runs for a week of a real record. Its meters are up to 5 % out, with 2 % of noise. Its
gauge shows whole per cent, and its battery holds 70 to 100 % of what the site file says.
"""

import sys
import tempfile
from collections import Counter
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from benchmarks.link import POWER_NOISE
from solver.live.cross_checks import CrossChecks
from solver.live.levels import logged_level_faults
from tasks.link.emulator import Emulator
from tasks.past.record import Past
from tasks.site.load import load_site

EVERY_S, LOG_S = 60, 600


def week(site, days, rng):
    """Its readings. The first genset charges the battery from near its floor."""
    (store,), genset = site.battery, site.diesel[0]
    aged = store.model_copy(update={"capacity_kwh": store.capacity_kwh * rng.uniform(0.7, 1)})
    plant = Emulator(site.model_copy(update={"battery": (aged,)}), store.initial_fraction)
    low, bias, is_on = 1.05 - store.depth_of_discharge, {}, False
    for record in (each.fine for each in days):
        for step, begins in enumerate(record.times):
            for second in range(0, 60 * site.acting_minutes, EVERY_S):
                is_on = plant.fraction < low + 0.3 * is_on
                told = {each.name: is_on for each in site.diesel[: 1 + (plant.fraction < low)]}
                advice = {"is_on": dict.fromkeys((e.name for e in site.diesel), False) | told}
                loads = {name: each[0, step] for name, each in record.values.items()}
                true = plant.step(EVERY_S, loads, advice | {"power_kw": {genset.name: 1e9}})
                read = {
                    name: kw
                    * rng.normal(bias.setdefault(name, rng.uniform(0.95, 1.05)), POWER_NOISE)
                    for name, kw in true.items()
                }
                level = {f"{store.name}.fraction": round(plant.fraction, 2)}
                yield begins + timedelta(seconds=second), read | level


def logged(site, readings):
    """Rows of a meter export, with the hourly means that a plan has of the load, PV and wind."""
    level, per_hour = f"{site.battery[0].name}.fraction", 3600 // EVERY_S
    for first in range(0, len(readings), per_hour):
        hour = readings[first : first + per_hour]
        means = {column: np.mean([each[column] for each in hour]) for column in site.columns}
        yield from (
            (LOG_S, e[level], means) for e in hour[LOG_S // EVERY_S - 1 :: LOG_S // EVERY_S]
        )


def main(folder, plants=50):
    rng = np.random.default_rng(0)
    for name, more in (("el-espino", ["simulate.step_minutes=5"]), ("ouessant", [])):
        file, counts = load_site(Path(folder, f"reference/islands/{name}.yaml"), more), Counter()
        site = file.site
        with tempfile.TemporaryDirectory() as home:
            days = Past(file, date(2016, 5, 1), date(2016, 12, 28), Path(home)).measured_days()
        for first in rng.integers(len(days) - 7, size=int(plants)):
            checks, readings = CrossChecks(), []
            for time, values in week(site, days[first : first + 7], rng):
                counts["live", bool(checks.faults(site, time, values, EVERY_S))] += 1
                readings.append(values)
            for fault in logged_level_faults(site, site.battery[0], [*logged(site, readings)]):
                counts["logged", bool(fault)] += 1
        for kind in ("live", "logged"):
            doubted, believed = counts[kind, True], counts[kind, False]
            print(f"{name}: {doubted:,} of {doubted + believed:,} {kind} readings are doubted")


if __name__ == "__main__":
    main(*sys.argv[1:])
