"""Small plants and days, short enough to solve on paper."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from solver import Case, Options, Plant, Scenarios, solve
from solver.engine.engine import running_state
from solver.engine.replay import replay

START = datetime(2026, 6, 1, tzinfo=UTC)
LEANS_ON_ANOTHER = re.compile(
    r"(?i)(^|\. )(the same|those|these|their|that|of those|such as)\b|\b(likewise|ditto)\b"
    r"|\b(as|see) (above|below)\b|\b(next|previous) (\w+ )?(key|column)s?\b"
    r"|^(why|the (last|name|number))\.$"
)
"""A description that means nothing to one who meets it without its neighbours."""


def genset(**keys):
    return {"name": "genset", "max_kw": 100, "cost_per_kwh": 1} | keys


def park(**keys):
    """Free wind, whose available power is the series `park_kw`."""
    return {"name": "park", "model": "series", "rated_kw": 1000} | keys


def battery(**keys):
    return {"name": "battery", "capacity_kwh": 100, "duration_h": 1, "efficiency": 1} | keys


def hydro(**keys):
    """A cubic metre holds 1 kWh, and the most flow gives 100 kW."""
    sizes = {"head_m": 3600 / 9.81, "max_flow_m3_s": 100 / 3600, "max_volume_m3": 100}
    return {"name": "hydro", "efficiency": 1, **sizes} | keys


def make_case(plant, demand, *, probability=None, options=None, state=None, start=START, **series):
    """Hourly steps unless the plant says otherwise. A series is a list, or one a scenario."""
    plant = Plant(**{"timezone": "UTC", "step_minutes": 60} | plant)
    tables = np.broadcast_arrays(
        *(np.atleast_2d(each) * 1.0 for each in (demand, *series.values()))
    )
    count, steps = tables[0].shape
    scenarios = Scenarios(
        tuple(map(str, range(count))),
        np.array(probability or [1 / count] * count),
        tuple(start + step * timedelta(minutes=plant.step_minutes) for step in range(steps)),
        dict(zip(("demand_kw", *series), tables, strict=True)),
    )
    return Case(plant, scenarios, Options(**{"gap": 0} | (options or {})), state or {})


def planned(*arguments, **keys):
    outcome = solve(make_case(*arguments, **keys))
    assert outcome.status == "optimal", outcome.reason
    return outcome


def of(outcome, asset, quantity="power_kw", scenario=0):
    return outcome.plan.values[asset][quantity][scenario].tolist()


def about(expected):
    return pytest.approx(expected, abs=1e-4)


def one_day(case, row=0):
    state = running_state(case.plant, case.state)
    day = replace(case, scenarios=case.scenarios.pick([row]), state=state)
    return day.with_options(lookahead_h=0, rules="physical")


def followed(case, policy):
    """The accountant also has the verifier pass the trace."""
    day = one_day(case)
    trace = replay(day.plant, policy, day.scenarios, day.state)
    return trace.outcome, trace.end


def only_first(count, values):
    """Parameters of which only so many run without --long."""
    return [pytest.param(e, marks=[pytest.mark.long] * (n >= count)) for n, e in enumerate(values)]
