"""The `solve` section of a site file."""

from typing import Annotated, Literal

from pydantic import Field

from solver.fields import Count, Fraction, Number, Settings


class Options(Settings):
    """How a plan is solved for."""

    mode: Literal["two_stage", "per_scenario"] = "two_stage"
    """`two_stage` gives one set of orders. `per_scenario` is the paper's study, a lower bound."""
    rules: Literal["physical", "published"] = "physical"
    """`published` keeps three features of the paper that no real plant has."""
    backend: Literal["scip", "cbc"] = "scip"
    """CBC's bound is no proof, so its plans are `feasible` and have no gap."""
    gap: Annotated[Number, Field(ge=0, le=0.5)] = 0.001
    """Stop when the plan is proven within this share of the best one."""
    time_limit_s: Annotated[Number, Field(gt=0, le=86400)] = 120
    """For all scenarios together."""
    workers: Annotated[Count, Field(ge=1, le=256)] | None = None
    """Solver processes. By default one a core, up to eight."""
    lookahead_h: Annotated[Number, Field(ge=0, le=24)] = 0
    """Hours past midnight that are planned for but neither issued nor counted in the cost."""
    cvar_weight: Fraction = 0
    """The share of the objective given to the mean cost of the dearest scenarios."""
    cvar_level: Annotated[Number, Field(ge=0, le=0.999)] = 0.9
    """At 0.9, the dearest scenarios are the worst tenth by probability."""
