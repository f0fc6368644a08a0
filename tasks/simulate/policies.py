"""The policies, and which of them a site can run."""

from collections.abc import Sequence

from solver.control.rules import can_cycle_charge
from tasks.errors import BadInput
from tasks.site.model import Site

RULES = ("load_following", "cycle_charging")
PLANNING = ("day_ahead", "replan")
POLICIES = (*RULES, *PLANNING, "foresight")


def chosen_policies(sites: Sequence[Site], asked: Sequence[str]) -> list[list[str]]:
    """For each site, in the order of `POLICIES`. Asking for none is asking for all that it has."""
    if unknown := [name for name in asked if name not in POLICIES]:
        raise BadInput(f"No policy is called {unknown[0]}. Choose from {', '.join(POLICIES)}.")
    chosen = [
        [p for p in POLICIES if p in (asked or POLICIES) and (p != "cycle_charging" or can_cycle)]
        for can_cycle in map(can_cycle_charge, sites)
    ]
    is_nowhere = "cycle_charging" in asked and not any(map(can_cycle_charge, sites))
    for site, own in zip(sites, chosen, strict=True):
        if is_nowhere or not own:
            raise BadInput(
                f"{site.name} has no cycle_charging. It needs a genset, a store and "
                "coordination.renewable_charging_only: false. Choose another policy."
            )
    return chosen
