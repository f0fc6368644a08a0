"""A panel's settings as the engine takes them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from solver.arrays import Mask
from solver.devices.energy_contract import EnergyContract
from solver.engine.engine import Engine
from solver.engine.request import (
    CONSUMPTION,
    INVERTER_OUTPUT,
    NET,
    PanelSettings,
    Request,
    Thresholds,
)
from solver.engine.structs import repeated
from solver.inputs.panel import Conditions, Panel, Rung, steps_kw
from solver.inputs.time_windows import minutes_of
from solver.plant import Plant

Ladder = tuple[Rung, ...]
_MEASUREMENTS = {"net": NET, "consumption": CONSUMPTION, "inverter_output": INVERTER_OUTPUT}


def with_panel(
    request: Request, panel: Panel, plant: Plant, spells: Sequence[tuple[Mask, Ladder]] = ()
) -> Request:
    """Each of the `spells` has the steps in which another ladder holds."""
    spans = [(each, minutes_of(each.start), minutes_of(each.end)) for each in panel.windows]
    thresholds = [
        {"begins": begins, "ends": ends}
        | dict(zip(Conditions.model_fields, panel.conditions(window), strict=True))
        for window, begins, ends in [*spans, (None, 0, 1440)]
    ]
    strategy = repeated(request.strategy, 1)[0]
    for key, value in _strategy(panel, plant).items():
        if value is not None:
            strategy[key] = value
    ladders = [panel.ladder, *(ladder for _, ladder in spells)]
    rows = [[e.name in rung.gensets for e in plant.diesel] for each in ladders for rung in each]
    edges = np.cumsum([0, *map(len, ladders)])
    holding = sum((n * steps for n, (steps, _) in enumerate(spells, 1)), np.zeros(1, int))
    settings = PanelSettings(
        Thresholds.table(thresholds),
        np.array(rows, bool).reshape(len(rows), len(plant.diesel)),
        np.array([pair for each in ladders for pair in steps_kw(each)], float).reshape(-1, 2),
        np.stack([edges[holding], edges[holding + 1]], axis=1),
    )
    return request._replace(strategy=strategy, panel=settings)


def _strategy(panel: Panel, plant: Plant) -> dict[str, float | None]:
    same = ("charges", "keeps_reserve", "curtails_up_to_kw", "starts_on_overload", "help_h")
    return {key: getattr(panel, key) for key in (*same, "discharges_above_fraction")} | {
        # It weighs no price: if it knows of quiet hours, it keeps them unless load would be lost.
        "keeps_quiet": not panel.is_by_minute,
        "reserve_margin": 0,
        "min_run_h": panel.min_run_minutes / 60,
        "measurement": _MEASUREMENTS[panel.load_measurement],
        "start_delay_s": panel.load_start_delay_s,
        "stop_delay_s": panel.load_stop_delay_s,
        "start_cover_h": panel.start_below_cover_h,
        "stop_cover_h": panel.stop_above_cover_h or panel.start_below_cover_h,
        "down_help_h": panel.down_help_h or panel.help_h,
        "idle_below_kw": panel.idle_below_kw,
        "round_minutes": plant.plan_minutes * (panel.follower == "person"),
        "is_by_minute": panel.is_by_minute,
        "is_blind": panel.follower == "victron",
        "is_load_demand": panel.follower == "deep_sea",
    }


def serve_contracts_plainly(engine: Engine, orders: Any) -> None:
    """Where no price is weighed: a contract gets diesel, or spare power, only if worth it."""
    for each in engine.plant.demand_response.energy:
        own = orders[:, engine.columns[each.name]]
        own["due_kwh"] *= each.shortfall_cost_per_kwh > engine.lanes.buses["diesel_price"][0]
        if not takes_spare(engine.plant, each):
            own["most_kwh"] = own["due_kwh"]


def takes_spare(plant: Plant, contract: EnergyContract) -> bool:
    """Whether any PV or wind costs less than not serving it."""
    return any(each.cost_per_kwh <= contract.shortfall_cost_per_kwh for each in plant.renewables)
