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
            f"controller: a {NAMES[panel.follower]} cannot be set as the site file says, because "
            f"{'; '.join(causes)}. So the current settings are left out of every comparison. Copy "
            "them again from the controller.",
        )
    floor = Stock(plant).floor_fraction
    for each in (panel, *panel.windows):
        if (start := each.start_below_fraction) is not None and start < floor - 1e-9:
            result = (
                "load is lost first" if panel.follower == "victron" else "it never starts a genset"
            )
            yield Finding(
                "start_never_reached",
                f"controller.start_below_fraction of {start:.0%} is never reached, because "
                f"storage stops at its minimum state of charge of {floor:.0%}. So {result}.",
            )


def assumptions(plant: Plant) -> Iterator[Finding]:
    if costs := assumed_start_costs(plant):
        each = ", ".join(f"{cost:,.2f} for {name}" for name, cost in costs.items())
        yield Finding(
            "start_cost_assumed",
            f"With no start_cost, the settings were chosen as if a start cost {START_MINUTES} "
            f"minutes of running: {each}. The results do not include that cost. Give the real "
            "cost.",
        )
