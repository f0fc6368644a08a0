"""A plain tight model, as a careful reader of the paper would write it, on SCIP's defaults.

It has convex segments, big M from the data, and no binaries where there can be no surplus. With
several scenarios it is the two-stage MILP. It follows the physical rules, with demand response.
"""

from ortools.linear_solver import pywraplp

from benchmarks.paper import finish, potentials


def solve_plain(site, days, probability, *, gap=0.001, seconds=600):
    m = pywraplp.Solver.CreateSolver("SCIP")
    steps = range(len(days[0]["demand_kw"]))
    names = ["diesel", *(each["name"] for each in site["demand_response"]["sheddable"])]
    orders = {name: [m.BoolVar("") for _ in steps] for name in names}
    costs = [
        share * _scenario(m, site, day, orders)
        for day, share in zip(days, probability, strict=True)
    ]
    m.Minimize(m.Sum(costs))
    return finish(m, gap, seconds)


def _scenario(m, site, day, orders):
    (genset,), (pv,), (wind,) = site["diesel"], site["pv"], site["wind"]
    (battery,), (hydro,), response = site["battery"], site["pumped_hydro"], site["demand_response"]
    dt, full, eta = site["step_minutes"] / 60, battery["capacity_kwh"], battery["efficiency"]
    floor, rate = (1 - battery["depth_of_discharge"]) * full, full / battery["duration_h"]
    threshold = site["coordination"]["pump_above_battery_fraction"] * full
    width = (genset["max_kw"] - genset["min_kw"]) / genset["fuel_segments"]
    pump_kw, turbine_kw = (9.81 * hydro["head_m"] * hydro["efficiency"] ** n for n in (-1, 1))
    level, volume, before = full, hydro["max_volume_m3"], None
    costs, served = [], [[] for _ in response["energy"]]

    for t, (sun, gust) in enumerate(zip(*potentials(site, day), strict=True)):
        is_on, demand, gust = orders["diesel"][t], day["demand_kw"][t], gust * wind["efficiency"]
        segments = [m.NumVar(0, width, "") for _ in range(genset["fuel_segments"])]
        diesel = genset["min_kw"] * is_on + m.Sum(segments)
        m.Add(diesel <= genset["max_kw"] * is_on)
        slopes = [2 * genset["min_kw"] + (2 * n + 1) * width for n in range(len(segments))]
        square = genset["min_kw"] ** 2 * is_on + m.Sum(
            a * b for a, b in zip(slopes, segments, strict=True)
        )
        solar, turbine, curtailed = (m.NumVar(0, most, "") for most in (sun, gust, demand))
        hourly = genset["cost_per_h"] * is_on + genset["cost_per_kwh"] * diesel
        hourly += (
            genset["cost_per_kw2_h"] * square + response["curtailment_cost_per_kwh"] * curtailed
        )
        hourly += pv["cost_per_kwh"] * solar + wind["cost_per_kwh"] * turbine

        flexible, most_flexible = 0, 0
        for consumer in response["sheddable"]:
            load, connected = day[f"{consumer['name']}_kw"][t], orders[consumer["name"]][t]
            flexible, most_flexible = flexible + load * connected, most_flexible + load
            hourly += consumer["cost_per_h"] * (1 - connected)
        for contract, powers in zip(response["energy"], served, strict=True):
            powers.append(m.NumVar(0, contract["max_kw"], ""))
            flexible, most_flexible = flexible + powers[-1], most_flexible + contract["max_kw"]

        spare = sun + gust - demand
        has_surplus, charging, pumping = (m.BoolVar("") if spare > 0 else 0 for _ in range(3))
        generating = m.BoolVar("")
        charge, discharge = m.NumVar(0, rate, ""), m.NumVar(0, rate, "")
        up, down = (m.NumVar(0, hydro["max_flow_m3_s"], "") for _ in range(2))
        m.Add(charge <= rate * charging)
        m.Add(discharge <= rate * (1 - charging))
        for flow, running in ((up, pumping), (down, generating)):
            m.Add(flow >= hydro["min_flow_m3_s"] * running)
            m.Add(flow <= hydro["max_flow_m3_s"] * running)
        m.Add(pumping + generating <= 1)
        stored = level + dt * (eta * charge - discharge * (1 / eta))
        lifted = volume + 3600 * dt * (up - down)
        level = m.NumVar(floor, full, "")
        volume = m.NumVar(hydro["min_volume_m3"], hydro["max_volume_m3"], "")
        m.Add(level == stored)
        m.Add(volume == lifted)
        if spare > 0:
            m.Add(charging <= has_surplus)
            m.Add(pumping <= has_surplus)
            slack = max(most_flexible - spare, 0) * (1 - has_surplus)
            m.Add(charge + pump_kw * up <= spare - flexible + slack)
            m.Add(charge + pump_kw * up <= spare * has_surplus)
            m.Add(level >= floor + (threshold - floor) * pumping)
        supply = diesel + solar + turbine + discharge + turbine_kw * down + curtailed
        m.Add(supply == demand + flexible + charge + pump_kw * up)
        hourly += hydro["cost_per_kwh"] * (pump_kw * up + turbine_kw * down)
        costs.append(dt * (hourly + battery["cost_per_kw2_h"] * rate * (charge + discharge)))

        now = (diesel, pump_kw * up, turbine_kw * down, pumping, generating)
        if before:
            for n, device in enumerate((genset, hydro, hydro)):
                m.Add(now[n] - before[n] <= device["ramp_kw_per_h"] * dt)
                m.Add(before[n] - now[n] <= device["ramp_kw_per_h"] * dt)
            for n in (3, 4):
                switched = m.NumVar(0, 1, "")
                m.Add(switched >= now[n] - before[n])
                m.Add(switched >= before[n] - now[n])
                costs.append(hydro["switch_cost"] * switched)
        before = now

    m.Add(level >= full)
    m.Add(volume >= hydro["max_volume_m3"])
    for contract, powers in zip(response["energy"], served, strict=True):
        m.Add(dt * m.Sum(powers) <= contract["energy_kwh"])
        costs.append(
            contract["shortfall_cost_per_kwh"] * (contract["energy_kwh"] - dt * m.Sum(powers))
        )
    return m.Sum(costs)
