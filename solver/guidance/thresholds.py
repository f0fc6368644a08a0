"""Guidance boiled down to set-points, for an operator or a controller that takes only those."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solver.arrays import Floats, Mask
from solver.engine.loads import Loads
from solver.engine.replay import Trace
from solver.guidance.backward import Backward, CostAhead, Step
from solver.guidance.guidance import Guidance

SCAN_POINTS = 81


def with_thresholds(trace: Trace, guidance: Guidance, steps: list[Step]) -> Guidance:
    """From the controller's `trace` over a plan's scenarios: what would change its mind."""
    case, chance, columns = trace.case, trace.case.scenarios.probability, trace.engine.columns
    backward = Backward(case.plant, guidance.times)
    stores, names = backward.stock, backward.fleet.names

    def expected(assets: Sequence[str], entry_field: str, state_field: str) -> Floats:
        """Before the first step and after each, by asset."""
        first = [getattr(case.start[name], state_field) for name in assets]
        later = trace.entries[entry_field][..., [columns[name] for name in assets]]
        return np.vstack([np.array(first, float), np.tensordot(chance, later, 1)])

    fractions = expected([each.name for each in stores.devices], "level", "fraction")
    running, held = expected(names, "is_on", "is_on"), stores.stock_kwh(fractions * stores.full_kwh)
    usual = Loads(np.tensordot(chance, trace.loads.kw, 1), trace.loads.renewables)

    values = {name: dict(own) for name, own in guidance.values.items()}
    tables = list(enumerate(guidance.cost_ahead))
    worth = [
        _worth(backward, each, usual[n], running[n + 1] > 0.5, held[n + 1]) for n, each in tables
    ]
    for number, store in enumerate(stores.devices):
        # With several stores the controller reads the aims, so they stay the plan's.
        if len(stores.devices) == 1:
            values[store.name] = {"aim_fraction": fractions[1:, number]}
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
    fleet, stores = backward.fleet, backward.stock
    stocks = np.linspace(0, table.stock_kwh[-1], SCAN_POINTS)
    one = Loads(usual.kw[None], usual.renewables)
    by_stock = backward.by_set(step, one, table.given(one.kw), stocks)[0]
    nets = np.linspace(0, fleet.max_kw.sum() + stores.pooled().discharger.max_kw, SCAN_POINTS)
    many = _with_net_loads(usual, nets - usual.net + usual.asked @ (1 - step.connected))
    by_load = backward.by_set(step, many, table.given(many.kw), np.array([held_kwh]))[..., 0].T
    # The level of all the stores together, so that with one store it is that store's own.
    fractions = (stocks + stores.floor_kwh.sum()) / max(stores.full_kwh.sum(), 1e-9)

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
                level if stores.devices else np.nan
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
