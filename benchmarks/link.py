"""The results of docs/link.md: six weeks of an emulated plant under the link.

    python -m benchmarks.link FOLDER [ouessant] [el-espino] [--from=DATE]

The folder holds reference/islands/ and data/. Ouessant's crew follows the advice, and at El Espino
the link acts on a Victron GX. `--from` gives one other fortnight, on which to try a change.
"""

import json
import subprocess
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import duckdb
import numpy as np
from scipy.special import stdtrit

from benchmarks.scale import SKERRY
from solver import Case, solve
from solver.engine.loads import Loads
from solver.guidance.days_ahead import with_end_values
from solver.guidance.guide import bare_guidance, needs_plan
from solver.live.controller import LiveController
from solver.policies.makes import panel_settings
from solver.tuning.backstop import backstop
from tasks.link.emulator import Emulator
from tasks.past.record import Past
from tasks.scenarios.reduce import reduce
from tasks.simulate.forecast import forecast_day
from tasks.site.day import day_of
from tasks.site.load import load_site
from tasks.site.model import stored_energy_value
from tasks.study.rules import TEXTBOOK_RULES, rules_of
from tests.closed_loop import Loop
from tests.venus import Village

DAYS, EVERY_S = 14, 10
LOST, POWER_NOISE, LEVEL_NOISE = 0.01, 0.02, 0.001
ACTING = "link={mqtt: {host: 127.0.0.1}, preset: victron, control: act}"
CASES = {
    "ouessant": (["2016-04-04", "2016-07-04", "2016-10-10"], []),
    "el-espino": (
        ["2016-05-09", "2016-08-08", "2016-11-07"],
        ["controller={panel: victron}", "simulate.step_minutes=5", ACTING],
    ),
}


def guidance_for(past, day):
    """As that day's run would have made it."""
    site, plan = past.site, None
    forecast = forecast_day(site, day_of(site, day), past.known(day))
    case = Case(site, forecast.draws, site.solve)
    if needs_plan(site):
        case = Case(site, reduce(site, forecast.draws).scenarios, site.solve)
        plan = solve(with_end_values(case, forecast.after)).plan
    return bare_guidance(case, plan, forecast.draws, forecast.after)[0]


def noisy_loads(day, site, rng):
    record = day.fine
    for step, begins in enumerate(record.times):
        for second in range(0, 60 * site.acting_minutes, EVERY_S):
            loads = {k: v[0, step] * rng.normal(1, POWER_NOISE) for k, v in record.values.items()}
            yield begins + timedelta(seconds=second + EVERY_S), loads


def advised(past, _home, rng):
    """By day: the cost so far, the level, the starts, the kWh lost and the ticks with no advice."""
    site, advice, heard, silent = past.site, None, {}, 0
    plant = Emulator(site, site.stores[0].initial_fraction)
    live = LiveController(site, every_s=EVERY_S)
    for day in past.measured_days():
        live.take_up(site, guidance_for(past, day.date))
        for time, loads in noisy_loads(day, site, rng):
            for name, value in plant.step(EVERY_S, loads, advice).items():
                error = POWER_NOISE * abs(value) if name.endswith("_kw") else LEVEL_NOISE
                if rng.random() > LOST or name not in heard:
                    heard[name] = rng.normal(value, error)
            said = live.advise(time - timedelta(seconds=1), heard)
            silent += said.source == "none"
            advice = said.to_dict() if said.source != "none" and rng.random() > LOST else advice
        totals = plant.totals
        yield totals["cost"], plant.fraction, totals["starts"], totals["lost_kwh"], silent


