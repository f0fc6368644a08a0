"""What an operator should know of the controller in a site file, and of a search for settings."""

from collections.abc import Iterator

from solver.findings import Finding
from solver.guidance.stock import Stock
from solver.plant import Plant
from solver.policies.makes import NAMES, cannot_hold
from solver.tuning.trial import START_MINUTES, assumed_start_costs


def controller_doubts(plant: Plant) -> Iterator[Finding]:
    if not (panel := plant.controller):
        return
    if causes := [*dict.fromkeys(cannot_hold(panel, plant))]:
        yield Finding(
            "settings_cannot_be_held",
            f"controller: a {NAMES[panel.follower]} cannot be set as the site file says, since "
            f"{'; '.join(causes)}. So today's settings are left out of every comparison. "
            "Copy them again from the panel.",
        )
    stock = Stock(plant)
    floor = stock.floor_kwh.sum() / (stock.full_kwh.sum() or 1)
    for each in (panel, *panel.windows):
        if (start := each.start_below_fraction) is not None and start < floor - 1e-9:
            result = "load is lost first" if panel.follower == "victron" else "it starts nothing"
            yield Finding(
                "start_never_reached",
                f"controller.start_below_fraction of {start:.0%} is never reached, since the "
                f"stores stop at their floor of {floor:.0%}. So {result}.",
            )


def assumptions(plant: Plant) -> Iterator[Finding]:
    if costs := assumed_start_costs(plant):
        each = ", ".join(f"{cost:,.2f} for {name}" for name, cost in costs.items())
        yield Finding(
            "start_cost_assumed",
            f"With no start_cost, the settings were chosen as if a start cost {START_MINUTES} "
            f"minutes of running: {each}. The figures leave that out. Give the real cost.",
        )
