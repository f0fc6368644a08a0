"""skerry on ordinary plants, against a plain model on the quicker of HiGHS and SCIP.

Each side has one core. A baseline that has not closed its gap is stopped at the limit, so its time
is a floor. SKERRY_BENCHMARK_SECONDS in the environment sets that limit, for both sides.
"""

import csv
import math
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from benchmarks.ordinary_plants import ordinary_case
from benchmarks.plain_fleet import SOLVERS, solve_plain_fleet
from benchmarks.timing import Ratio, summed_up, timed
from solver import Case, Scenarios, solve
from tasks.ingest.scenario_table import read_scenario_table
from tasks.site.load import load_site

ISLANDS = Path(__file__).resolve().parents[2] / "shared/reference/islands"
SECONDS = float(os.environ.get("SKERRY_BENCHMARK_SECONDS", 60))
SEEDS = {1: (201, 202, 203), 10: (204, 205)}


def cases():
    """By name: the case with its gap, and any bracket that is known for it."""
    found = {}
    rows = (
        csv.DictReader((ISLANDS / "bounds.csv").read_text().splitlines())
        if ISLANDS.is_dir()
        else ()
    )
    for row in rows:
        site = load_site(ISLANDS / f"{row['site']}.yaml", with_sources=False).site
        keys = {
            "columns": site.columns,
            "timezone": site.timezone,
            "step_minutes": site.step_minutes,
        }
        table = read_scenario_table(ISLANDS / "cases" / f"{row['case']}.csv", **keys)
        days = Scenarios(
            table.ids, table.probability / table.probability.sum(), table.times, table.values
        )
        bracket = float(row["lower_bound"]), float(row["best_cost"])
        found[row["case"]] = Case(site, days).with_options(gap=float(row["gap"])), bracket
    for count, seeds in SEEDS.items():
        for seed in seeds:
            case = ordinary_case(seed, count).with_options(gap=0.001 if count == 1 else 0.005)
            found[f"plant {seed}"] = case, (-math.inf, math.inf)
    return found


def measure(name):
    case, (least, best) = cases()[name]
    case = case.with_options(workers=1, time_limit_s=SECONDS)
    solve(ordinary_case(0, 1, hours=2, gensets=2).with_options(workers=1))
    outcome, seconds = timed(lambda: solve(case))
    assert outcome.objective >= least - 0.05 and outcome.bound <= best + 0.05, name
    first, first_s = timed(lambda: solve(case.with_options(gap=0.5)))
    plain, limit = [], SECONDS
    for solver in sorted(SOLVERS):
        plain.append(solve_plain_fleet(case, solver, gap=case.options.gap, seconds=limit))
        limit = min(limit, plain[-1][2])
    cheapest, is_done = min(each[0] for each in plain), any(each[1] for each in plain)
    assert cheapest >= outcome.bound - 0.05, name
    print(
        f"  {name} ({len(case.plant.diesel)} gensets, {case.steps} steps): {outcome.objective:.2f}, "
        f"gap {outcome.gap:.2%}, in {seconds:.1f} s; first plan {first.objective:.2f} in {first_s:.1f} s; "
        f"plain {cheapest:.2f}, {'closed' if is_done else 'open'} at {limit:.1f} s",
        flush=True,
    )
    return {
        "one": len(case.scenarios.ids) == 1,
        "closed": outcome.status == "optimal",
        "speed": Ratio(name, limit / seconds, not is_done),
        "first speed": Ratio(name, limit / first_s),
        "first cost": Ratio(name, first.objective / cheapest),
    }


def _on_own_core(cores):
    os.sched_setaffinity(0, [cores.get()])


def against_plain_fleet(_cases, _folder):
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    context, every = get_context("spawn"), sorted(os.sched_getaffinity(0))
    cores = context.Queue()
    for core in every:
        cores.put(core)
    with ProcessPoolExecutor(len(every), context, partial(_on_own_core, cores)) as processes:
        rows = list(processes.map(measure, cases()))
    for is_one, label in ((True, "One scenario"), (False, "Ten scenarios")):
        own = [row for row in rows if row["one"] == is_one]
        closed = [row["speed"] for row in own if row["closed"]]
        print(
            f"{label}: {len(closed)} of {len(own)} closed; on those, times faster: {summed_up(closed)}"
        )
    print(f"A first plan, times sooner: {summed_up([row['first speed'] for row in rows])}")
    costs = [row["first cost"] for row in rows]
    print(
        f"Its cost over the plain model's last: {', '.join(f'{each.value - 1:+.2%}' for each in costs)}"
    )
