"""This code against an earlier release.

    python -m benchmarks.release CHECKOUT FOLDER [PART ...] [--days=334] [--rounds=5]

CHECKOUT holds the release's code, and FOLDER the reference cases. The parts are:

    paper       the paper's plant, with the two sides at once, each on a core of its own
    ordinary    the ordinary plants' solves, in the same way
    simulation  --days of Ouessant under two rules and day_ahead, by turns on all cores
    scaling     this code alone: a tenth of --days, against ten times the days or the sites
    run         `skerry run` less its solve, by turns on a running server, --rounds times
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.commands import compile_bytecode
from benchmarks.operation import policies
from benchmarks.scale import SKERRY, peak_memory
from benchmarks.timing import Ratio, summed_up, timed, timed_command
from flows.server.local import LocalServer

OURS = Path(__file__).parents[1]
FIRST_DAY = date(2016, 2, 1)


def on_core(core, code, words):
    """In a new home: its output."""
    command = ("taskset", "-c", core, *SKERRY, *words, "--json")
    with tempfile.TemporaryDirectory() as home:
        environment = os.environ | {"PYTHONPATH": str(code), "SKERRY_HOME": home}
        return json.loads(timed_command(*command, cwd=code, env=environment)[0])


def side_by_side(checkout, work):
    """The release's result and ours, each from a core of its own."""
    with ThreadPoolExecutor(2) as threads:
        return list(threads.map(work, sorted(os.sched_getaffinity(0)), (checkout, OURS)))


def alone(code, words, **environment):
    """In a new home: its output, its time, and the peak MB of all its processes."""
    with tempfile.TemporaryDirectory() as home, tempfile.TemporaryFile() as output:
        environment |= {"PYTHONPATH": str(code), "SKERRY_HOME": home}
        command, keys = [*SKERRY, *map(str, words), "--json"], {"env": os.environ | environment}
        (_, memory), seconds = timed(lambda: peak_memory(command, output, cwd=code, **keys))
        output.seek(0)
        return json.load(output), seconds, memory


def paper(checkout, folder, _):
    site = folder / "benchmark.yaml"
    for mode in ("two_stage", "per_scenario"):
        ratios = []
        for path in sorted(folder.glob("cases/*.csv")):
            words = ("solve", site, "--scenarios", path, f"--set=solve.mode={mode}")
            then, now = side_by_side(checkout, partial(on_core, words=words))
            ends = (f"{e['solve_seconds']:.1f} s to a gap of {e['gap']:.2%}" for e in (now, then))
            print(f"  {path.stem}, {mode}: {', against '.join(ends)}")
            ratios.append(Ratio(path.stem, then["solve_seconds"] / now["solve_seconds"]))
        print(f"The paper's plant, {mode}, times faster: {summed_up(ratios)}")


ORDINARY = """
import json
from benchmarks.ordinary import cases, ordinary_case, solve, typical
solve(ordinary_case(0, 1, hours=2, gensets=2).with_options(workers=1))
alone = {name: case.with_options(workers=1) for name, (case, _) in cases().items()}
print(json.dumps({name: typical(lambda: solve(case))[1] for name, case in alone.items()}))
"""


def ordinary(checkout, _folder, _sizes):
    """Each side reads the reference days from the shared folder beside its own code."""

    def seconds(core, code):
        command = ["taskset", "-c", str(core), sys.executable, "-c", ORDINARY]
        return json.loads(subprocess.run(command, cwd=code, check=True, capture_output=True).stdout)

    then, now = side_by_side(checkout, seconds)
    ratios = [Ratio(name, then[name] / now[name]) for name in now if name in then]
    print(", ".join(f"{name} {then[name]:.2f} s to {now[name]:.2f}" for name in then))
    print(f"{len(ratios)} ordinary days, times faster: {summed_up(ratios)}", flush=True)


def simulating(sites, days):
    span = f"--from={FIRST_DAY}", f"--to={FIRST_DAY + timedelta(days=days - 1)}"
    return "simulate", *sites, *span, *policies("load_following", "cycle_charging", "day_ahead")


def simulation(checkout, folder, sizes):
    words = simulating([folder / "islands/ouessant.yaml"], sizes.days)
    (theirs, then, _), (ours, now, _) = (alone(code, words) for code in (checkout, OURS))
    print(
        f"Simulating {sizes.days} days, times faster: {then / now:.2f} ({now:.0f} s against {then:.0f} s)"
    )
    for policy, own in ours["policies"].items():
        print(
            f"  {policy} costs {own['cost']:,.0f}, against {theirs['policies'][policy]['cost']:,.0f}"
        )


def scaling(_, folder, sizes):
    site, days = folder / "islands/ouessant.yaml", max(sizes.days // 10, 1)
    text = site.read_text().replace("path: ../", f"path: {site.parent}/../")
    with tempfile.TemporaryDirectory() as scratch:
        copies = [Path(scratch, f"{number}.yaml") for number in range(10)]
        for copy in copies:
            copy.write_text(text.replace("name: ouessant", f"name: ouessant_{copy.stem}"))
        _, least_s, least_mb = alone(OURS, simulating([site], days))
        print(f"{days} days of one site: {least_s:.0f} s, and {least_mb} MB in all its processes")
        for what, more in (("days", ([site], 10 * days)), ("sites", (copies, days))):
            _, seconds, memory = alone(OURS, simulating(*more))
            print(
                f"Ten times the {what}: {seconds / least_s:.2f} times the time ({seconds:.0f} s), "
                f"and {memory / least_mb:.2f} times the memory ({memory} MB)"
            )


def run(checkout, folder, sizes):
    """The first round is left out, since it fills the caches of compiled code."""
    cases = {
        "the demo": ["data/sites/demo.yaml", "--date=2026-03-04"],
        "Ouessant": [folder / "islands/ouessant.yaml", "--date=2016-06-15"],
    }
    server, ratios = LocalServer(), []
    try:
        server.wait_until_ready()
        on_server = {"PREFECT_API_URL": server.url, "PREFECT_HOME": str(server.folder)}
        for name, words in cases.items():

            def less_its_solve(code, words=words):
                result, seconds, memory = alone(code, ["run", *words], **on_server)
                return seconds - result["solve_seconds"], memory

            rounds = [[*map(less_its_solve, (checkout, OURS))] for _ in range(sizes.rounds + 1)][1:]
            then, now = (median(each[side][0] for each in rounds) for side in (0, 1))
            theirs, ours = (max(each[side][1] for each in rounds) for side in (0, 1))
            print(f"{name}: {now:.1f} s against {then:.1f} s, and {ours} MB against {theirs}")
            ratios.append(Ratio(name, then / now))
    finally:
        server.stop()
    print(f"A run less its solve, times faster: {summed_up(ratios)}")


PARTS = {each.__name__: each for each in (paper, ordinary, simulation, scaling, run)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    for name in ("checkout", "folder"):
        parser.add_argument(name, type=lambda text: Path(text).absolute())
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--days", type=int, default=334)
    parser.add_argument("--rounds", type=int, default=5)
    given = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    for code in (given.checkout, OURS):
        compile_bytecode(code)
    for part in given.parts or PARTS:
        PARTS[part](given.checkout, given.folder, given)
