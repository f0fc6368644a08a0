"""The paper, transcribed literally: big M, Appendix A's binaries, one scenario at a time.

It shares no code with skerry. It takes a site file's keys as a plain dictionary, with one of each
device, and a scenario as lists by column. Only the paper's misprints are corrected.
"""

from ortools.linear_solver import pywraplp

M = 1e4


def potentials(site, day):
    """(11) to (13): what PV and wind could give in each step, before the wind's efficiency."""
    (pv,), (wg,) = site["pv"], site["wind"]
    phi_pv, phi_wg = [], []
    for ghi, theta, mast in zip(day["ghi_w_m2"], day["temp_c"], day["wind_m_s"], strict=True):
        sun = ghi / 1000
        phi = 0.25 * sun + 0.03 * sun * theta + (1.01 - 1.13 * pv["efficiency"]) * sun**2
        phi_pv.append(pv["rated_kw"] * min(phi, pv.get("overload", 1.1)))
        gamma = mast * (wg["hub_height_m"] / 10) ** (1 / 7)
        if gamma < wg["cut_in_m_s"] or gamma > wg["cut_out_m_s"]:
            phi_wg.append(0)
        elif gamma <= wg["rated_m_s"]:
            cubic = wg["alpha"] * gamma**3 - wg["beta"] * wg["rated_kw"]
            phi_wg.append(min(max(cubic, 0), wg["rated_kw"]))
        else:
            phi_wg.append(wg["rated_kw"])
    return phi_pv, phi_wg


def finish(m, gap, seconds):
    """The objective and the bound, with SCIP's default settings. Infinite without a plan."""
    m.SetTimeLimit(max(1, int(1000 * seconds)))
    parameters = pywraplp.MPSolverParameters()
    parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, gap)
    status = m.Solve(parameters)
    if status not in (m.OPTIMAL, m.FEASIBLE):
        return float("inf"), float("inf") if status == m.INFEASIBLE else 0.0
    return m.Objective().Value(), m.Objective().BestBound()


def _square(m, w, low, high, segments, active):
    """(A1) to (A7)."""
    points = [low + (high - low) * i / segments for i in range(segments + 1)]
    delta = [m.BoolVar("") for _ in range(segments)]
    m.Add(sum(delta) == active)
    m.Add(sum(d * x for d, x in zip(delta, points[:-1], strict=True)) <= w)
    m.Add(w <= sum(d * x for d, x in zip(delta, points[1:], strict=True)))
    z = 0
    for i, d in enumerate(delta, 1):
        slope = (points[i] ** 2 - points[i - 1] ** 2) / (points[i] - points[i - 1])
        z += slope * _product(m, d, w) + (points[i] ** 2 - slope * points[i]) * d
    return z


def _product(m, delta, w):
    v = m.NumVar(-M, M, "")
    m.Add(w - M * (1 - delta) <= v)
    m.Add(v <= w + M * (1 - delta))
    m.Add(-M * delta <= v)
    m.Add(v <= M * delta)
    return v


