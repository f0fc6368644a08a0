"""What the release offered is still offered. Anything may be added."""

import inspect
import json
import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
import yaml

from tests.release.kit import INTERFACE, PIN, RAN, cut_to, keys_of, old_result, repeat

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("command", INTERFACE["commands"])
def test_a_command_takes_its_old_flags_and_arguments(skerry, command):
    old = INTERFACE["commands"][command]
    # An unknown flag is refused before --help is acted on, and hidden flags count too.
    flags = [*old["switches"], *(f"{flag}=1" for flag in old["options"])]
    ran = skerry(*command.split(), "--help", *flags)
    assert ran.code == 0, ran.err
    usage = ran.out.partition("\n\n")[0].partition("[OPTIONS]")[2]
    names = [word.strip("[]{}.") for word in usage.split()]
    assert names[: len(old["arguments"])] == [each.strip("[].") for each in old["arguments"]]


@pytest.mark.parametrize("name", [name for name in RAN if RAN[name]["line"].startswith("solve")])
def test_an_old_site_file_has_the_same_optimum_and_json_keys(home, skerry, name):
    old, new = old_result(name), json.loads(repeat(skerry, name).out)
    assert keys_of(old) <= keys_of(new)
    # Each solve brackets the optimum, whichever plan it stops at.
    # This one site has a `pvwatts` array, to which the release gave no loss at the glass.
    slack = 0.02 if name == "example_minimal" else 1e-6
    assert max(old["bound"], new["bound"]) <= min(old["objective"], new["objective"]) * (1 + slack)
    assert new["state_source"] == old["state_source"]


def test_the_old_examples_are_still_offered(home, skerry):
    for path in Path("examples").iterdir():
        assert skerry("init", path.stem, path.stem).code == 0


@pytest.mark.parametrize("entrypoint", INTERFACE["flows"])
def test_a_flow_keeps_its_name_and_parameters(entrypoint):
    old, (module, name) = INTERFACE["flows"][entrypoint], entrypoint.split(":")
    flow = getattr(import_module(module), name)
    parameters = inspect.signature(flow.fn).parameters
    assert flow.name == old["name"]
    assert list(parameters)[: len(old["parameters"])] == old["parameters"]
    assert {k for k, each in parameters.items() if each.default is each.empty} <= {*old["required"]}


def test_the_old_deployments_remain():
    old, new = (
        {
            (each["entrypoint"], each["name"]): each | {"description": ""}
            for each in yaml.safe_load((folder / "prefect.yaml").read_text("utf-8"))["deployments"]
        }
        for folder in (PIN, ROOT)
    )
    assert cut_to(new, old) == old


def test_the_python_of_the_old_docs_runs(tmp_path):
    # In a process of its own, because the device guide registers a rule for good.
    public = "from solver import AssetState, Case, Options, Plant, PlanRejected, Scenarios, solve\n"
    results = "status reason warnings objective bound gap expected_cost diesel_kwh orders plan"
    script = tmp_path / "examples.py"
    script.write_text(
        (PIN / "python_examples.txt").read_text("utf-8")
        + public
        + "".join(f"outcome.{name}\n" for name in results.split())
    )
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    ran = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
