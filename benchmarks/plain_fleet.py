"""A plain two-stage model of an ordinary plant, as a careful modeller would first write it.

It has the usual rows for starts and minimum times, one binary for each store's direction, and fuel
tables by segments that fill in order. It takes renewables as series, and priced end targets. Of the
keys for plants as they are built, it has those that mixed_plants.py uses.
"""

import math
import time
from itertools import pairwise

import numpy as np
from ortools.linear_solver import linear_solver_pb2 as messages
from ortools.linear_solver import pywraplp

SOLVERS = {
    "scip": (messages.MPModelRequest.SCIP_MIXED_INTEGER_PROGRAMMING, "limits/gap = {}"),
    "highs": (
        messages.MPModelRequest.HIGHS_MIXED_INTEGER_PROGRAMMING,
        "mip_rel_gap={}\nthreads=1\noutput_flag=false",
    ),
}


def solve_plain_fleet(case, solver, *, gap, seconds):
    """Its objective, whether it reached the gap, and the time, on the solver's own defaults."""
    began, m = time.perf_counter(), pywraplp.Solver.CreateSolver("SCIP")
    plant = case.plant
    orders = {each.name: _commitment(m, case, each) for each in plant.diesel}
    for each in plant.demand_response.switched:
        orders[each.name] = _switching(m, case, each)
    starts = m.Sum(g.start_cost * start for g in plant.diesel for start in orders[g.name][1])
    shares = enumerate(case.scenarios.probability)
    m.Minimize(starts + m.Sum(float(share) * _scenario(m, case, n, orders) for n, share in shares))
    kind, settings = SOLVERS[solver]
    request = messages.MPModelRequest(
        solver_type=kind,
        solver_time_limit_seconds=seconds,
        solver_specific_parameters=settings.format(gap),
    )
    m.ExportModelToProto(request.model)
    response = messages.MPSolutionResponse()
    pywraplp.Solver.SolveWithProto(request, response)
    is_done = response.status == messages.MPSOLVER_OPTIMAL
    objective = response.objective_value if response.variable_value else math.inf
    return objective, is_done, time.perf_counter() - began


def _commitment(m, case, genset):
    is_on = [m.BoolVar("") for _ in range(case.steps)]
    starts, stops = ([m.NumVar(0, 1, "") for _ in is_on] for _ in range(2))
    up, down = (max(case.steps_in(hours), 1) for hours in (genset.min_up_h, genset.min_down_h))
    before = is_on[0] if genset.initial_on is None else int(genset.initial_on)
    least_h = genset.min_up_h if genset.initial_on else genset.min_down_h
    held = 0 if genset.initial_hours is None else case.steps_in(least_h - genset.initial_hours)
    for t, now in enumerate(is_on):
        m.Add(now - (is_on[t - 1] if t else before) == starts[t] - stops[t])
        m.Add(m.Sum(starts[max(t - up + 1, 0) : t + 1]) <= now)
        m.Add(m.Sum(stops[max(t - down + 1, 0) : t + 1]) <= 1 - now)
        if t < held:
            m.Add(now == before)
        if genset.is_tested(case.scenarios.times[t], case.plant):
            m.Add(now == 1)
    return is_on, starts


def _switching(m, case, load):
    is_on, up = [m.BoolVar("") for _ in range(case.steps)], max(case.steps_in(load.min_up_h), 1)
    starts = [m.NumVar(0, int(t + up <= case.steps), "") for t in range(case.steps)]
    m.Add(m.Sum(is_on) == case.steps_in(load.hours))
    for t, now in enumerate(is_on):
        m.Add(starts[t] >= now - (is_on[t - 1] if t else 0))
        m.Add(m.Sum(starts[max(t - up + 1, 0) : t + 1]) <= now)
    return is_on, starts


