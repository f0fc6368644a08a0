"""The rows that only speed up the search must leave every plan possible."""

import numpy as np
import pytest

from solver import solve
from tests.kit import about, battery, genset, make_case, park


@pytest.mark.parametrize(
    ("genset_on", "curtailment", "cost"),
    [(1, None, 20 * 1), (0, 2, 20 * 2), (0, None, 20 * 5)],
    ids=["diesel", "curtailed", "unserved"],
)
@pytest.mark.parametrize("mode", ["two_stage", "per_scenario"])
def test_any_supply_may_feed_a_load_that_outgrows_the_surplus(mode, genset_on, curtailment, cost):
    """The mill takes 60 kW, the surplus is 40 kW, and the battery is empty."""
    plant = {
        "diesel": [genset(min_kw=10)],
        "wind": [park()],
        "battery": [battery(initial_fraction=0, final_fraction=0)],
        "unserved_cost_per_kwh": 5,
        "demand_response": {
            "curtailment_cost_per_kwh": curtailment,
            "sheddable": [{"name": "mill", "cost_per_h": 1}],
        },
    }
    case = make_case(plant, [100], park_kw=[140], mill_kw=[60], options={"mode": mode})
    outcome = solve(case, {"genset": np.array([genset_on]), "mill": np.array([1])})
    assert outcome.objective == about(cost)
