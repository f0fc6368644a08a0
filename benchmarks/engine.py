"""The engine's speed, against Microgrids.py and against release 7e7bac3, in one run.

    python -m benchmarks.engine CHECKOUT FOLDER [PART ...] [--rounds=3]

CHECKOUT holds the release's code, and FOLDER the reference cases. The parts are:

    year        a year of load following, against Microgrids.py (`pip install microgrids`)
    steps       a step on Ouessant's fleet, under a rule and under guidance
    el_espino   `skerry simulate`: 245 days at five minutes, under two rules
    simulation  `skerry simulate`: 334 days of Ouessant, under two rules and day_ahead
    tune        `skerry tune` on El Espino
    run         `skerry run` less its solve
    link        the link's memory, against a run's
    first_run   the demo with nothing compiled, against the same once it is
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

from benchmarks.commands import compile_bytecode
from benchmarks.operation import espino_with, policies
from benchmarks.release import OURS, alone, run, simulation
from benchmarks.scale import SKERRY, peak_memory
from benchmarks.timing import timed_command

# The same text runs on either side, whose modules differ.
RECORD = """
import json, sys, timeit
from datetime import UTC, datetime, timedelta
from pathlib import Path
import numpy as np
from solver import Case, Controller, Scenarios, guide, solve
from tasks.site.load import load_site

folder = Path(sys.argv[1])
path = folder.parent / "data/ouessant/ouessant_2016_kw.csv"
table = np.genfromtxt(path, delimiter=",", names=True)
times = tuple(datetime(2016, 1, 1, tzinfo=UTC) + timedelta(hours=n) for n in range(len(table)))
columns = {"demand_kw": "demand_kw", "solar_kw": "pv_kw", "turbine_kw": "wind_kw"}
year = Scenarios(("0",), np.ones(1), times, {k: table[v][None] for k, v in columns.items()})
"""
STEPS = """
site = load_site(folder / "islands/ouessant.yaml", ()).site
days = {key: each.reshape(-1, 24) for key, each in year.values.items()}
draws = Scenarios(tuple(map(str, range(365))), np.full(365, 1 / 365), times[:24], days)
guidance = guide(solve(Case(site, draws.pick(range(0, 365, 73)), site.solve)), draws)
if Path("solver/engine").is_dir():
    from solver.engine.replay import replay
    from solver.policies.rules import Rule, Setting
    rule, guided, repeat = lambda: Rule(Setting()), lambda: Controller(site, guidance), 5
else:
    from solver.control.replay import replay
    from solver.control.rules import Rule, Setting
    rule, guided, repeat = lambda: Rule(site, Setting()).act, lambda: Controller(site, guidance).act, 1
print(json.dumps({
    name: min(timeit.repeat(lambda: replay(site, policy(), draws, {}), number=1, repeat=repeat)) / 8760
    for name, policy in (("a rule", rule), ("guidance", guided))
}))
"""


def least_s(*works, rounds=20):
    """By turns, so that each meets the machine in the same moods."""
    seconds = [[timeit.timeit(each, number=1) for each in works] for _ in range(rounds)]
    return map(min, zip(*seconds, strict=True))


def year(_, folder, _sizes):
    import microgrids as mg

    from solver.engine.calendar import Clock
    from solver.engine.engine import Engine
    from solver.engine.loads import Loads
    from solver.engine.tally import Run, tally
    from solver.policies.rules import Rule, Setting

    found = {}
    exec(RECORD.replace("sys.argv[1]", repr(str(folder))), found)
    record, table = found["year"], found["table"]
    plant = sizing_plant(folder)
    clock = Clock.of(plant, record.times)
    theirs = mg.Microgrid(
        mg.Project(),
        table["demand_kw"],
        mg.DispatchableGenerator(1800, 0, 0.24, 1, 400, 0.02, 15000),
        mg.Battery(5000, 350, 10, 15, 3000),
        {
            "solar": mg.Photovoltaic(3000, table["pv_kw"] / 3000, 1200, 20, 25, 1),
            "turbine": mg.WindPower(900, table["wind_kw"] / 900, 3500, 100, 25),
        },
    )

    def ours():
        """All but the record's clock is made anew, as for each size of a plant."""
        engine = Engine(plant, clock)
        request = Rule(Setting()).request(engine, {})
        return tally([Run(engine, request, Loads.of(plant, record), engine.start({}))])

    litres = ours().fuel_l.item(), mg.sim_operation(theirs).gen_fuel
    now, then = least_s(ours, lambda: mg.sim_operation(theirs))
    print(
        f"A year of load following, times faster than Microgrids.py: {then / now:.2f} "
        f"({1e3 * now:.1f} ms against {1e3 * then:.1f}). It burns {litres[0]:,.0f} litres "
        f"against {litres[1]:,.0f}, {litres[0] / litres[1] - 1:+.3%}"
    )


