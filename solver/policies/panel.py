"""A panel's settings as the engine takes them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from solver.devices.energy_contract import EnergyContract
from solver.engine.engine import Engine
from solver.engine.request import PanelSettings, Request, Thresholds
from solver.engine.structs import repeated
from solver.inputs.panel import Conditions, Panel
from solver.inputs.time_windows import minutes_of
from solver.plant import Plant


def with_panel(request: Request, panel: Panel, gensets: Sequence[str]) -> Request:
    """A panel weighs no price: it keeps quiet hours unless load would be lost."""
    spans = [(each, minutes_of(each.start), minutes_of(each.end)) for each in panel.windows]
    thresholds = [
        {"begins": begins, "ends": ends}
        | dict(zip(Conditions.model_fields, panel.conditions(window), strict=True))
        for window, begins, ends in [*spans, (None, 0, 1440)]
    ]
    ladder = np.array([[name in each.gensets for name in gensets] for each in panel.ladder], bool)
    strategy = repeated(request.strategy, 1)[0]
    strategy["keeps_quiet"], strategy["reserve_margin"] = True, 0
    for key in ("charges", "keeps_reserve", "curtails_up_to_kw"):
        strategy[key] = getattr(panel, key)
    settings = PanelSettings(
        Thresholds.table(thresholds),
        ladder.reshape(len(panel.ladder), len(gensets)),
        np.array(panel.steps_kw, float).reshape(-1, 2),
    )
    return request._replace(strategy=strategy, panel=settings)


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
