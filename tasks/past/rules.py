"""The rules that a plan is measured against, each with the setting that did best before."""

from collections.abc import Iterator, Sequence

from solver.control.policy import Policy
from solver.control.replay import Trace, replay
from solver.control.rules import Rule, Setting, can_cycle_charge, settings
from solver.inputs.state import State
from tasks.past.ledger import stored_energy_value
from tasks.past.measured import MeasuredDay
from tasks.site.model import Site

RULES = ("load_following", "cycle_charging")
TRIAL_DAYS = 28
"""A rule's settings are tried on this many days before a period, and the cheapest is kept."""


def rules_of(site: Site) -> tuple[str, ...]:
    return RULES if can_cycle_charge(site) else RULES[:1]


def best_setting(site: Site, rule: str, before: Sequence[MeasuredDay]) -> Setting:
    margin, value = site.simulate.reserve_margin, stored_energy_value(site)
    tried = list(settings(site, cycle_charging=rule == "cycle_charging", reserve_margin=margin))

    def cost(setting: Setting) -> float:
        traces = day_by_day(site, Rule(site, setting).act, before, {})
        return sum(each.net_cost(value) for each in traces if each)

    return min(tried, key=cost) if len(tried) > 1 else tried[0]


def day_by_day(
    site: Site, policy: Policy, days: Sequence[MeasuredDay], state: State
) -> Iterator[Trace | None]:
    """Each day starts where the last one ended. One with no data has no trace."""
    for day in days:
        trace = replay(site, policy, day.actual, state) if day.actual else None
        state = trace.end if trace else state
        yield trace
