"""What each of a battery's real limits costs the search: the same plants with it, and without."""

from dataclasses import replace

from benchmarks.ordinary import typical
from benchmarks.ordinary_plants import ordinary_case
from benchmarks.timing import Ratio, summed_up
from solver import Plant, solve

SEEDS = range(500, 504)
SECONDS = 30


def keys_for(battery):
    kw, weekly = battery["capacity_kwh"] / battery["duration_h"], {"full_charge_every_days": 7}
    return {
        "none": {},
        "a shared inverter": {"inverter_kw": 0.6 * kw},
        "a tapering charge": {"charge_taper_kw": {0.8: kw / 3, 0.95: kw / 10}},
        "losses at rest": {"standing_kw": kw / 100, "self_discharge_per_day": 0.01},
        "a full charge that is near": weekly | {"initial_days_since_full": 4},
        "a full charge that is due": weekly | {"initial_days_since_full": 6},
    }


def variants(seed):
    case = ordinary_case(seed, 10, step_minutes=60, gensets=1 + seed % 3)
    case = case.with_options(gap=0.01, time_limit_s=SECONDS, workers=1)
    site = case.plant.model_dump(exclude_unset=True)
    (battery,), (array,) = site["battery"], site["pv"]
    for name, keys in keys_for(battery).items():
        coupled = {"dc_coupled_to": battery["name"]} if "inverter_kw" in keys else {}
        plant = Plant(**site | {"battery": [battery | keys], "pv": [array | coupled]})
        yield name, replace(case, plant=plant)


def against_a_plain_battery(_cases, _folder):
    solve(ordinary_case(0, 1, hours=2, gensets=2).with_options(workers=1))
    runs = {
        f"plant {seed}": {name: typical(lambda e=e: solve(e)) for name, e in variants(seed)}
        for seed in SEEDS
    }
    for name in next(iter(runs.values())):
        ratios = [Ratio(plant, own[name][1] / own["none"][1]) for plant, own in runs.items()]
        outcomes, seconds = zip(*(own[name] for own in runs.values()), strict=True)
        print(
            f"With {name}, times as long: {summed_up(ratios, max)}; at most {max(seconds):.1f} s; "
            f"{sum(each.status == 'optimal' for each in outcomes)} of {len(outcomes)} closed; "
            f"widest gap {max(each.gap for each in outcomes):.1%}"
        )
