"""Checks a plan against the site's parameters, with none of the model's code.

The rules read only the fields that a site file sets, never a device's methods, and restate each
equation in the paper's own form. A slip in the model therefore cannot hide a slip in a plan.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from solver.verify import contracts, generators, genset_rules, stores, system, targets
from solver.verify.audit import Audit, Violation

if TYPE_CHECKING:
    from solver.arrays import Floats
    from solver.case import Case
    from solver.plan.outcome import Plan

RULES: dict[str, Callable[[Audit, Any], None]] = {
    "diesel": generators.diesel,
    "pv": generators.pv,
    "wind": generators.wind,
    "battery": stores.battery,
    "pumped_hydro": stores.pumped_hydro,
    "hydrogen": stores.hydrogen,
    "sheddable": contracts.sheddable,
    "energy_contract": contracts.energy_contract,
    "switched": contracts.switched,
    "surplus": contracts.surplus,
    "standing_draw": contracts.standing_draw,
}


class PlanRejected(Exception):
    """The solver's answer breaks a rule. `violations` lists every breach."""

    def __init__(self, violations: list[Violation]) -> None:
        super().__init__(violations)
        self.violations = violations

    def __str__(self) -> str:
        lines = [f"  {violation}" for violation in self.violations[:10]]
        return "\n".join([f"The plan fails {len(self.violations)} check(s):", *lines])


def verify(
    case: Case, plan: Plan, orders: Mapping[str, Floats] | None = None, *, as_run: bool = False
) -> None:
    """Raise `PlanRejected` unless `plan` keeps every limit and rule, and its costs add up.

    What a plant did, `as_run`, has no end targets and no objective. A store may also have dropped
    its power at once in any step, as a plan's may in the first: it could not know what was coming.
    """
    audit = Audit(case, plan, as_run)
    for asset, quantities in plan.values.items():
        for values in quantities.values():
            audit.at_most("finite", asset, ~np.isfinite(values), 0)
    if not audit.violations:
        for device in case.plant.devices:
            RULES[device.kind](audit, device)
            system.any_device(audit, device)
        system.balance(audit)
        system.coordination(audit)
        genset_rules.together(audit, orders or ())
        system.reserve(audit)
        system.orders(audit, orders or {})
        system.costs(audit)
        if not as_run:
            targets.end_targets(audit)
            system.objective(audit)
    if audit.violations:
        raise PlanRejected(audit.violations)
