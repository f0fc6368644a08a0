"""What an operator must be told about a plan, the gravest first."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from solver.plan.outcome import Outcome

SHORT = 0.05
NEARLY_EMPTY = 0.15

_TROUBLES = (
    ("unserved", "power_kw", "Unserved energy"),
    ("dump", "power_kw", "Dumped energy"),
    ("reserve", "shortfall_kw", "Reserve shortfall"),
)


def plan_warnings(outcome: Outcome, has_stalled: bool = False) -> Iterator[str]:
    case, plan = outcome.case, outcome.plan
    assert plan
    probability = case.scenarios.probability
    for asset, quantity, label in _TROUBLES:
        if asset not in plan.values:
            continue
        power = abs(plan.values[asset][quantity][:, : case.day_steps])
        if (hit := power > 1e-4).any():
            first = case.local_times[np.flatnonzero(hit.any(axis=0))[0]]
            yield (
                f"{label}: {case.hours * probability @ power.sum(axis=1):,.1f} kWh expected, "
                f"with a chance of {probability @ hit.any(axis=1):.1%}, "
                f"up to {power.max():,.1f} kW, first at {first:%H:%M}."
            )
    for device in case.plant.devices:
        yield from device.warnings(case, plan.values[device.name])
    yield from _left_short_by_green_charging(outcome)
    if outcome.gap is None:
        yield "CBC can call a dearer plan optimal, so no bound is given. Use SCIP for a proof."
    elif outcome.status == "feasible":
        cause = (
            "The search had stalled, and stopped" if has_stalled else "The time limit passed first"
        )
        yield f"{cause}: the best plan may cost up to {outcome.gap:.2%} less than this one."


def _left_short_by_green_charging(outcome: Outcome) -> Iterator[str]:
    """The paper's rule is the default, and can drain a store day by day without a word."""
    case, plant = outcome.case, outcome.case.plant
    if not (outcome.plan and plant.diesel and plant.coordination.renewable_charging_only):
        return
    for store in plant.stores:
        tank, levels = store.tank, outcome.plan.values[store.name][store.level_key]
        end, wanted = case.scenarios.probability @ levels[:, -1], store.target
        if store.final_fraction == "auto":
            wanted = tank.floor + NEARLY_EMPTY * (tank.capacity - tank.floor)
        if end < wanted - SHORT * tank.capacity:
            yield (
                f"{store.name} is expected to end only {end / tank.capacity:.0%} full, and only "
                "spare PV and wind may charge it. If gensets may too, set "
                "coordination.renewable_charging_only to false."
            )
