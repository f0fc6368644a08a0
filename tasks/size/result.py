"""A sizing's designs as JSON, and its result as rows of the database."""

import json
from datetime import UTC, date, datetime
from typing import get_args

from tasks.size.designs import Item
from tasks.size.economics import Kind, internal_rate, payback_years
from tasks.size.finalists import Finalist
from tasks.store.records import Record, Row
from tasks.store.schema import TABLES
from tasks.tune.tune import as_keys


def item_json(item: Item) -> Row:
    cycles = item.terms.life_cycles
    return {
        "kind": item.device.kind if item.device else item.name,
        "unit": item.unit,
        "unit_size": item.shown(1) if item.terms.units else None,
        "cycle_counting": cycles and ("rainflow" if isinstance(cycles, dict) else "throughput"),
    }


def design_json(role: str, own: Finalist, baseline: Finalist) -> Row:
    """Its yearly figures are those of the first year."""
    priced, base, panel = own.priced, baseline.priced.costs, own.setting.panel
    space, costs, year = priced.designs, priced.costs, priced.years[0]
    site, served = space.site(priced.design), costs.annuity(priced.by_year(lambda e: e.served_kwh))
    site = site.model_copy(update={"controller": panel}) if panel else site
    policy = space.sizing.policy if space.sizing.policy not in ("tuned", "as_set") else ""
    by_device: dict[str, Row] = {}
    for (device, kind), amount in costs.present.items():
        by_device.setdefault(device, dict.fromkeys(get_args(Kind), 0.0))[kind] = amount
    return {
        "role": role,
        "name": priced.what_if.name if priced.what_if else None,
        "sizes": space.shown(priced.design),
        "net_present_cost": own.cost,
        "annual_cost": costs.annuity(),
        "cost_per_kwh": costs.annuity() / served if served > 0 else None,
        "investment": costs.of("purchase"),
        "payback_years": payback_years(costs, base),
        "irr": internal_rate(costs, base),
        "fuel_l_per_year": year.fuel_l,
        "co2_kg_per_year": year.co2_kg,
        "diesel_kwh_per_year": year.diesel_kwh,
        "running_h_per_year": sum(year.running_h.values(), 0.0),
        "served_kwh_per_year": year.served_kwh,
        "unserved_kwh_per_year": year.unserved_kwh,
        "keeps_caps": not priced.excess,
        "running_cost_per_year": year.cost,
        "unseen_running_cost_per_year": own.unseen.cost,
        "by_device": by_device,
        "cash_flows": {kind: costs.by_year(kind).tolist() for kind in get_args(Kind)},
        "policy": "as_set" if panel else policy or "load_following",
        "controller": panel and as_keys(panel),
        "overrides": [*(priced.what_if.set if priced.what_if else ()), *space.overrides(site)],
    }


def sizing_record(result: Row) -> Record:
    def row(table: str, given: Row) -> Row:
        return {each.name: (result | given).get(each.name) for each in TABLES[table].columns}

    head = {key: date.fromisoformat(result[key]) for key in ("first_day", "last_day")}
    head_json = {"created_at": datetime.now(UTC), "result": json.dumps(result, allow_nan=False)}
    record: Record = {"sizings": [row("sizings", head | head_json)]}
    for number, each in enumerate([result["baseline"], result["best"], *result["others"]]):
        key = {"design": number}
        record.setdefault("sizing_designs", []).append(row("sizing_designs", key | each))
        for device in dict.fromkeys([*each["sizes"], *each["by_device"]]):
            own = {"device": device, "size": each["sizes"].get(device)}
            own |= {
                "unit": result["devices"].get(device, {}).get("unit"),
                **each["by_device"].get(device, {}),
            }
            record.setdefault("sizing_devices", []).append(row("sizing_devices", key | own))
    return record