def solve_literal(site, day, *, published=False, gap=0.001, seconds=600):
    m = pywraplp.Solver.CreateSolver("SCIP")
    (deg,), (pv,), (wg,) = site["diesel"], site["pv"], site["wind"]
    (bes,), (phs,), dr = site["battery"], site["pumped_hydro"], site["demand_response"]
    dt, steps, flexible = site["step_minutes"] / 60, range(len(day["demand_kw"])), dr["enabled"]
    phi_pv, phi_wg = potentials(site, day)

    def reals(low=0.0, high=M):
        return [m.NumVar(low, high, "") for _ in steps]

    def binaries():
        return [m.BoolVar("") for _ in steps]

    full, eta, p_bes = (
        bes["capacity_kwh"],
        bes["efficiency"],
        bes["capacity_kwh"] / bes["duration_h"],
    )
    v_min, v_max = phs["min_volume_m3"], phs["max_volume_m3"]
    u_deg, p_deg, p_pv, p_wg, p_k = binaries(), reals(), reals(), reals(), reals()
    u_bes, p_b = ({i: make() for i in ("ch", "dch")} for make in (binaries, reals))
    u_phs, q, on, off = (
        {i: make() for i in ("pump", "turb")} for make in (binaries, reals, binaries, binaries)
    )
    energy = reals((1 - bes["depth_of_discharge"]) * full, full)  # (18)
    upper, lower = reals(v_min, v_max), reals(v_min, v_max)  # (27)
    u_s = [binaries() for _ in dr["sheddable"]]
    p_e = [reals(0, e["max_kw"]) for e in dr["energy"]]  # (31)
    y1, y2a, y2 = binaries(), binaries(), binaries()
    water = 9.81 * phs["head_m"] * 1000 / 1000
    p_h = {
        "turb": [water * flow * phs["efficiency"] for flow in q["turb"]],  # (20)
        "pump": [water * flow * (1 / phs["efficiency"]) for flow in q["pump"]],  # (21)
    }

    f = []
    for t in steps:
        load = day["demand_kw"][t] + sum(p[t] for p in p_e)
        load += sum(
            u[t] * day[f"{s['name']}_kw"][t] for u, s in zip(u_s, dr["sheddable"], strict=True)
        )
        square = _square(m, p_deg[t], deg["min_kw"], deg["max_kw"], deg["fuel_segments"], u_deg[t])
        linear = u_deg[t] * deg["cost_per_h"] + p_deg[t] * deg["cost_per_kwh"]
        f.append(dt * (linear + square * deg["cost_per_kw2_h"]))  # (2)
        f.append(dt * dr["curtailment_cost_per_kwh"] * p_k[t])  # (3)
        m.Add(p_k[t] <= day["demand_kw"][t] * flexible)  # (4)
        f.append(dt * (pv["cost_per_kwh"] * p_pv[t] + wg["cost_per_kwh"] * p_wg[t]))  # (5)
        for u, s in zip(u_s, dr["sheddable"], strict=True):
            f.append(s["cost_per_h"] * dt * (1 - u[t]))  # (6)
            m.Add(u[t] >= (0 if flexible else 1))
        supply = p_deg[t] + p_pv[t] + p_wg[t] + p_b["dch"][t] + p_h["turb"][t] + p_k[t]
        m.Add(supply == load + p_b["ch"][t] + p_h["pump"][t])  # (8)
        m.Add(u_deg[t] * deg["min_kw"] <= p_deg[t])  # (9)
        m.Add(p_deg[t] <= u_deg[t] * deg["max_kw"])
        m.Add(p_pv[t] <= phi_pv[t])  # (12)
        m.Add(p_wg[t] <= wg["efficiency"] * phi_wg[t])  # (14)
        for i in p_b:
            m.Add(p_b[i][t] <= u_bes[i][t] * p_bes)  # (15)
            wear = _square(m, p_b[i][t], 0, p_bes, bes.get("wear_segments", 1), 1)
            f.append(dt * bes["cost_per_kw2_h"] * wear)  # (5)
        m.Add(u_bes["ch"][t] + u_bes["dch"][t] <= 1)  # (16)
        for i in q:
            m.Add(u_phs[i][t] * phs["min_flow_m3_s"] <= q[i][t])  # (22)
            m.Add(q[i][t] <= u_phs[i][t] * phs["max_flow_m3_s"])
            f.append(
                dt * phs["cost_per_kwh"] * p_h[i][t] + phs["switch_cost"] * (on[i][t] + off[i][t])
            )
        m.Add(u_phs["pump"][t] + u_phs["turb"][t] <= 1)  # (23)
        if t > 0:
            for i in q:
                m.Add(on[i][t] - off[i][t] == u_phs[i][t] - u_phs[i][t - 1])  # (24)
            for p, device in ((p_deg, deg), (p_h["pump"], phs), (p_h["turb"], phs)):
                m.Add(p[t - 1] - device["ramp_kw_per_h"] * dt <= p[t])  # (10), (30)
                m.Add(p[t] <= p[t - 1] + device["ramp_kw_per_h"] * dt)
        counted = dt if t > 0 or not published else 0  # (19), (28) and (29) at the first step
        stored = counted * (eta * p_b["ch"][t] - p_b["dch"][t] * (1 / eta))
        lifted = 3600 * counted * (q["pump"][t] - q["turb"][t])
        m.Add(energy[t] == (energy[t - 1] if t else full) + stored)  # (17)
        m.Add(upper[t] == (upper[t - 1] if t else v_max) + lifted)  # (25)
        m.Add(lower[t] == (lower[t - 1] if t else v_min) - lifted)  # (26)

        sp = phi_pv[t] + phi_wg[t] * (1 if published else wg["efficiency"]) - load  # (33)
        m.Add(M * y1[t] >= sp)  # (35)
        m.Add(sp >= -M * (1 - y1[t]))  # (36)
        threshold = site["coordination"]["pump_above_battery_fraction"] * full
        m.Add(M * y2a[t] >= energy[t] - threshold)  # (39)
        m.Add(M * (1 - y2a[t]) >= threshold - energy[t])  # (40)
        m.Add(y2[t] >= y1[t] + y2a[t] - 1)  # (41)
        m.Add(y2[t] <= y1[t])  # (42)
        m.Add(y2[t] <= y2a[t])
        green = _product(m, y1[t], sp)
        m.Add(p_b["ch"][t] <= green)  # (43)
        m.Add(p_h["pump"][t] <= _product(m, y2[t], sp))  # (44)
        if not published:
            m.Add(p_b["ch"][t] + p_h["pump"][t] <= green)
    m.Add(energy[-1] == full)  # (19)
    m.Add(upper[-1] == v_max)  # (28)
    m.Add(lower[-1] == v_min)  # (29)
    for p, e in zip(p_e, dr["energy"], strict=True):
        f.append(e["shortfall_cost_per_kwh"] * (e["energy_kwh"] - dt * sum(p)))  # (7)
        m.Add(dt * sum(p) <= e["energy_kwh"])  # (32)
        m.Add(dt * sum(p) >= (0 if flexible else e["energy_kwh"]))
    m.Minimize(m.Sum(f))
    return finish(m, gap, seconds)