def _output(m, plant, genset, is_on):
    """A genset's power, and its cost for an hour."""
    loads = np.linspace(
        genset.min_kw, genset.max_kw, 1 + (genset.fuel_segments if genset.cost_per_kw2_h else 1)
    )
    litres = 0
    if table := genset.fuel_curve_l_per_h:
        loads, litres = np.transpose(sorted(table.items()))
    costs = genset.cost_per_h + genset.cost_per_kwh * loads + genset.cost_per_kw2_h * loads**2
    costs = costs + (plant.fuel_price_per_l or 0) * litres
    widths, slopes = np.diff(loads).tolist(), (np.diff(costs) / np.diff(loads)).tolist()
    parts = [m.NumVar(0, width, "") for width in widths]
    is_convex = all(low <= high + 1e-12 for low, high in pairwise(slopes))
    gates = [is_on, *(is_on if is_convex else m.BoolVar("") for _ in parts[1:])]
    for n, part in enumerate(parts):
        m.Add(part <= widths[n] * gates[n])
        if n and not is_convex:
            m.Add(parts[n - 1] >= widths[n - 1] * gates[n])
    power = float(loads[0]) * is_on + m.Sum(parts)
    return power, float(costs[0]) * is_on + m.Sum(a * b for a, b in zip(slopes, parts, strict=True))


def _ramp(m, genset, dt, now, before):
    """Each is a power, and whether it is on."""
    ramp = genset.ramp_kw_per_h * dt
    jump = max(ramp, genset.min_kw)
    for (kw, on), (other_kw, other_on) in ((now, before), (before, now)):
        m.Add(kw - other_kw <= ramp * other_on + jump * (on - other_on))


def _machine(m, machine, power, is_on, was_on):
    """Returns the cost of switching it."""
    m.Add(power >= machine.min_kw * is_on)
    if was_on is None or not machine.switch_cost:
        return 0
    switched = m.NumVar(0, 1, "")
    m.Add(switched >= is_on - was_on)
    m.Add(switched >= was_on - is_on)
    return machine.switch_cost * switched


def _charging_hours(m, tank, level):
    """From empty to that level, by segments that fill in order."""
    widths, hours = np.diff(tank.taper, axis=0).T.tolist()
    parts = [m.NumVar(0, width, "") for width in widths]
    m.Add(m.Sum(parts) == level)
    for n in range(1, len(parts)):
        gate = m.BoolVar("")
        m.Add(parts[n] <= widths[n] * gate)
        m.Add(parts[n - 1] >= widths[n - 1] * gate)
    return m.Sum(part * h / kwh for part, h, kwh in zip(parts, hours, widths, strict=True))


