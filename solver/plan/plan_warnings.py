"""What an operator must be told about a plan, the gravest first."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from solver.arrays import Floats
from solver.case import Case
from solver.findings import UNSERVED_LOAD, Finding, first_with
from solver.plan.outcome import Outcome

SHORT = 0.05
NEARLY_EMPTY = 0.15


def _lost_load(outcome: Outcome) -> str | None:
    """How much load goes unserved, when, and what holds the plant back then."""
    if not (outcome.plan and (words := _trouble(outcome, "unserved", "power_kw"))):
        return None
    case, is_lost = outcome.case, outcome.plan.values["unserved"]["power_kw"] > 1e-4
    step = int(is_lost.any(axis=0).argmax())
    row = int((is_lost[:, step] * (1 + case.scenarios.probability)).argmax())
    values = {n: {k: v[row] for k, v in own.items()} for n, own in outcome.plan.values.items()}
    return f"{words} {limits_at(case, values, step)}"


def limits_at(case: Case, values: Mapping[str, Mapping[str, Floats]], step: int) -> str:
    """What holds each device back in a step. `values` are one scenario's."""
    limits = [
        f"{device.name} {limit}"
        for device in case.plant.devices
        if (limit := device.limit_at(case, values[device.name], step))
    ]
    return "; ".join([f"Demand is {-values['demand']['power_kw'][step]:,.0f} kW", *limits]) + "."


def _trouble(outcome: Outcome, asset: str, quantity: str) -> str | None:
    assert outcome.plan
    case, values = outcome.case, outcome.plan.values
    power = abs(values[asset][quantity][:, : case.day_steps]) if asset in values else np.zeros(0)
    if not (hit := power > 1e-4).any():
        return None
    return (
        f"{case.hours * outcome.expected(power):,.1f} kWh expected, with a probability of "
        f"{case.scenarios.probability @ hit.any(axis=1):.1%}, up to {power.max():,.1f} kW, first "
        f"at {case.local_times[hit.any(axis=0).argmax()]:%H:%M}."
    )


def troubles(outcome: Outcome) -> list[Finding]:
    """What is lost, dumped or missed."""
    assert outcome.plan
    case, values = outcome.case, outcome.plan.values
    kinds = (
        (UNSERVED_LOAD, "Unserved energy", _lost_load(outcome)),
        ("dumped_energy", "Dumped energy", _trouble(outcome, "dump", "power_kw")),
        ("reserve_shortfall", "Reserve shortfall", _trouble(outcome, "reserve", "shortfall_kw")),
    )
    found = [Finding(code, f"{label}: {words}") for code, label, words in kinds if words]
    for device in case.plant.devices:
        found += map(_coded, device.troubles(case, values[device.name]))
    return found


def _coded(warning: str) -> Finding:
    """A user's own device may give plain text."""
    return warning if isinstance(warning, Finding) else Finding("device", warning)


def plan_warnings(outcome: Outcome, has_stalled: bool = False) -> Iterator[Finding]:
    case, plan, plant, found = outcome.case, outcome.plan, outcome.case.plant, troubles(outcome)
    assert plan
    yield from found
    diesel = min((each.cheapest_kwh(plant.fuel_price_per_l) for each in plant.diesel), default=0)
    if first_with(UNSERVED_LOAD, found) and (plant.unserved_cost_per_kwh or 0) <= diesel:
        yield Finding(
            "lost_load_too_cheap",
            f"unserved_cost_per_kwh is not above the cost of a diesel kWh ({diesel:.4g}), so the "
            "on/off schedule may drop load that a genset could serve. Raise it.",
        )
    for device in case.plant.devices:
        yield from map(_coded, device.warnings(case, plan.values[device.name]))
    yield from _left_short_by_green_charging(outcome)
    if outcome.gap is None:
        yield Finding(
            "no_bound",
            "CBC can report a plan as optimal when it is not, so no bound is given. "
            "Use SCIP for a proof.",
        )
    elif outcome.status == "feasible":
        cause = (
            "The search stopped because it was no longer improving"
            if has_stalled
            else "The time limit was reached"
        )
        most = f"{outcome.gap:.2%}"
        yield Finding(
            "gap_open",
            f"{cause}: the best plan may cost up to {most} less than this on/off schedule.",
        )


def _left_short_by_green_charging(outcome: Outcome) -> Iterator[Finding]:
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
            yield Finding(
                "store_left_low",
                f"{store.name} is expected to end only {end / tank.capacity:.0%} full, and only "
                "surplus PV and wind may charge it. If gensets may too, set "
                "coordination.renewable_charging_only to false.",
            )
