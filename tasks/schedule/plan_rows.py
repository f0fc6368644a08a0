"""A verified plan as the store's rows. Only the day is stored; the look-ahead is not issued."""

from collections.abc import Iterator
from typing import Any

from solver.arrays import Floats
from solver.plan.outcome import Outcome
from tasks.store.records import Record, Row, as_columns

_SWITCHES = {"is_on", "y1", "y2a", "y2"}


def outcome_row(outcome: Outcome) -> Row:
    has_plan = outcome.plan is not None
    return {
        "status": outcome.status,
        "message": outcome.reason or None,
        "objective": outcome.objective,
        "bound": outcome.bound,
        "gap": outcome.gap,
        "expected_cost": outcome.expected_cost,
        "diesel_kwh": outcome.diesel_kwh,
        "fuel_l": outcome.burnt("fuel_l"),
        "co2_kg": outcome.burnt("co2_kg"),
        "unserved_kwh": outcome.energy_kwh("unserved") if has_plan else None,
        "dumped_kwh": outcome.energy_kwh("dump") if has_plan else None,
        "steps": outcome.case.day_steps,
        "solve_seconds": outcome.seconds,
    }


def plan_rows(outcome: Outcome) -> Record:
    return _by_step(outcome) | _summary_rows(outcome)


def _assets(outcome: Outcome) -> list[str]:
    assert outcome.plan
    return [name for name, quantities in outcome.plan.values.items() if "power_kw" in quantities]


def _by_step(outcome: Outcome) -> Record:
    assert outcome.plan
    case, values, assets = outcome.case, outcome.plan.values, _assets(outcome)

    def by_step(asset: str | None, tables: dict[str, Floats], **same: Any) -> Iterator[Row]:
        lists = {
            name: (table > 0.5 if name in _SWITCHES else table).tolist()
            for name, table in tables.items()
        }
        for scenario in range(len(case.scenarios.ids)):
            for step, time in enumerate(case.scenarios.times[: case.day_steps]):
                row = {name: each[scenario][step] for name, each in lists.items()}
                yield {"scenario": scenario, "time": time, **row, **same} | (
                    {"asset": asset} if asset else {}
                )

    def some(asset: str, *names: str) -> dict[str, Floats]:
        return {name: values[asset][name] for name in names if name in values.get(asset, {})}

    record: Record = {name: [] for name in ("dispatch", "storage", "coordination", "reserve")}
    for asset in assets:
        own = some(asset, "power_kw", "is_on", "available_kw", "requested_kw", "fuel_l")
        record["dispatch"] += by_step(asset, own)
    for store in case.plant.stores:
        level = values[store.name][store.level_key]
        own = some(store.name, "charge_kw", "discharge_kw", "lower_volume_m3")
        own |= some(store.name, "pump_flow_m3_s", "turbine_flow_m3_s")
        own |= {"level": level, "fraction": level / store.tank.capacity}
        record["storage"] += by_step(store.name, own, unit=store.unit)
    for waiting in [asset for asset in assets if "y2" in values[asset]] or [""]:
        signals = some("demand", "surplus_kw", "y1") | some(waiting, "y2a", "y2")
        record["coordination"] += by_step(waiting, signals)
    if "reserve" in values:
        record["reserve"] += by_step(None, some("reserve", "required_kw", "shortfall_kw"))
    times, probability = case.scenarios.times[: case.day_steps], case.scenarios.probability
    record["step_costs"] = [
        {"time": time, "asset": asset, "term": term, "cost": cost}
        for (asset, term), table in outcome.plan.costs.items()
        for time, cost in zip(times, (probability @ table).tolist(), strict=False)
    ]
    return record