def sizing_plant(folder):
    import yaml

    from solver import Plant

    keys = yaml.safe_load((folder / "islands/ouessant-sizing.yaml").read_text())
    return Plant(**{key: each for key, each in keys.items() if key in Plant.model_fields})


def steps(checkout, folder, _):
    command = sys.executable, "-c", RECORD + STEPS, folder
    then, now = (json.loads(timed_command(*command, cwd=code)[0]) for code in (checkout, OURS))
    for name in now:
        print(
            f"A step under {name}, times faster: {then[name] / now[name]:.0f} "
            f"({1e6 * now[name]:.1f} µs against {1e6 * then[name]:.0f})"
        )


def by_turns(checkout, label, words):
    (theirs, then, _), (ours, now, _) = (alone(code, words) for code in (checkout, OURS))
    print(f"{label}, times faster: {then / now:.2f} ({now:.1f} s against {then:.1f} s)")
    return ours, theirs


def el_espino(checkout, folder, _):
    words = ["simulate", *espino_with(folder.parent, 0.55, 0.8), "--set=simulate.step_minutes=5"]
    words += ["--from=2016-05-01", "--to=2016-12-31", *policies("as_set", "load_following")]
    ours, theirs = by_turns(checkout, "Simulating El Espino", words)
    for policy, own in ours["policies"].items():
        print(f"  {policy}: {own['cost']:,.1f}, against {theirs['policies'][policy]['cost']:,.1f}")


def tune(checkout, folder, _):
    words = ["tune", *espino_with(folder.parent, 0.55, 0.8)]
    for result in by_turns(checkout, "Tuning El Espino", words):
        print(f"  {result['verdict']}, saving {result['saving']:,.1f}: {result['found']}")


def link(_, _folder, _sizes):
    """Its demo also holds a broker and the emulated plant, and so takes more than a real one."""
    with tempfile.TemporaryDirectory() as home:
        planned, _ = peak_memory([*SKERRY, "run", f"--home={home}"], cwd=OURS)
        linked, _ = peak_memory([sys.executable, "-c", LINK, home], cwd=OURS)
    print(f"The link's memory, as a share of a run's: {linked / planned:.2f} ({linked} MB)")


LINK = """
import sys, time
from datetime import UTC, datetime, timedelta
import flows.cli.serve
from flows.live import load_controller
from solver.live.controller import needed_readings
from tasks.site.load import load_site

site = load_site(None, ()).site
noon = datetime.now(UTC).replace(hour=12) + timedelta(days=1)
controller = load_controller(sys.argv[1], site.name, noon.date())
readings = {names[0]: 0.5 for names in needed_readings(site)}
for n in range(300):
    assert controller.advise(noon + timedelta(seconds=10 * n), readings).source == "guidance"
"""


def first_run(_, _folder, _sizes):
    with tempfile.TemporaryDirectory() as cache:
        took = []
        for _ in range(2):
            with tempfile.TemporaryDirectory() as home:
                keys = os.environ | {"NUMBA_CACHE_DIR": cache, "SKERRY_HOME": home}
                began = timeit.default_timer()
                command = [*SKERRY, "run", "--date=2026-03-04"]
                ran = subprocess.run(command, cwd=OURS, env=keys, capture_output=True, check=True)
                took.append((timeit.default_timer() - began, b"Compiling" in ran.stderr))
    (cold, said), (warm, said_again) = took
    assert said and not said_again
    print(f"The first run takes {cold - warm:.0f} s more ({cold:.0f} s), and says why")


PARTS = {
    each.__name__: each for each in (year, steps, el_espino, simulation, tune, run, link, first_run)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    for name in ("checkout", "folder"):
        parser.add_argument(name, type=lambda text: Path(text).absolute())
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args(namespace=argparse.Namespace(days=334))
    sys.stdout.reconfigure(line_buffering=True)
    for code in (given.checkout, OURS):
        compile_bytecode(code)
    for part in given.parts or PARTS:
        PARTS[part](given.checkout, given.folder, given)
