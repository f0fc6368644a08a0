"""Guidance boiled down to set-points, for an operator or a controller that takes only those."""

from dataclasses import replace

import numpy as np

from solver.arrays import Floats, Mask
from solver.case import Case
from solver.control.backward import Backward, CostAhead, Step
from solver.control.controller import Controller, run
from solver.control.guidance import Guidance
from solver.control.loads import Loads
from solver.control.state import complete_state

MOST_RUNS = 20
SCAN_POINTS = 81


def with_thresholds(case: Case, guidance: Guidance, steps: list[Step]) -> Guidance:
    """Runs the controller on the likeliest scenarios, and asks what would change its mind."""
    plant, backward = case.plant, Backward(case.plant)
    stock, names = backward.stock, backward.fleet.names
    rows = np.argsort(-case.scenarios.probability, kind="stable")[:MOST_RUNS]
    chance = case.scenarios.probability[rows] / case.scenarios.probability[rows].sum()
    loads, policy = Loads.of(plant, case.scenarios), Controller(plant, guidance).act
    start = complete_state(plant, case.start)
    runs = [run(plant, policy, guidance.times, loads[int(row)], start)[1] for row in rows]
    levels = np.tensordot(chance, [[stock.levels_kwh(state) for state in each] for each in runs], 1)
    is_on = np.array(
        [[[state[name].is_on for name in names] for state in each] for each in runs], float
    )
    running = np.tensordot(chance, is_on, 1)
    usual, held = (
        Loads(np.tensordot(chance, loads.kw[rows], 1), loads.renewables),
        stock.held_kwh(levels),
    )

    values = {name: dict(own) for name, own in guidance.values.items()}
    tables = list(enumerate(guidance.cost_ahead))
    worth = [
        _worth(backward, each, usual[n], running[n + 1] > 0.5, held[n + 1]) for n, each in tables
    ]
    for number, store in enumerate(stock.stores):
        # With several stores the controller reads the aims, so they stay the plan's.
        if len(stock.stores) == 1:
            values[store.name] = {"aim_fraction": levels[1:, number] / stock.full_kwh[number]}
        values[store.name]["value_per_kwh"] = np.array(worth)
    found = [
        _thresholds(backward, steps[n], each, usual[n], running[n] > 0.5, held[n])
        for n, each in tables
    ]
    for number, name in enumerate(names):
        values[name] = {key: np.array([each[key][number] for each in found]) for key in found[0]}
        values[name]["run_chance"] = running[1:, number]
    return replace(guidance, values=values)


def _worth(
    backward: Backward, table: CostAhead, loads: Loads, running: Mask, held_kwh: float
) -> float:
    """Over a tenth of the stock around the aim, since the slope at one level is ragged."""
    change, full = backward.fleet.change_cost(running[None], table.sets), table.stock_kwh[-1]
    cost = (change.T + table.given(loads.kw)).min(axis=0)
    ends = np.clip([held_kwh - full / 20, held_kwh + full / 20], 0, full)
    return max(
        float(-np.diff(np.interp(ends, table.stock_kwh, cost))[0] / max(np.ptp(ends), 1e-9)), 0
    )


def _thresholds(
    backward: Backward, step: Step, table: CostAhead, usual: Loads, running: Mask, held_kwh: float
) -> dict[str, list[float]]:
    """By genset: the stock at the usual load, and the net load at the usual stock."""
    fleet, stock = backward.fleet, backward.stock
    stocks = np.linspace(0, table.stock_kwh[-1], SCAN_POINTS)
    one = Loads(usual.kw[None], usual.renewables)
    by_stock = backward.by_set(step, one, table.given(one.kw), stocks)[0]
    nets = np.linspace(0, fleet.max_kw.sum() + stock.discharge_kw.sum(), SCAN_POINTS)
    many = _with_net_loads(usual, nets - usual.net + usual.asked @ (1 - step.connected))
    by_load = backward.by_set(step, many, table.given(many.kw), np.array([held_kwh]))[..., 0].T
    # The level of all the stores together, so that with one store it is that store's own.
    fractions = (stocks + stock.floor_kwh.sum()) / max(stock.full_kwh.sum(), 1e-9)

    found: dict[str, list[float]] = {}
    for number in range(len(fleet.names)):
        for was_on, verb in ((False, "start"), (True, "stop")):
            before = np.where(np.arange(len(running)) == number, was_on, running)
            # Without the second part, rounding would choose between sets that cost the same.
            ties = 1e-3 * (step.sets != before).sum(axis=1) + 1e-4 * step.sets @ np.linspace(
                0, 1, len(before)
            )
            starts = ((step.sets & ~before) @ fleet.start_cost + ties)[:, None]
            chosen = (step.sets[(starts + each).argmin(axis=0)] for each in (by_stock, by_load))
            at_stock, at_load = (fleet.is_needed(number, each) for each in chosen)
            if was_on:
                level, load = _edge(fractions[::-1], ~at_stock[::-1]), _edge(nets, ~at_load)
            else:
                level, load = (
                    _edge(fractions, at_stock),
                    _edge(nets[::-1], at_load[::-1], unbroken=False),
                )
            sides = ("above", "below") if was_on else ("below", "above")
            found.setdefault(f"{verb}_{sides[0]}_fraction", []).append(
                level if stock.stores else np.nan
            )
            found.setdefault(f"{verb}_{sides[1]}_kw", []).append(load)
    return found


def _edge(values: Floats, holds: Mask, *, unbroken: bool = True) -> float:
    """The last of the values for which it holds, counting from the first; NaN if there is none."""
    found = np.flatnonzero(np.cumprod(holds) if unbroken else holds)
    return float(values[found[-1]]) if len(found) else np.nan


def _with_net_loads(usual: Loads, extra_kw: Floats) -> Loads:
    """More net load comes first from less sun and wind, and less of it from more."""
    kw, available = np.tile(usual.kw, (len(extra_kw), 1)), usual.available.sum()
    lost = np.minimum(extra_kw, available) * (available > 0)
    kw[:, 1 : 1 + usual.renewables] *= 1 - lost[:, None] / max(available, 1e-9)
    kw[:, 0] = (kw[:, 0] + extra_kw - lost).clip(0)
    return Loads(kw, usual.renewables)
