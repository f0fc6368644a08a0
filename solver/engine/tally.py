"""Many settings, draws or plant sizes in one call, for a search. No trace is kept or verified."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats
from solver.engine.engine import Engine, Policy
from solver.engine.loads import Loads
from solver.engine.machines import Lanes
from solver.engine.request import Request
from solver.inputs.scenarios import Scenarios
from solver.inputs.state import State
from solver.milp.pool import default_workers
from solver.plant import Plant


class Run(NamedTuple):
    """One request on one plant, for each row of the loads."""

    engine: Engine
    request: Request
    loads: Loads
    start: Lanes


class Totals(NamedTuple):
    """By run, row and stop: the sums so far, which are those that a trace would have."""

    cost: Floats
    unserved_kwh: Floats
    fuel_l: Floats
    quiet_h: Floats
    stored_kwh_change: Floats


def tally(runs: Sequence[Run], stops: Sequence[int | None] = (None,)) -> Totals:
    """The runs share all the cores, since compiled code leaves other threads free to go on."""

    def totals(run: Run) -> list[list[Floats]]:
        lanes, found = run.start.copies(len(run.loads.kw)), []
        for steps in map(slice, (0, *stops), stops):
            run.engine.run(lanes, run.request, run.loads.kw, steps)
            gained = lanes.stores["fraction"] - run.start.stores["fraction"]
            sums = (lanes.buses[key] - run.start.buses[key] for key in Totals._fields[:-1])
            found.append([*sums, gained @ run.start.stores["full_kwh"][0]])
        return found

    with ThreadPoolExecutor(default_workers()) as threads:
        found = list((threads.map if len(runs) > 1 else map)(totals, runs))
    return Totals(*np.transpose(found, (2, 0, 3, 1)))


def totals_of(
    plant: Plant,
    policies: Sequence[Policy],
    record: Scenarios,
    state: State,
    stops: Sequence[int | None] = (None,),
) -> Totals:
    engine, loads = Engine.of(plant, record.times), Loads.of(plant, record)
    start = engine.start(state)
    return tally(
        [Run(engine, each.request(engine, state), loads, start) for each in policies], stops
    )


def cheapest(
    plant: Plant, policies: Sequence[Policy], record: Scenarios, state: State, value_per_kwh: float
) -> int:
    """Which policy costs least, net of the energy put by. Of equal ones, the first."""
    totals = totals_of(plant, policies, record, state)
    net_costs = (totals.cost - value_per_kwh * totals.stored_kwh_change)[..., 0]
    return int((net_costs @ record.probability).round(6).argmin())
