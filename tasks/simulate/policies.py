"""The policies, and which of them a site can run."""

from collections.abc import Sequence

from tasks.errors import BadInput
from tasks.site.model import Site
from tasks.study.rules import RULES, rules_of, why_not

PLANNING = ("sheet", "day_ahead", "replan", "orders")
POLICIES = (*RULES, *PLANNING, "foresight")


def chosen_policies(sites: Sequence[Site], asked: Sequence[str]) -> list[list[str]]:
    """For each site, in the order of `POLICIES`. Asking for none is asking for its usual ones."""
    if unknown := [name for name in asked if name not in POLICIES]:
        raise BadInput(f"No policy is called {unknown[0]}. Choose from {', '.join(POLICIES)}.")
    chosen = [
        [p for p in POLICIES if p in (asked or _usual(site)) and not why_not(site, p)]
        for site in sites
    ]
    for site, own in zip(sites, chosen, strict=True):
        for name in asked:
            if not own or all(name not in each for each in chosen):
                raise BadInput(
                    f"{site.name} has no {name}. It needs {why_not(site, name)}. "
                    "Choose another policy."
                )
    return chosen


def _usual(site: Site) -> list[str]:
    """`orders` needs the MILP on every day, which the others mostly do not."""
    planning = [each for each in PLANNING if each != "orders" or site.follows == "orders"]
    return [*rules_of(site), *planning, "foresight"]
