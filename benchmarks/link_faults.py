"""Random faults in the closed loop, each against the same plant left to its own backstop.

    python -m benchmarks.link_faults [COUNT] [SEED]

It fails if following the link loses load that the plant would have served without it.
"""

import copy
import sys
import tempfile
from bisect import bisect_right
from collections import Counter
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from benchmarks.link import ACTING, POWER_NOISE, guidance_for
from solver.live.controller import LiveController
from solver.live.watch import Watch
from tasks.link.emulator import Emulator
from tasks.past.record import Past
from tasks.site.load import bundled, load_site
from tests.closed_loop import BACKSTOP, Loop
from tests.venus import Village

KINDS = ("false", "frozen", "lost", "trip", "failed start", "restart")
EVERY_S = 30
BEFORE, DURING, AFTER = 10, 80, 20
"""Ticks."""
DAY = date(2027, 3, 4)


def spoiler(kind, rng, most):
    """What a reading becomes. A false one is scaled, as by a lost phase, or is anything in range."""
    held, scale, anything = (
        [],
        rng.choice([0, 1 / 3, 2 / 3, 1.5, 3, -1, np.nan]),
        rng.uniform(0, most),
    )

    def spoilt(value):
        held.append(value)
        if kind == "false":
            return anything if np.isnan(scale) else scale * (value or 0)
        return {"frozen": held[0], "lost": None}.get(kind, value)

    return spoilt


def loads_at(record, time, rng):
    step = bisect_right(record.times, time) - 1
    return {k: v[0, step] * rng.normal(1, POWER_NOISE) for k, v in record.values.items()}


def followed(site, guidance, record, time, kind, rng, _folder):
    """A crew does all that valid advice says. The kWh lost with it, and with none after the fault."""
    store, live = site.stores[0], LiveController(site, guidance, every_s=EVERY_S)
    floor, advice = store.tank.floor_kwh / store.tank.capacity_kwh, None
    plant = Emulator(site, floor + (1 - floor) * rng.random() ** 2)
    readings, pumps = {}, {}
    for tick in range(BEFORE + DURING + AFTER):
        time += timedelta(seconds=EVERY_S)
        if tick == BEFORE:
            is_trip = kind == "trip"
            names = [e.name for e in site.diesel if (e.name in plant.running) == is_trip]
            plant.broken |= {*rng.permutation(names)[: kind in KINDS[3:5]]}
            alone, name = copy.deepcopy(plant), rng.choice([*readings])
            pumps = {e.name: advice["is_on"][e.name] for e in site.demand_response.switched}
            spoilt = spoiler(kind, rng, 1 if "." in name else record.values["demand_kw"].max())
            if kind == "restart":
                watch, live = live.watch.to_dict(), LiveController(site, guidance, every_s=EVERY_S)
                live.watch = Watch.from_dict(watch | {"told": {}})
        loads = loads_at(record, time, rng)
        readings = plant.step(EVERY_S, loads, advice)
        if tick >= BEFORE:
            alone.step(EVERY_S, loads, {"is_on": pumps, "power_kw": {}})
            readings[name] = spoilt(readings[name]) if tick < BEFORE + DURING else readings[name]
        said = live.advise(time, readings)
        advice = said.to_dict() if said.source != "none" else {"is_on": pumps, "power_kw": {}}
    return plant.totals["lost_kwh"], alone.totals["lost_kwh"]


def acted(site, guidance, record, time, kind, rng, folder):
    level = 0.2 + 0.8 * rng.random() ** 3
    loops = [Loop(site, folder / str(n), Village(level), BACKSTOP, time) for n in range(2)]
    loops[0].controller.take_up(site, guidance)
    loops[0].guidance, loops[1].is_dead = guidance, True
    path, most = [("Consumption", 6e4), ("Soc", 100), ("Pv", 6e4), ("Genset", 4e4)][rng.integers(4)]
    spoilt = spoiler(kind, rng, most)
    for tick in range(BEFORE + DURING + AFTER):
        loads, is_faulty = loads_at(record, loops[0].time, rng), BEFORE <= tick < BEFORE + DURING
        for loop in loops:
            plant = loop.gx.plant
            plant.load_kw, plant.sun_kw = loads["demand_kw"], loads["solar_kw"]
            plant.is_broken = is_faulty and kind in KINDS[3:5]
            loop.gx.meter = lambda at, value, on=is_faulty: (
                spoilt(value) if on and path in at else value
            )
            if tick == BEFORE and kind == "restart":
                (loop.gx.restart if most > 100 or loop.is_dead else loop.restart)()
            loop.run(EVERY_S)
    return (each.gx.plant.lost_kwh for each in loops)


def main(count=1026, seed=0):
    rng, tried, worse = np.random.default_rng(seed), Counter(), []
    cases = [
        ("mini-grid", acted, [ACTING, f"link.every_s={EVERY_S}", "demand_response={}"]),
        ("mini-grid", followed, []),
    ]
    cases += [("utility", followed, [])]
    with tempfile.TemporaryDirectory() as scratch:
        for name, episode, overrides in cases:
            past = Past(
                load_site(bundled() / f"sites/{name}.yaml", overrides), DAY, DAY, Path(scratch)
            )
            guidance, record = guidance_for(past, DAY), past.measured_days()[0].actual
            for number in range(count // len(cases)):
                kind, folder = KINDS[number % len(KINDS)], Path(scratch, str(number))
                time = record.times[0] + timedelta(minutes=int(rng.integers(23 * 60)))
                lost, alone = episode(past.site, guidance, record, time, kind, rng, folder)
                tried[kind] += 1
                if lost > alone + 1e-3:
                    worse.append((name, episode.__name__, kind, number, round(lost - alone, 2)))
    print(f"{tried.total()} faults, {dict(tried)}. The link lost load in {len(worse)}")
    assert not worse, worse


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
