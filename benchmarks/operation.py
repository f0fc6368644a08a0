"""The results of docs/simulation.md and docs/tune.md.

    python -m benchmarks.operation FOLDER [PART ...] [--workers=N]

The parts are islands, el_espino, rye, windy, one_forecast, paper and tune. The folder holds
reference/islands/ and data/. Finished simulations are kept in SKERRY_HOME, and resumed.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.el_hierro import periods
from benchmarks.forecast_skill import issued_weather
from benchmarks.scale import SKERRY, peak_memory
from benchmarks.timing import timed
from tasks.study.rules import RULES

YEARS = {"el-hierro": 2017, "ouessant": 2016}
NO_ERRORS = (
    "{draws: 1, keep: 1, errors: settings, relative_sigma: {ghi: 0, temp: 0, wind: 0, demand: 0}}"
)
PAPER = Path(__file__).parents[1] / "data/sites/paper.yaml"


def simulate(label, site, spans, *words):
    command = [*SKERRY, "simulate", str(site), "--json", *words]
    command += [word for first, last in spans for word in (f"--from={first}", f"--to={last}")]
    result = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    print(f"{label}: {result['days_compared']} days; the best rule is {result['best_rule']}")
    for policy, figures in result["policies"].items():
        shown = {k: round(v, 3) if isinstance(v, float) else v for k, v in figures.items()}
        print(f"  {policy}: {shown}", flush=True)


def policies(*names):
    return [f"--policy={each}" for each in names]


def on_islands(folder, label, *words):
    for name, year in YEARS.items():
        site = folder / "reference/islands" / f"{name}.yaml"
        simulate(f"{name}, {label}", site, periods(year), *words)


def islands(folder, *more):
    on_islands(folder, "as given", *more)


def espino_with(folder, start, stop, panel="accepts: on_off"):
    """Nobody has published its real panel or settings, so these are guesses."""
    keys = f"{{{panel}, start_below_fraction: {start}, stop_above_fraction: {stop}}}"
    return str(folder / "reference/islands/el-espino.yaml"), f"--set=controller={keys}"


def el_espino(folder, *more):
    span, fine = [("2016-05-01", "2016-12-31")], "--set=simulate.step_minutes=5"
    others = ("load_following", "cycle_charging", "tuned", "sheet", "day_ahead", "foresight")
    for start, stop, names in ((0.6, 0.9, ()), (0.55, 0.8, others)):
        site, keys = espino_with(folder, start, stop, "panel: victron")
        words = [keys, fine, *policies("as_set", *names), *more]
        simulate(f"el-espino, set to {start} and {stop}", site, span, *words)


def rye(folder, *more):
    data = folder / "data/rye"
    words = [f"--set={each}.path={data}/meters.csv" for each in ("series.solar", "series.turbine")]
    words += [f"--set=demand.path={data}/meters.csv", f"--set=weather.path={data}/weather.csv"]
    rules = [each for each in RULES if each not in ("as_set", "tuned_margin")]
    words += policies(*rules, "sheet", "day_ahead", "foresight")
    simulate("rye", Path(__file__).with_name("rye.yaml"), periods(2020), *words, *more)


def windy(folder, *more):
    """What a real day-ahead wind forecast is worth."""
    site, span = folder / "reference/islands/windy.yaml", [("2016-02-01", "2016-12-30")]
    weather = f"--set=weather={json.dumps(issued_weather(folder / 'data'))}"
    rules = policies("load_following", "cycle_charging", "combined_dispatch", "tuned_margin")
    simulate("windy, from history", site, span, *rules, *policies("day_ahead"), *more)
    simulate("windy, with forecasts", site, span, weather, *rules, *policies("day_ahead"), *more)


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
    names = ("load_following", "tuned", "sheet", "day_ahead", "foresight")
    simulate("paper", PAPER, june, *words, *policies(*names))


def tune(folder, *_):
    """A year of five-minute readings, against one day's plan for the same site."""
    site = espino_with(folder, 0.55, 0.8)
    commands = {"tune": ["tune", *site], "run": ["run", *site, "--date=2016-12-20"]}
    with tempfile.TemporaryDirectory() as home:
        subprocess.run([*SKERRY, *commands["tune"], f"--home={home}"], check=True)
        rounds = [
            {
                name: timed(lambda words=words: peak_memory([*SKERRY, *words, f"--home={home}"]))
                for name, words in commands.items()
            }
            for _ in range(3)
        ]
    for name in commands:
        own, whole = (median(each[name][0][n] for each in rounds) for n in range(2))
        seconds = median(each[name][1] for each in rounds)
        print(f"{name}: {seconds:.1f} s; {own} MB, and {whole} MB with its server and solvers")
    print(f"tune takes {median(e['tune'][1] / e['run'][1] for e in rounds):.2f} runs' time")


PARTS = {
    each.__name__: each for each in (islands, el_espino, rye, windy, one_forecast, paper, tune)
}

if __name__ == "__main__":
    options = [word for word in sys.argv[2:] if word.startswith("--")]
    for part in [word for word in sys.argv[2:] if word not in options] or PARTS:
        PARTS[part](Path(sys.argv[1]).absolute(), *options)
