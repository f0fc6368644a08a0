"""PyPSA with HiGHS on one day, in an environment of its own: JSON in, JSON out.

The time covers building and solving, after a first solve has loaded everything.
"""

import json
import logging
import sys
import time
from pathlib import Path

import pypsa


def solve(plant, day, gap):
    network = pypsa.Network()
    network.set_snapshots(range(len(day["demand_kw"])))
    network.add("Bus", "island")
    network.add("Load", "demand", bus="island", p_set=day["demand_kw"])
    network.add(
        "Generator",
        "unserved",
        bus="island",
        p_nom=1e4,
        marginal_cost=plant["unserved_cost_per_kwh"],
    )
    (wind,), (battery,) = plant["wind"], plant["battery"]
    available = [kw / wind["rated_kw"] for kw in day["park_kw"]]
    network.add("Generator", "park", bus="island", p_nom=wind["rated_kw"], p_max_pu=available)
    for genset in plant["diesel"]:
        network.add(
            "Generator",
            genset["name"],
            bus="island",
            committable=True,
            p_nom=genset["max_kw"],
            p_min_pu=genset["min_kw"] / genset["max_kw"],
            marginal_cost=genset["cost_per_kwh"],
            stand_by_cost=genset["cost_per_h"],
            start_up_cost=genset["start_cost"],
            min_up_time=genset["min_up_h"],
            up_time_before=0,
        )
    network.add(
        "StorageUnit",
        "battery",
        bus="island",
        p_nom=battery["capacity_kwh"] / battery["duration_h"],
        max_hours=battery["duration_h"],
        efficiency_store=battery["efficiency"],
        efficiency_dispatch=battery["efficiency"],
        state_of_charge_initial=battery["initial_fraction"] * battery["capacity_kwh"],
    )
    options = {"mip_rel_gap": gap, "output_flag": False}
    network.optimize(solver_name="highs", io_api="direct", solver_options=options)
    return float(network.objective)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    path = Path(sys.argv[1])
    jobs, results = json.loads(path.read_text()), []
    solve(*jobs[0])
    for job in jobs:
        began = time.perf_counter()
        results.append([solve(*job), time.perf_counter() - began])
    path.write_text(json.dumps({"version": pypsa.__version__, "results": results}))
