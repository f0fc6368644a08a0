"""Seeded synthetic plants of the hard kind: several gensets and several stores."""

from dataclasses import replace

import numpy as np

from benchmarks.ordinary_plants import ordinary_case
from solver import Plant


def mixed_case(seed, scenarios=10, *, hours=24):
    """Three or four gensets, a battery and pumped hydro or a second battery. Odd seeds have fuel
    tables and both; every third a switched load; every second ramps; and every fourth the keys
    of a plant as it is built."""
    rng = np.random.default_rng([seed, 1])
    minutes = (60, 30)[seed // 4 % 2]
    case = ordinary_case(seed, scenarios, hours=hours, step_minutes=minutes, gensets=3 + seed % 2)
    site = case.plant.model_dump(exclude_unset=True)
    load_kw, (first,) = site["wind"][0]["rated_kw"], site["battery"]
    first["capacity_kwh"] = round(load_kw * rng.uniform(0.7, 2))
    if seed % 4 != 2:
        site["pumped_hydro"] = [_hydro(rng, load_kw)]
    if seed % 4:
        second = {"name": "lead", "capacity_kwh": round(load_kw * rng.uniform(1, 3))}
        second |= {"duration_h": 6, "efficiency": 0.88, "cost_per_kwh": 0.02}
        site["battery"] = [first, first | second]
    for genset in site["diesel"] if seed % 2 == 0 else ():
        genset["ramp_kw_per_h"] = round(genset["max_kw"] * rng.uniform(0.4, 0.8))
    response = site.setdefault("demand_response", {})
    owed = {"energy_kwh": round(load_kw), "max_kw": round(load_kw / 4)}
    response["energy"] = [{"name": "chargers", "shortfall_cost_per_kwh": 0.5} | owed]
    if seed % 4 == 3:
        _as_built(site, first, load_kw)
    return replace(case, plant=Plant(**site))


def _hydro(rng, load_kw):
    """A cubic metre holds about 0.4 kWh."""
    flow = load_kw * rng.uniform(0.3, 0.6) / 0.4 / 3600
    return {
        "name": "hydro",
        "head_m": 170,
        "efficiency": 0.86,
        "max_flow_m3_s": flow,
        "min_flow_m3_s": 0.2 * flow,
        "max_volume_m3": round(flow * 3600 * rng.uniform(8, 20)),
        "cost_per_kwh": 0.005,
        "switch_cost": round(load_kw / 400, 1),
        "initial_fraction": 0.5,
        "shortfall_cost_per_kwh": 0.35,
    }


def _as_built(site, battery, load_kw):
    site["pv"][0]["dc_coupled_to"] = battery["name"]
    battery |= {"inverter_kw": round(0.8 * load_kw), "standing_kw": round(load_kw / 200, 1)}
    battery["charge_taper_kw"] = {0.85: round(battery["capacity_kwh"] / 8)}
    boiler = {"name": "boiler", "max_kw": round(load_kw / 3), "value_per_kwh": 0.08}
    site["demand_response"]["surplus"] = [boiler]
    site["diesel"][-1]["test_runs"] = [{"start": "10:00", "end": "11:00"}]
    quiet = [{"start": "23:00", "end": "05:00"}]
    site["diesel"][0].update({"quiet_hours": quiet, "quiet_hours_cost_per_h": round(load_kw / 20)})


def hard_village(case):
    """A reference village with ramps on its gensets, and a second battery."""
    site = case.plant.model_dump(exclude_unset=True, include=set(Plant.model_fields))
    for genset in site["diesel"]:
        genset["ramp_kw_per_h"] = genset["max_kw"] / 2
    (first,) = site["battery"]
    second = {"name": "lead", "capacity_kwh": 300, "duration_h": 6, "efficiency": 0.88}
    site["battery"] = [first, first | second]
    return replace(case, plant=Plant(**site))