def acted(past, home, rng):
    site, days, cost, silent = past.site, past.measured_days(), 0, 0
    (genset,), (store,) = site.diesel, site.battery
    plant = Village(
        *(store.initial_fraction, store.capacity_kwh, 1 - store.depth_of_discharge),
        *(store.tank.discharger.max_kw, store.efficiency, genset.min_kw, genset.max_kw),
    )
    most_kw = max(Loads.of(site, each.fine).net.max() for each in days)
    settings = panel_settings(backstop(site, most_kw), site)
    loop = Loop(site, home, plant, settings, days[0].fine.times[0] - timedelta(seconds=1))
    loop.gx.meter = lambda path, value: (
        value and value * rng.normal(1, POWER_NOISE * ("Power" in path))
    )
    for day in days:
        loop.controller.take_up(site, guidance_for(past, day.date))
        for _, loads in noisy_loads(day, site, rng):
            plant.load_kw, plant.sun_kw = loads["demand_kw"], loads["solar_kw"]
            loop.run(EVERY_S)
            silent += loop.advice.source == "none"
        cost = genset.cost_per_h * loop.gx.running_h + genset.cost_per_kwh * plant.genset_kwh
        cost += genset.start_cost * loop.gx.starts + store.cost_per_kwh * plant.through_kwh
        cost += site.dump_cost_per_kwh * plant.dumped_kwh
        yield cost, plant.level, loop.gx.starts, plant.lost_kwh, silent


def simulated(file, firsts, home):
    """By policy: each day's net cost."""
    words = [str(file.path), f"--home={home}", *(f"--set={each}" for each in file.overrides)]
    words += [f"--policy={each}" for each in (*rules_of(file.site), "day_ahead")]
    words += [w for e in firsts for w in (f"--from={e}", f"--to={e + timedelta(DAYS - 1)}")]
    ran = subprocess.run([*SKERRY, "simulate", *words, "--json"], check=True, capture_output=True)
    query = """SELECT cost - ? * stored_kwh_change AS net_cost
        FROM simulation_days WHERE policy = ? ORDER BY day"""
    worth = stored_energy_value(file.site)
    with duckdb.connect(home / "skerry.duckdb", read_only=True) as store:
        return {
            policy: store.execute(query, [worth, policy]).fetchnumpy()["net_cost"]
            for policy in json.loads(ran.stdout)["policies"]
        }


def share_kept(rule, best, link):
    """With its 95 % interval, as a ratio of sums over weeks."""
    kept, saved = ((rule - each).reshape(-1, 7).sum(axis=1) for each in (link, best))
    share, weeks = kept.sum() / saved.sum(), len(kept)
    error = (kept - share * saved).std(ddof=1) / weeks**0.5 / saved.mean()
    reach = stdtrit(weeks - 1, 0.975) * error
    return f"{share:.0%} ({share - reach:.0%} to {share + reach:.0%})"


def measure(folder, name, firsts):
    file = load_site(folder / f"reference/islands/{name}.yaml", CASES[name][1])
    firsts, site = [date.fromisoformat(each) for each in firsts or CASES[name][0]], file.site
    store, daily, counts, rng = site.stores[0], [], np.zeros(3), np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as scratch:
        costs = simulated(file, firsts, home := Path(scratch))
        for first in firsts:
            past = Past(file, first, first + timedelta(DAYS - 1), home)
            rows = np.array([*(acted if site.link else advised)(past, home / str(first), rng)])
            gained_kwh = (rows[:, 1] - store.initial_fraction) * store.tank.capacity_kwh
            daily += [*np.diff(rows[:, 0] - stored_energy_value(site) * gained_kwh, prepend=0)]
            counts += rows[-1, 2:]
    rule = min(costs.keys() & {*TEXTBOOK_RULES}, key=lambda each: costs[each].sum())
    print(name, {policy: round(each.sum(), 1) for policy, each in costs.items()})
    print(f"  the link: {sum(daily):,.1f}; starts, kWh lost and ticks with no advice: {counts}")
    for each in (rule, "tuned"):
        kept = share_kept(costs[each], costs["day_ahead"], np.array(daily))
        print(f"  of day_ahead's saving on {each}, it keeps {kept}", flush=True)


if __name__ == "__main__":
    given = [word.removeprefix("--from=") for word in sys.argv[2:] if word not in CASES]
    for case in [word for word in sys.argv[2:] if word in CASES] or CASES:
        measure(Path(sys.argv[1]).absolute(), case, given)