def _summary_rows(outcome: Outcome) -> Record:
    assert outcome.plan
    case, assets = outcome.case, _assets(outcome)
    kinds = {device.name: device.kind for device in case.plant.devices}
    limits = {each.name: {"rated_kw": each.max_kw} for each in case.plant.diesel}
    limits |= {
        e.name: {"floor_fraction": e.tank.floor / e.tank.capacity} for e in case.plant.stores
    }
    return {
        "assets": [
            {"position": position, "asset": asset, "kind": kinds.get(asset, asset)}
            | limits.get(asset, {})
            for position, asset in enumerate(assets)
        ],
        "set_points": [row for asset in assets for row in _set_points(outcome, asset)],
        "contracts": list(_contracts(outcome)),
        "costs": [
            {"scenario": scenario, "asset": asset, "term": term, "cost": cost}
            for (asset, term), table in outcome.plan.costs.items()
            for scenario, cost in enumerate(table[:, : case.day_steps].sum(axis=1).tolist())
        ],
        "states": list(_states(outcome)),
        "end_values": [
            {"asset": asset, "fraction": fraction, "price_per_kwh": price}
            for asset, steps in case.end_values.items()
            for fraction, price in steps
        ],
    }


def _set_points(outcome: Outcome, asset: str) -> Iterator[Row]:
    assert outcome.plan
    case, values = outcome.case, outcome.plan.values[asset]
    for step in range(case.day_steps):
        power = values["power_kw"][:, step]
        modes = set(values["is_on"][:, step]) if "is_on" in values else set()
        least, most = float(power.min()), float(power.max())
        yield {
            "time": case.scenarios.times[step],
            "local_time": case.local_times[step].isoformat(timespec="minutes"),
            "asset": asset,
            "is_on": bool(modes.pop()) if len(modes) == 1 else None,
            "expected_kw": min(max(float(case.scenarios.probability @ power), least), most),
            "min_kw": least,
            "max_kw": most,
        }


def _contracts(outcome: Outcome) -> Iterator[Row]:
    assert outcome.plan
    case, plan, response = outcome.case, outcome.plan, outcome.case.plant.demand_response
    for scenario in range(len(case.scenarios.ids)):
        day = (scenario, slice(case.day_steps))
        hourly = {
            (asset, name): case.hours * float(table[day].sum())
            for asset, quantities in plan.values.items()
            for name, table in quantities.items()
        }
        rows: list[tuple[str, str, float, float, float | None]] = []
        if response.curtailment_cost_per_kwh is not None:
            demand = -hourly["demand", "power_kw"]
            served = demand - hourly.get(("curtailment", "power_kw"), 0)
            rows.append(("curtailment", "curtailment", demand, served, None))
        for name in (each.name for each in response.sheddable):
            shed_h = case.day_steps * case.hours - hourly[name, "is_on"]
            served = abs(hourly[name, "power_kw"])
            rows.append((name, "sheddable", hourly[name, "requested_kw"], served, shed_h))
        for each in response.energy:
            served = abs(hourly[each.name, "power_kw"])
            owed = sum(kwh for steps, kwh in each.quotas(case) if steps.start < case.day_steps)
            rows.append((each.name, each.kind, owed, served, None))
        for row in rows:
            paid = sum(
                cost[day].sum() for (asset, _), cost in plan.costs.items() if asset == row[0]
            )
            names = ("asset", "kind", "requested_kwh", "served_kwh", "shed_h")
            yield {"scenario": scenario, "payment": float(paid)} | dict(
                zip(names, row, strict=True)
            )


def _states(outcome: Outcome) -> Iterator[Row]:
    assert outcome.plan
    case = outcome.case
    short = {
        store.name: store.tank.kwh_from_unit
        * float(case.scenarios.probability @ store.shortfall(outcome.plan.values[store.name]))
        for store in case.plant.stores
    }
    for asset, end in outcome.end_state().items():
        yield {"asset": asset, "moment": "start", **as_columns("states", case.start[asset])}
        at_end = as_columns("states", end) | {"shortfall_kwh": short.get(asset)}
        yield {"asset": asset, "moment": "end", **at_end}
    for asset, start in case.start.items():
        if (start.delivered_kwh, start.shed_h) != (None, None):
            yield {"asset": asset, "moment": "start", **as_columns("states", start)}
