"""The results of docs/simulation.md.

    python -m benchmarks.operation FOLDER [islands] [margins] [one_forecast] [paper] [--workers=N]

The folder holds reference/islands/ and data/. Finished work is kept in SKERRY_HOME, and resumed.
"""

import json
import subprocess
import sys
from pathlib import Path

from benchmarks.el_hierro import periods

YEARS = {"el-hierro": 2017, "ouessant": 2016}
NO_ERRORS = (
    "{draws: 1, keep: 1, errors: settings, relative_sigma: {ghi: 0, temp: 0, wind: 0, demand: 0}}"
)
PAPER = Path(__file__).parents[1] / "data/sites/paper.yaml"


def simulate(label, site, spans, *words):
    command = [sys.executable, "-m", "flows.cli", "simulate", str(site), "--json", *words]
    command += [word for first, last in spans for word in (f"--from={first}", f"--to={last}")]
    result = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    print(f"{label}: {result['days_compared']} days; {result['sites'][0]['rule_settings']}")
    for policy, figures in result["policies"].items():
        shown = {k: round(v, 3) if isinstance(v, float) else v for k, v in figures.items()}
        print(f"  {policy}: {shown}", flush=True)


def on_islands(folder, label, *words):
    for name, year in YEARS.items():
        site = folder / "reference/islands" / f"{name}.yaml"
        simulate(f"{name}, {label}", site, periods(year), *words)


def islands(folder, *more):
    on_islands(folder, "as given", *more)


def margins(folder, *more):
    """Rules that keep more in store than the reserve needs. The best is picked in hindsight."""
    for margin in (3, 6, 12):
        words = [f"--set=simulate.reserve_margin={margin}", "--policy=load_following", *more]
        on_islands(folder, f"margin {margin}", *words)


def one_forecast(folder, *more):
    on_islands(folder, "one forecast", f"--set=scenarios={NO_ERRORS}", "--policy=day_ahead", *more)


def paper(folder, *more):
    """St Thomas's typical weather, and El Hierro's demand scaled to about 130 kW."""
    demand = "timezone: Atlantic/Canary, column: demand, unit: MW, align: wall_clock, scale: 0.025"
    settings = [
        f"weather={{path: {folder}/data/noaa/tmy3/st_thomas_785430.csv, use: history}}",
        f"demand={{path: {folder}/data/ree/el-hierro, use: history, {demand}}}",
        "solve={gap: 0.01, time_limit_s: 200}",
        "unserved_cost_per_kwh=10",
        "dump_cost_per_kwh=0.1",
    ]
    words, june = [f"--set={each}" for each in settings] + [*more], [("2017-06-01", "2017-06-30")]
    policies = [f"--policy={each}" for each in ("load_following", "day_ahead", "foresight")]
    simulate("paper", PAPER, june, *words, *policies)
    simulate(
        "paper, one forecast",
        PAPER,
        june,
        *words,
        f"--set=scenarios={NO_ERRORS}",
        "--policy=day_ahead",
    )


PARTS = {each.__name__: each for each in (islands, margins, one_forecast, paper)}

if __name__ == "__main__":
    options = [word for word in sys.argv[2:] if word.startswith("--")]
    for part in [word for word in sys.argv[2:] if word not in options] or PARTS:
        PARTS[part](Path(sys.argv[1]).absolute(), *options)
