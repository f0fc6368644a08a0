"""A replayed day as a row: priced by the one accountant, and passed by the verifier."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from solver import AssetState, Plant
from solver.control.prices import fully_priced
from solver.control.replay import Trace
from tasks.figures import Figures
from tasks.store.records import Row, as_columns

FIGURES = (
    "cost",
    "fuel_cost",
    "penalty_cost",
    "diesel_kwh",
    "fuel_l",
    "surplus_kwh",
    "unserved_kwh",
    "starts",
    "running_h",
    "stored_kwh_change",
)
"""Those of a day's row by which any two policies are compared."""

_PRICE_KEYS = {
    "unserved_kwh": "unserved_cost_per_kwh",
    "dumped_kwh": "dump_cost_per_kwh",
    "reserve_shortfall_kwh": "reserve.shortfall_cost_per_kwh",
}


@dataclass(frozen=True)
class DayRun:
    """One policy on one day. It holds plain data only, so that it can be saved as JSON."""

    row: Row
    power_kw: dict[str, list[float]] = field(default_factory=dict)
    """By asset and step."""


def no_data(remark: str) -> DayRun:
    return DayRun({"status": "no_data", "message": remark})


def booked(trace: Trace, remarks: Sequence[str] = ()) -> DayRun:
    """Raises `PlanRejected`."""
    outcome, plant = trace.outcome, trace.case.plant
    assert outcome.plan
    values = outcome.plan.values
    power = {name: own["power_kw"][0].tolist() for name, own in values.items() if "power_kw" in own}
    row = as_columns("simulation_days", Figures.of(outcome, 0))
    message = " ".join(filter(None, [*remarks, *_assumed_prices(plant, row)]))
    return DayRun(row | {"status": "simulated", "message": message or None}, power)


def _penalty_prices(site: Plant) -> dict[str, float | None]:
    """By a day's column: what the site charges for each kWh of it."""
    return {
        "unserved_kwh": site.unserved_cost_per_kwh,
        "dumped_kwh": site.dump_cost_per_kwh,
        "reserve_shortfall_kwh": site.reserve.shortfall_cost_per_kwh if site.reserve else 0,
    }


def _assumed_prices(site: Plant, row: Row) -> list[str]:
    charged = _penalty_prices(fully_priced(site))
    return [
        f"The site sets no {_PRICE_KEYS[column]}, so {charged[column]:.4g} is charged."
        for column, given in _penalty_prices(site).items()
        if given is None and row[column] > 1e-4
    ]


def state_from(data: Mapping[str, Row]) -> dict[str, AssetState]:
    """From what `json.dumps(state, default=asdict)` wrote."""
    return {asset: AssetState(**each) for asset, each in data.items()}
