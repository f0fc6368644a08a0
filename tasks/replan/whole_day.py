"""The day as a revision leaves it: its own steps, and the earlier ones as they were issued."""

from collections import defaultdict
from collections.abc import Iterator

from solver.findings import Finding
from solver.inputs.time_windows import is_among
from tasks.schedule.run import Run
from tasks.store.in_force import Span
from tasks.store.records import Record, Row


def whole_day_rows(run: Run, record: Record) -> tuple[Record, list[Finding]]:
    """From the revision's own `record`. The list holds warnings."""
    assert run.revision
    earlier = [
        Span(span.record, max(span.start, run.day.start), span.end)
        for span in run.revision.before.before(run.begins)
        if span.end > run.day.start
    ]
    spans = [*earlier, Span(record, run.begins, run.midnight)]
    costs: dict[tuple[str, str], float] = defaultdict(float)
    for span in spans:
        for asset, term, cost in _costs(span):
            costs[asset, term] += cost
    rows = {
        "revision_spans": [
            {
                "issued_by": span.run["run_id"],
                "revision": span.run["revision"],
                "valid_from": span.start,
                "valid_until": span.end,
            }
            for span in spans
        ],
        "whole_days": [_totals(run, spans) | {"expected_cost": sum(costs.values())}],
        "whole_day_costs": [{"asset": a, "term": t, "cost": c} for (a, t), c in costs.items()],
        "whole_day_contracts": list(_contracts(run, spans, costs)),
    }
    estimate = Finding(
        "day_cost_estimated",
        "The plan in force is from an older skerry, which did not save the cost of each step. "
        "For the whole day's cost, its cost is spread evenly over its hours.",
    )
    return rows, [estimate for span in earlier if span.record["costs"] and _is_old(span)]


def _is_old(span: Span) -> bool:
    return not span.record["step_costs"]


def _costs(span: Span) -> Iterator[tuple[str, str, float]]:
    if not _is_old(span):
        yield from ((row["asset"], row["term"], row["cost"]) for row in span.rows("step_costs"))
        return
    share = len(span.rows("set_points")) / len(span.record["set_points"])
    chance = _chances(span)
    for row in span.record["costs"]:
        # This one falls due at midnight, so the revision has all of it.
        if row["term"] != "energy_shortfall":
            yield row["asset"], row["term"], share * chance[row["scenario"]] * row["cost"]


def _chances(span: Span) -> dict[int, float]:
    return {row["scenario"]: row["probability"] for row in span.record["scenarios"]}


def _sums(spans: list[Span], column: str) -> dict[str, float]:
    """The expected sum of a column of `dispatch` over the steps, by asset."""
    found: dict[str, float] = defaultdict(float)
    for span in spans:
        chance = _chances(span)
        for row in span.rows("dispatch"):
            found[row["asset"]] += chance[row["scenario"]] * (row.get(column) or 0)
    return found


def _totals(run: Run, spans: list[Span]) -> Row:
    gensets, hours = run.site.diesel, run.site.step_minutes / 60
    power, fuel = _sums(spans, "power_kw"), _sums(spans, "fuel_l")
    causes = dict.fromkeys(span.run["degraded_cause"] for span in spans if span.run["degraded"])
    has_fuel = all(span.run["fuel_l"] is not None for span in spans)
    return {
        "steps": run.first_step + run.day_steps,
        "degraded": bool(causes),
        "degraded_cause": " ".join(causes) or None,
        "diesel_kwh": hours * sum(power[each.name] for each in gensets),
        "fuel_l": sum(fuel[each.name] for each in gensets) if has_fuel else None,
        "co2_kg": sum(g.co2_kg_per_l * fuel[g.name] for g in gensets) if has_fuel else None,
        "unserved_kwh": hours * abs(power["unserved"]),
        "dumped_kwh": hours * abs(power["dump"]),
    }


def _contracts(run: Run, spans: list[Span], costs: dict[tuple[str, str], float]) -> Iterator[Row]:
    response, hours = run.site.demand_response, run.site.step_minutes / 60
    power, wanted, connected = (_sums(spans, c) for c in ("power_kw", "requested_kw", "is_on"))
    own = _sums(spans[-1:], "power_kw")
    starts = {row["asset"]: row for row in spans[-1].record["states"] if row["moment"] == "start"}
    rows: list[tuple[str, str, float, float, float | None]] = []
    if response.curtailment_cost_per_kwh is not None:
        demand = -hours * power["demand"]
        served = demand - hours * power["curtailment"]
        rows.append(("curtailment", "curtailment", demand, served, None))
    for name in (each.name for each in response.sheddable):
        shed_h = round(hours * (run.first_step + run.day_steps - connected[name]), 6) + 0.0
        rows.append((name, "sheddable", hours * wanted[name], hours * abs(power[name]), shed_h))
    for each in response.energy:
        # The payment goes by the state that the revision started from, which may be measured.
        had = starts.get(each.name, {}).get("delivered_kwh") or 0
        owed = each.energy_kwh * is_among(run.day.date, each.days)
        rows.append((each.name, each.kind, owed, had + hours * abs(own[each.name]), None))
    for row in rows:
        paid = sum(cost for (asset, _), cost in costs.items() if asset == row[0])
        names = ("asset", "kind", "requested_kwh", "served_kwh", "shed_h")
        yield dict(zip(names, row, strict=True)) | {"payment": paid}
