"""This code against an earlier release: the paper's plant, and a simulation against a backtest.

    python -m benchmarks.release CHECKOUT FOLDER

CHECKOUT holds the release's code, and FOLDER the reference cases. The two sides run at once, each
on a core of its own. The backtest is stopped when it has taken half as long again as the simulation.
"""

import json
import math
import os
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.el_hierro import periods
from benchmarks.timing import Ratio, summed_up


def run(core, code, words, seconds):
    """Its output, or None if it ran past what `seconds` returns, and its time."""
    core, began = sorted(os.sched_getaffinity(0))[core], time.perf_counter()
    command = ("taskset", "-c", core, sys.executable, "-m", "flows.cli", *words, "--json")
    with tempfile.TemporaryDirectory() as home, tempfile.TemporaryFile() as output:
        environment = os.environ | {"PYTHONPATH": str(code), "SKERRY_HOME": home}
        process = subprocess.Popen(
            list(map(str, command)),
            cwd=code,
            env=environment,
            stdout=output,
            stderr=subprocess.DEVNULL,
        )
        while process.poll() is None:
            if (spent := time.perf_counter() - began) > seconds():
                process.send_signal(signal.SIGINT)
                process.wait()
                return None, spent
            time.sleep(0.1)
        assert process.returncode == 0, command
        output.seek(0)
        return json.load(output), time.perf_counter() - began


def side_by_side(checkout, theirs, ours, cap=math.inf):
    with ThreadPoolExecutor(1) as thread:
        own = thread.submit(run, 1, Path(__file__).parents[1], ours, lambda: math.inf)
        other = run(0, checkout, theirs, lambda: cap * own.result()[1] if own.done() else math.inf)
        return other, own.result()


def main(checkout, folder):
    ratios, site = [], folder / "benchmark.yaml"
    for path in sorted(folder.glob("cases/*.csv")):
        for mode in ("two_stage", "per_scenario"):
            words = ("solve", site, "--scenarios", path, f"--set=solve.mode={mode}")
            then, now = (each["solve_seconds"] for each, _ in side_by_side(checkout, words, words))
            ratios.append(Ratio(f"{path.stem}, {mode}", then / now))
    print(f"The paper's plant, times faster: {summed_up(ratios)}", flush=True)
    days = [word for first, last in periods(2016) for word in (f"--from={first}", f"--to={last}")]
    words = (folder / "islands/ouessant.yaml", *days)
    (done, then), (result, now) = side_by_side(
        checkout, ("backtest", *words), ("simulate", *words), 1.5
    )
    print(
        f"Simulating 96 days, times faster than their backtest: {'' if done else 'over '}{then / now:.2f} ({now:.0f} s against {then:.0f} s)"
    )
    print({policy: round(each["cost"]) for policy, each in result["policies"].items()})


if __name__ == "__main__":
    main(*(Path(each).absolute() for each in sys.argv[1:]))
