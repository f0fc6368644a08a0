"""The automatic start to leave on a Victron GX while the link starts its genset."""

import math

from solver.guidance.stock import Stock
from solver.inputs.panel import Panel
from solver.plant import Plant
from solver.policies.ladder import readable
from solver.policies.makes import MOST_W
from solver.tuning.trial import HARDER

START_H = 0.25
"""Above the floor, the battery holds the highest load for this long while the genset starts."""


def backstop(plant: Plant, most_kw: float) -> Panel | None:
    """Low and narrow, since the link cannot stop a run that the GX has begun.

    `most_kw` is the highest load on the inverter. None unless the link could act on this plant.
    """
    panel, stock = plant.panel, Stock(plant)
    if panel.follower != "victron" or len(plant.diesel) != 1 or len(plant.stores) != 1:
        return None
    margins, tank, full_kwh = panel.margins, plant.stores[0].tank, stock.full_kwh.sum()
    above = max(margins.floor_fraction, START_H * most_kw / full_kwh)
    start = math.ceil(round(100 * (stock.floor_fraction + above), 6)) / 100
    start = min(start, 1 - margins.band_fraction)
    own = {
        "start_below_fraction": round(start, 2),
        "stop_above_fraction": round(start + margins.band_fraction, 2),
        "starts_on_overload": True,
    }
    if HARDER * most_kw > (rated_kw := min(tank.inverter_kw, tank.discharger.max_kw)):
        start_kw = readable(min(margins.loading_fraction * rated_kw, MOST_W / 1000))
        stop_kw = readable(start_kw * (1 - margins.load_band_fraction))
        own |= {"start_above_kw": start_kw, "stop_below_kw": stop_kw}
    return panel.bare().model_copy(update=own)
