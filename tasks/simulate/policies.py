"""The policies, and which of them a site can run."""

from collections.abc import Sequence

from tasks.errors import BadInput
from tasks.past.rules import RULES, rules_of
from tasks.site.model import Site

PLANNING = ("day_ahead", "replan", "orders")
POLICIES = (*RULES, *PLANNING, "foresight")


def chosen_policies(sites: Sequence[Site], asked: Sequence[str]) -> list[list[str]]:
    """For each site, in the order of `POLICIES`. Asking for none is asking for its usual ones."""
    if unknown := [name for name in asked if name not in POLICIES]:
        raise BadInput(f"No policy is called {unknown[0]}. Choose from {', '.join(POLICIES)}.")
    chosen = [
        [p for p in POLICIES if p in (asked or _usual(site)) and p not in _lacking(site)]
        for site in sites
    ]
    is_nowhere = any(all(name in _lacking(site) for site in sites) for name in asked)
    for site, own in zip(sites, chosen, strict=True):
        if is_nowhere or not own:
            raise BadInput(
                f"{site.name} has no cycle_charging. It needs a genset, a store and "
                "coordination.renewable_charging_only: false. Choose another policy."
            )
    return chosen


def _usual(site: Site) -> list[str]:
    """`orders` needs the MILP on every day, which most sites' guidance does not."""
    return [each for each in POLICIES if each != "orders" or site.follows == "orders"]


def _lacking(site: Site) -> set[str]:
    return {*RULES} - {*rules_of(site)}
