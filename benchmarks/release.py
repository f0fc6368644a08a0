"""This code against an earlier release: the paper's plant, and a simulation against a backtest.

    python -m benchmarks.release CHECKOUT FOLDER [DAYS]

CHECKOUT holds the release's code, and FOLDER the reference cases. The two sides run at once, each
on a core of its own.
"""

import json
import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.timing import Ratio, summed_up, timed_command


def side_by_side(checkout, theirs, ours):
    """The output and the time of each command."""

    def run(core, code, words):
        with tempfile.TemporaryDirectory() as home:
            command = ("taskset", "-c", core, sys.executable, "-m", "flows.cli", *words, "--json")
            output, seconds = timed_command(
                *command, cwd=code, env=os.environ | {"PYTHONPATH": str(code), "SKERRY_HOME": home}
            )
        return json.loads(output), seconds

    with ThreadPoolExecutor(2) as threads:
        codes = (checkout, Path(__file__).parents[1])
        return list(threads.map(run, sorted(os.sched_getaffinity(0)), codes, (theirs, ours)))


def main(checkout, folder, days=24):
    ratios = []
    for path in sorted(folder.glob("cases/*.csv")):
        words = (
            "solve",
            folder / "benchmark.yaml",
            "--scenarios",
            path,
            "--set=solve.mode=two_stage",
        )
        then, now = (result["solve_seconds"] for result, _ in side_by_side(checkout, words, words))
        ratios.append(Ratio(path.stem, then / now))
    print(f"The paper's plant in two_stage, times faster: {summed_up(ratios)}", flush=True)
    words = (folder / "islands/ouessant.yaml", "--from=2016-02-01", f"--to=2016-02-{int(days):02}")
    (_, then), (_, now) = side_by_side(checkout, ("backtest", *words), ("simulate", *words))
    print(
        f"Simulating {days} days, times faster than their backtest: {then / now:.2f} ({now:.0f} s against {then:.0f} s)"
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute(), Path(sys.argv[2]).absolute(), *sys.argv[3:])
