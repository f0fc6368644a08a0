"""The `solve` section of a site file."""

from typing import Annotated, Literal

from pydantic import Field

from solver.fields import Count, Fraction, Number, Settings, added


class Options(Settings):
    """How a plan is solved for."""

    mode: Literal["two_stage", "per_scenario"] = "two_stage"
    """`two_stage` gives one on/off schedule for all scenarios. `per_scenario` is the paper's study:
    each scenario has its own schedule, so its cost is a lower bound."""
    rules: Literal["physical", "published"] = "physical"
    """`physical` is for real plants. `published` keeps three features of the paper that no real
    plant has, to compare with it."""
    backend: Literal["scip", "cbc"] = "scip"
    """The solver: `scip` or `cbc`. CBC cannot prove how good a plan is, so its plans are `feasible`
    and have no gap."""
    gap: Annotated[Number, Field(ge=0, le=0.5)] = 0.001
    """The relative MIP gap. The solver stops when the plan is proven to be within this share of the
    optimum."""
    time_limit_s: Annotated[Number, Field(gt=0, le=86400)] = 120
    """The longest that the solver may search. The best plan found by then is used."""
    stop_when_stalled: bool = added(True)
    """Stop before the limit if the plan no longer improves and the gap will not close in time."""
    workers: Annotated[Count, Field(ge=1, le=256)] | None = None
    """The number of solver processes. By default one per core, up to eight."""
    lookahead_h: Annotated[Number, Field(ge=0, le=24)] = 0
    """The look-ahead: hours past midnight that are planned, but not issued or counted in the
    cost."""
    cvar_weight: Fraction = 0
    """Risk aversion: the weight of the conditional value at risk (CVaR). At 0 the plan minimises
    the expected cost. At 1 it minimises the mean cost of the most expensive scenarios."""
    cvar_level: Annotated[Number, Field(ge=0, le=0.999)] = 0.9
    """The confidence level of the CVaR. At 0.9 it covers the most expensive 10 % of scenarios, by
    probability."""
