"""skerry on ordinary and on mixed plants, against a plain model on the quicker of HiGHS and SCIP.

Each side has one core. A baseline that has not closed its gap is stopped at the limit, so its time
is a floor. SKERRY_BENCHMARK_SECONDS in the environment sets that limit. On mixed plants skerry has its
own default limit.
"""

import csv
import math
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.mixed_plants import hard_village, mixed_case
from benchmarks.ordinary_plants import ordinary_case
from benchmarks.plain_fleet import SOLVERS, solve_plain_fleet
from benchmarks.timing import Ratio, summed_up, timed
from solver import AssetState, Case, Scenarios, solve
from tasks.ingest.scenario_table import read_scenario_table
from tasks.site.load import load_site

ISLANDS = Path(__file__).resolve().parents[2] / "shared/reference/islands"
SECONDS = float(os.environ.get("SKERRY_BENCHMARK_SECONDS", 60))
SEEDS = range(301, 307)
MIXED_SEEDS = range(400, 408)
"""None was looked at while the solver was tuned."""
REPLAN_H = 3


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
    for seed in SEEDS:
        for count, gap in ((1, 0.001), (10, 0.005)):
            case = ordinary_case(seed, count, step_minutes=(60, 30, 15)[seed // 2 % 3])
            found[f"plant {seed} x{count}"] = case.with_options(gap=gap), (-math.inf, math.inf)
    return found


def mixed_cases():
    found = {f"mixed {seed}": mixed_case(seed) for seed in MIXED_SEEDS}
    if village := cases().get("village"):
        found["village with ramps and two batteries"] = hard_village(village[0])
    return {name: (e.with_options(gap=0.01), (-math.inf, math.inf)) for name, e in found.items()}


def rest_of_day(outcome):
    """The case a few hours in, from where the plan leaves the plant. Switched loads keep their orders."""
    case, first = outcome.case, outcome.case.steps_in(REPLAN_H)
    so_far = replace(outcome, case=case.with_options(lookahead_h=case.hours * (case.steps - first)))
    state, held = so_far.end_state(), {}
    for each in (*case.plant.demand_response.energy, *case.plant.demand_response.switched):
        drawn = -case.scenarios.probability @ outcome.plan.values[each.name]["power_kw"][:, :first]
        state[each.name] = AssetState(delivered_kwh=case.hours * drawn.sum())
    for each in case.plant.demand_response.switched:
        before, held[each.name] = np.split(outcome.orders[each.name], [first])
        state[each.name] = replace(state[each.name], is_on=bool(before[-1]))
    return replace(case, scenarios=case.scenarios.during(slice(first, None)), state=state), held


def typical(work):
    """A result and its time: the median of three, where that is quick."""
    result, seconds = timed(work)
    return result, seconds if seconds > 3 else median([seconds, timed(work)[1], timed(work)[1]])


def against_plain(case):
    """The cheapest plan that either solver finds, whether one closed, and the quicker one's time."""
    found, limit = [], SECONDS
    for solver in sorted(SOLVERS):
        run = partial(solve_plain_fleet, case, solver, gap=case.options.gap, seconds=limit)
        result, seconds = typical(run)
        found.append(result)
        limit = min(limit, seconds)
    return min(each[0] for each in found), any(each[1] for each in found), limit


def measure(every, name):
    case, (least, best) = every()[name]
    case = case.with_options(workers=1, **{"time_limit_s": SECONDS} if every is cases else {})
    solve(ordinary_case(0, 1, hours=2, gensets=2).with_options(workers=1))
    outcome, seconds = typical(lambda: solve(case))
    assert outcome.objective >= least - 0.05 and outcome.bound <= best + 0.05, name
    cheapest, is_done, limit = against_plain(case)
    assert cheapest >= outcome.bound - 0.05, name
    first, first_s = typical(lambda: solve(case.with_options(gap=0.5)))
    if first.objective > 1.002 * cheapest or seconds < first_s:
        first, first_s = outcome, seconds
    revised, replan_s = typical(partial(solve, *rest_of_day(outcome)))
    print(
        f"  {name} ({len(case.plant.diesel)} gensets, {case.steps} steps): {outcome.objective:.2f}, "
        f"gap {outcome.gap:.2%}, in {seconds:.2f} s; good plan {first.objective:.2f} in {first_s:.2f} s; "
        f"re-plan to {revised.gap:.2%} in {replan_s:.2f} s; "
        f"plain {cheapest:.2f}, {'closed' if is_done else 'open'} at {limit:.2f} s",
        flush=True,
    )
    return {
        "one": len(case.scenarios.ids) == 1,
        "closed": outcome.status == "optimal",
        # A day that skerry leaves open counts as if it had used the whole limit.
        "speed": Ratio(
            name,
            limit / (seconds if outcome.status == "optimal" else max(seconds, SECONDS)),
            not is_done,
        ),
        "good plan, times sooner than the limit": Ratio(name, SECONDS / first_s),
        "good plan, times sooner than the plain model ends": Ratio(name, limit / first_s),
        "good plan, its cost over the plain model's": Ratio(name, first.objective / cheapest),
        "re-plan, times faster than the day's solve": Ratio(name, seconds / replan_s),
        "re-plan, in seconds": Ratio(name, replan_s),
    }


def _on_own_core(cores):
    os.sched_setaffinity(0, [cores.get()])


def against_plain_fleet(_cases, _folder, every=cases):
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    context, own = get_context("spawn"), sorted(os.sched_getaffinity(0))
    cores = context.Queue()
    for core in own:
        cores.put(core)
    with ProcessPoolExecutor(len(own), context, partial(_on_own_core, cores)) as processes:
        rows = list(processes.map(partial(measure, every), every()))
    for is_one, label in ((True, "One scenario"), (False, "Ten scenarios")):
        own = [row for row in rows if row["one"] == is_one]
        closed, speeds = sum(row["closed"] for row in own), [row["speed"] for row in own]
        if own:
            print(f"{label}: {closed} of {len(own)} closed; times faster: {summed_up(speeds)}")
    for key in [key for key in rows[0] if "," in key]:
        ratios = [row[key] for row in rows if row[key].value]
        print(f"A {key}: {summed_up(ratios, min if 'times' in key else max)}")
