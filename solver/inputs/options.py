"""The `solve` section of a site file."""

from typing import Annotated, Literal

from pydantic import Field

from solver.fields import Count, Fraction, Number, Settings, added


class Options(Settings):
    """How a plan is solved for."""

    mode: Literal["two_stage", "per_scenario"] = "two_stage"
    """`two_stage` gives one set of orders that suits every scenario. `per_scenario` is the paper's
    study: each scenario has its own orders, so its cost is a lower bound."""
    rules: Literal["physical", "published"] = "physical"
    """`physical` is for real plants. `published` keeps three features of the paper that no real
    plant has, to compare with it."""
    backend: Literal["scip", "cbc"] = "scip"
    """The solver: `scip` or `cbc`. CBC cannot prove how good a plan is, so its plans are `feasible`
    and have no gap."""
    gap: Annotated[Number, Field(ge=0, le=0.5)] = 0.001
    """Stop when the plan is proven within this share of the best one."""
    time_limit_s: Annotated[Number, Field(gt=0, le=86400)] = 120
    """The longest that the solver may search. The best plan found by then is used."""
    stop_when_stalled: bool = added(True)
    """Stop before the limit if the plan no longer improves and the gap will not close in time."""
    workers: Annotated[Count, Field(ge=1, le=256)] | None = None
    """Solver processes. By default one a core, up to eight."""
    lookahead_h: Annotated[Number, Field(ge=0, le=24)] = 0
    """Hours past midnight that are planned for but neither issued nor counted in the cost."""
    cvar_weight: Fraction = 0
    """How cautious the plan is. At 0 it seeks the least expected cost, and at 1 the least mean cost
    of the dearest scenarios."""
    cvar_level: Annotated[Number, Field(ge=0, le=0.999)] = 0.9
    """At 0.9, the dearest scenarios are the worst tenth by probability."""
