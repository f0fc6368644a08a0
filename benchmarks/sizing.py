"""The figures of docs/size.md.

    python -m benchmarks.sizing FOLDER [PART...]

FOLDER holds the reference cases. The parts are:

    search     the Ouessant search, against the same trials in Microgrids.py (`pip install microgrids`)
    commands   `skerry size` on Ouessant as a new plant and as a fleet, against `skerry run`
    el_espino  what an existing plant should buy, at two prices of fuel
"""

import json
import sys
import tempfile
from pathlib import Path

from benchmarks.scale import SKERRY
from benchmarks.timing import timed, timed_command
from tasks.site.load import load_site
from tasks.size.record import read_record
from tasks.size.search import DesignSearch, Outlook
from tasks.study.journal import Journal, in_this_process

OWNED = {"age_years": 5, "life_years": 25}
GENSET = {"age_h": 5000, "life_h": 30000, "price_per_kw": 400, "upkeep_per_kw_year": 10}
FLEET = {
    "solar": OWNED | {"price_per_kw": 1200, "sizes_kw": {"from": 3000, "to": 10000}},
    "turbine": OWNED | {"price_per_kw": 3500, "upkeep_per_kw_year": 100, "units": [1, 2, 3, 4]},
    "battery": {"age_years": 5, "life_years": 15, "life_cycles": 3000, "price_per_kwh": 350}
    | {"sizes_kwh": {"from": 5000, "to": 20000}},
    "big_2": GENSET | {"units": [0, 1]},
    "small": GENSET | {"units": [0, 1, 2]},
}


def search(folder, home):
    import microgrids as mg
    import numpy as np

    file = load_site(folder / "islands/ouessant-sizing.yaml")
    bench = read_record(file, None, None, home).bench
    path = folder.parent / "data/ouessant/ouessant_2016_kw.csv"
    table = np.genfromtxt(path, delimiter=",", names=True)

    def ours(number):
        found = DesignSearch(bench, Journal(home / f"{number}.jsonl"), in_this_process)
        found.explore()
        return found

    def theirs(pv, wind, kwh, genset):
        sources = {
            "solar": mg.Photovoltaic(pv, table["pv_kw"] / 3000, 1200, 20, 25, 1),
            "turbine": mg.WindPower(wind, table["wind_kw"] / 900, 3500, 100, 25),
        }
        genset = mg.DispatchableGenerator(genset, 0, 0.24, 1, 400, 0.02, 15000)
        parts = table["demand_kw"], genset, mg.Battery(kwh, 350, 10, 15, 3000), sources
        return mg.simulate(mg.Microgrid(mg.Project(), *parts))[1].npc

    ranked = ours(0).ranked(Outlook())
    now = min(timed(lambda n=n: ours(n))[1] for n in (1, 2, 3))
    rounds = [timed(lambda: [theirs(*e.priced.design) for e in ranked]) for _ in range(3)]
    costs, then = min(rounds, key=lambda each: each[1])
    error = max(abs(own.cost / cost - 1) for own, cost in zip(ranked, costs, strict=True))
    print(
        f"{len(ranked)} trials, times faster than Microgrids.py: {then / now:.2f} ({now:.2f} s "
        f"against {then:.2f}). The best costs {ranked[0].cost:,.0f}. Costs differ by up to {error:.3%}"
    )


def _size(site, home, **keys):
    changes = [f"--set={key}={json.dumps(value)}" for key, value in keys.items()]
    out, seconds = timed_command(*SKERRY, "size", site, f"--home={home}", "--json", *changes)
    return json.loads(out), seconds


def commands(folder, home):
    runs = [timed_command(*SKERRY, "run", f"--home={home / str(n)}")[1] for n in range(3)]
    run = sorted(runs)[1]
    fleet = {"sizing": {"years": 25, "discount_rate": 0.05, "devices": FLEET}}
    for name, keys in (("ouessant-sizing", {}), ("ouessant", fleet)):
        result, seconds = _size(folder / f"islands/{name}.yaml", home / name, **keys)
        print(
            f"{name}, in runs of the demo: {seconds / run:.2f} ({seconds:.0f} s against {run:.0f}), "
            f"{result['designs_tried']} designs, {result['best']['sizes']}"
        )


def el_espino(folder, home):
    """Its genset's costs are fuel at 0.53 a litre."""
    solar = {"age_years": 0, "life_years": 20, "price_per_kw": 1000, "upkeep_per_kw_year": 15}
    devices = {
        "solar": solar | {"sizes_kw": {"from": 60, "to": 160}},
        "battery": {"age_years": 0, "price_per_kwh": 300, "sizes_kwh": {"from": 464, "to": 900}},
    }
    for price in (0.53, 1.2):
        keys = {
            "sizing": {"years": 20, "discount_rate": 0.08, "devices": devices},
            "controller": {"accepts": "on_off", "start_below_fraction": 0.55}
            | {"stop_above_fraction": 0.8},
            "fuel_price_per_l": price,
            "diesel.genset.fuel_l_per_h": 1.05 / 0.53,
            "diesel.genset.fuel_l_per_kwh": 0.163 / 0.53,
            "diesel.genset.cost_per_h": 0,
            "diesel.genset.cost_per_kwh": 0,
            "backtest.stored_energy_value_per_kwh": 0.18 * price / 0.53,
        }
        result, _ = _size(folder / "islands/el-espino.yaml", home / str(price), **keys)
        print(f"At {price} a litre, a year, without the upkeep of today's PV:")
        for each in (result["baseline"], result["best"], *result["others"]):
            print(f"  {each['role']}: {each['annual_cost'] - 60 * 15:,.0f}, {each['sizes']}")


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    parts = {each.__name__: each for each in (search, commands, el_espino)}
    for part in sys.argv[2:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[part](Path(sys.argv[1]).absolute(), Path(scratch))