def _scenario(m, case, row, orders):
    plant, dt, reserve, costs = case.plant, case.hours, case.plant.reserve, []
    day = {name: table[row].tolist() for name, table in case.scenarios.values.items()}
    levels = {each.name: each.initial_fraction * each.tank.capacity_kwh for each in plant.stores}
    served = {each.name: [] for each in plant.demand_response.energy}

    last = {
        e.name: float(np.interp(levels[e.name], *np.transpose(e.tank.taper)))
        for e in plant.stores
        if e.tank.taper
    }

    def priced(price):
        amount = m.NumVar(0, 0 if price is None else m.infinity(), "")
        costs.append(dt * (price or 0) * amount)
        return amount

    for t, demand in enumerate(day["demand_kw"]):
        available = [min(day[f"{each.name}_kw"][t], each.rated_kw) for each in plant.renewables]
        green = [m.NumVar(0, kw, "") for kw in available]
        supply, headroom = (
            [*green, priced(plant.unserved_cost_per_kwh), -priced(plant.dump_cost_per_kwh)],
            [],
        )
        for genset in plant.diesel:
            is_on = orders[genset.name][0][t]
            power, hourly = _output(m, plant, genset, is_on)
            costs.append(dt * (hourly + genset.surcharge(case.scenarios.times[t], plant) * is_on))
            if t and genset.ramp_kw_per_h:
                _ramp(m, genset, dt, (power, is_on), last[genset.name])
            last[genset.name] = power, is_on
            supply.append(power)
            headroom.append(genset.max_kw * is_on - power)
        for store in plant.stores:
            tank, before, is_charging = store.tank, levels[store.name], m.BoolVar("")
            most_in, most_out = tank.charger.max_kw, tank.discharger.max_kw
            if plant.coordination.renewable_charging_only:
                most_in = min(most_in, max(sum(available) - demand, 0))
            charge, discharge, offer = (m.NumVar(0, kw, "") for kw in (most_in, most_out, most_out))
            level = levels[store.name] = m.NumVar(tank.floor_kwh, tank.capacity_kwh, "")
            m.Add(charge <= most_in * is_charging)
            is_discharging = 1 - is_charging
            if tank.discharger.has_state:
                is_discharging = m.BoolVar("")
                m.Add(is_charging + is_discharging <= 1)
                for machine, power, is_on, side in (
                    (tank.charger, charge, is_charging, "in"),
                    (tank.discharger, discharge, is_discharging, "out"),
                ):
                    costs.append(_machine(m, machine, power, is_on, last.get((store.name, side))))
                    last[store.name, side] = is_on
            m.Add(discharge <= most_out * is_discharging)
            if tank.taper:
                hours = _charging_hours(m, tank, level)
                m.Add(hours - last[store.name] <= dt)
                last[store.name] = hours
            if arrays := plant.dc_arrays.get(store.name):
                pv = m.Sum(
                    kw for e, kw in zip(plant.renewables, green, strict=True) if e.name in arrays
                )
                m.Add(pv + discharge - charge >= -tank.inverter_kw)
                m.Add(pv + discharge - charge <= tank.inverter_kw)
                m.Add(offer + reserve.inverter_share * pv + discharge - charge <= tank.inverter_kw)
            m.Add(level == before + dt * (tank.round_trip * charge - discharge))
            m.Add(offer + discharge <= most_out)
            for each in (before, level):
                m.Add(reserve.duration_h * offer <= each - tank.floor_kwh)
            costs.append(dt * tank.charger.cost_per_kwh * (charge + discharge))
            supply.append(discharge - charge)
            headroom.append(offer)
        for contract in plant.demand_response.energy:
            served[contract.name].append(m.NumVar(0, contract.max_kw, ""))
            supply.append(-served[contract.name][-1])
        supply += [
            -each.power_kw * orders[each.name][0][t] for each in plant.demand_response.switched
        ]
        for load in plant.demand_response.surplus:
            headroom.append(m.NumVar(0, load.max_kw, ""))
            supply.append(-headroom[-1])
            costs.append(-dt * load.value_per_kwh * headroom[-1])
        m.Add(m.Sum(supply) == demand + plant.standing_kw)
        wanted = reserve.demand_fraction * demand + reserve.renewable_fraction * m.Sum(green)
        m.Add(m.Sum(headroom) + priced(reserve.shortfall_cost_per_kwh) >= wanted)
    for store in plant.stores:
        target = store.target * store.tank.kwh_from_unit
        m.Add(
            priced(store.shortfall_cost_per_kwh / dt)
            >= min(target, _reachable(case, day, store)) - levels[store.name]
        )
    for contract in plant.demand_response.energy:
        m.Add(
            priced(contract.shortfall_cost_per_kwh / dt) + dt * m.Sum(served[contract.name])
            == contract.energy_kwh
        )
    return m.Sum(costs)


def _reachable(case, day, store):
    """skerry does not charge for what no plan could reach. This keeps the objectives alike."""
    plant, tank = case.plant, store.tank
    power = np.full(case.steps, tank.charger.max_kw)
    if plant.coordination.renewable_charging_only:
        green = sum(np.minimum(day[f"{each.name}_kw"], each.rated_kw) for each in plant.renewables)
        power = (green - day["demand_kw"]).clip(0, power)
    return float(
        store.initial_fraction * tank.capacity_kwh + case.hours * tank.round_trip * power.sum()
    )
