"""What a program that calls the solver may do: give bad input, add devices, and use threads."""

import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import ClassVar

import numpy as np
import pytest
from ortools.linear_solver.python import model_builder

from solver import AssetState, Case, Options, Plant, solve
from solver.devices.base import Device
from solver.milp import pool
from solver.milp.search import Search
from solver.model.as_text import model_text
from solver.verify import RULES
from tests.kit import about, battery, genset, make_case
from tests.solver.test_properties import random_case

SITE = {"diesel": [genset()], "battery": [battery()]}


@pytest.mark.parametrize(
    ("asset", "key", "value"),
    [
        *(("battery", "fraction", value) for value in (-0.5, 50, np.nan)),
        ("battery", "power_kw", np.inf),
        ("genset", "power_kw", -5),
        ("genset", "hours_in_state", -1),
        ("genset", "is_on", "no"),
    ],
)
def test_an_impossible_state_is_refused_by_name(asset, key, value):
    with pytest.raises(ValueError, match=f"{asset}: {key}"):
        make_case(SITE, [10], state={asset: AssetState(**{key: value})})


@pytest.mark.parametrize(
    ("asset", "is_on"),
    [("gneset", [1]), ("battery", [1]), ("genset", [0.5]), ("genset", [1, 1]), ("genset", [[1]])],
)
def test_impossible_orders_are_refused_by_name(asset, is_on):
    with pytest.raises(ValueError, match=f"orders .*{asset}"):
        solve(make_case(SITE, [10]), {asset: np.array(is_on)})


class Export(Device):
    kind: ClassVar[str] = "export"
    max_kw: float | None = 100

    def build(self, grid):
        power = grid.variable(high=self.max_kw or np.inf)
        grid.charge(self.name, "sales", -2 * grid.hours * power)
        grid.report(self.name, power_kw=-power)


class Exporter(Plant):
    export: tuple[Export, ...] = ()


@pytest.fixture
def exporting(monkeypatch):
    def rule(audit, device):
        audit.cost(device.name, "sales", 2 * audit.plan.values[device.name]["power_kw"])

    def case(max_kw=100, **options):
        fleet = [
            genset(name=f"g{n}", max_kw=60, min_kw=55, cost_per_h=cost)
            for n, cost in enumerate((10, 15, 40))
        ]
        link = {"name": "link", "max_kw": max_kw}
        plant = Exporter(timezone="UTC", step_minutes=60, diesel=fleet, export=[link])
        return Case(plant, make_case({}, [[0], [20]]).scenarios, Options(**options))

    monkeypatch.setitem(RULES, "export", rule)
    return case


@pytest.mark.parametrize(
    ("options", "best"),
    [({}, -30), ({"mode": "per_scenario"}, -52.5), ({"cvar_weight": 1, "cvar_level": 0.5}, -10)],
)
def test_a_device_that_earns_money_gets_the_true_optimum(exporting, options, best):
    """One genset gives -50 and -10. Two cannot run on the first day, and give -55 on the second."""
    outcome = solve(exporting(**options))
    assert (outcome.status, outcome.objective) == ("optimal", about(best))
    assert best - 0.1 < outcome.bound <= outcome.objective


def test_an_income_with_no_limit_is_refused_by_name(exporting):
    with pytest.raises(ValueError, match="link"):
        solve(exporting(max_kw=None))


def test_an_exception_in_one_threads_solve_leaves_anothers_alone(monkeypatch):
    ask, is_busy, may_go = pool._Worker.ask, threading.Event(), threading.Event()

    def held_up(worker, *arguments):
        is_busy.set()
        may_go.wait(60)
        return ask(worker, *arguments)

    monkeypatch.setattr(pool._Worker, "ask", held_up)
    with ThreadPoolExecutor(1) as thread:
        other = thread.submit(solve, make_case({"diesel": [genset()]}, [10]))
        assert is_busy.wait(60)
        with pytest.raises(ZeroDivisionError):
            Search(Options()).map(lambda _: 1 / 0, [0])
        time.sleep(0.1)
        may_go.set()
        assert other.result().objective == about(10)


@pytest.mark.parametrize("seed", range(6))
def test_the_written_model_has_the_plans_optimum(seed):
    options = [{}, {"mode": "per_scenario"}, {"cvar_weight": 0.5}][seed % 3]
    outcome = solve(random_case(seed).with_options(**options))
    model, other = model_builder.Model(), model_builder.Solver("scip")
    assert model.import_from_mps_string(model_text(outcome.case, "mps", outcome.plan))
    other.solve(model)
    assert other.objective_value == pytest.approx(outcome.objective, rel=1e-4)


def test_every_row_and_variable_is_named_by_asset_family_and_step():
    site = {"diesel": [genset(name="Gé 1: <b>", min_kw=20)], "battery": [battery()]}
    text = model_text(make_case(site, [30, 40]), "lp", None)
    assert (
        " s0.Ge_1___b_.least_load.t1: +20 all.Ge_1___b_.is_on.t1 -1 s0.Ge_1___b_.power_kw" in text
    )
    for seed in range(10):
        text = model_text(random_case(seed), "lp", None)
        assert not re.search(r"\.(limit|equation|variable|binary)\.|auto_", text)
