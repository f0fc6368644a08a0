"""What a release offered is still offered. Anything may be added."""

import json
import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
import yaml

from tests.release.kit import FIRST, PINS, cut_to, keys_of, old_result, repeat
from tests.release.make import file_keys, parameters_of, public

ROOT = Path(__file__).parents[2]


def of_each_pin(part):
    return [(pin, name) for pin in PINS for name in pin.interface.get(part, ())]


def assert_takes_the_old_calls(function, old):
    new = parameters_of(function)
    assert new["parameters"][: len(old["parameters"])] == old["parameters"]
    assert {*old.get("keywords", ())} <= {*new["parameters"], *new["keywords"]}
    assert {*new["required"]} <= {*old["required"]}


@pytest.mark.parametrize(("pin", "command"), of_each_pin("commands"), ids=str)
def test_a_command_takes_its_old_flags_and_arguments(skerry, pin, command):
    old = pin.interface["commands"][command]
    # An unknown flag is refused before --help is acted on, and hidden flags count too.
    flags = [*old["switches"], *(f"{flag}=1" for flag in old["options"])]
    ran = skerry(*command.split(), "--help", *flags)
    assert ran.code == 0, ran.err
    usage = ran.out.partition("\n\n")[0].partition("[OPTIONS]")[2]
    names = [word.strip("[]{}.") for word in usage.split()]
    assert names[: len(old["arguments"])] == [each.strip("[].") for each in old["arguments"]]


@pytest.mark.parametrize(
    ("pin", "name"),
    [(pin, name) for pin in PINS for name in pin.ran if pin.ran[name]["line"].startswith("solve")],
    ids=str,
)
def test_an_old_site_file_has_the_same_optimum_and_json_keys(pin, home, skerry, name):
    old, new = old_result(name, pin), json.loads(repeat(skerry, name, pin).out)
    assert keys_of(old) <= keys_of(new)
    # Each solve brackets the optimum, whichever plan it stops at.
    # This one site has a `pvwatts` array, to which the first release gave no loss at the glass.
    slack = 0.02 if (pin, name) == (FIRST, "example_minimal") else 1e-6
    assert max(old["bound"], new["bound"]) <= min(old["objective"], new["objective"]) * (1 + slack)
    assert new["state_source"] == old["state_source"]


def test_the_old_examples_are_still_offered(home, skerry):
    for path in Path("examples").iterdir():
        assert skerry("init", path.stem, path.stem).code == 0


def test_the_site_and_state_files_keep_their_keys():
    assert {key for _, key in of_each_pin("keys")} <= set(file_keys())


@pytest.mark.parametrize(("pin", "entrypoint"), of_each_pin("flows"), ids=str)
def test_a_flow_keeps_its_name_and_parameters(pin, entrypoint):
    old, (module, name) = pin.interface["flows"][entrypoint], entrypoint.split(":")
    flow = getattr(import_module(module), name)
    assert flow.name == old["name"]
    assert_takes_the_old_calls(flow.fn, old)


@pytest.mark.parametrize(("pin", "name"), of_each_pin("python"), ids=str)
def test_a_python_name_keeps_its_parameters(pin, name):
    assert_takes_the_old_calls(public(name), pin.interface["python"][name])


def test_the_old_deployments_remain(pin):
    old, new = (
        {
            (each["entrypoint"], each["name"]): each | {"description": ""}
            for each in yaml.safe_load((folder / "prefect.yaml").read_text("utf-8"))["deployments"]
        }
        for folder in (pin.folder, ROOT)
    )
    assert cut_to(new, old) == old


def test_the_python_of_the_old_docs_runs(pin, tmp_path):
    # In a process of its own, because the device guide registers a rule for good.
    public = "from solver import AssetState, Case, Options, Plant, PlanRejected, Scenarios, solve\n"
    results = "status reason warnings objective bound gap expected_cost diesel_kwh orders plan"
    script = tmp_path / "examples.py"
    script.write_text(
        (pin.folder / "python_examples.txt").read_text("utf-8")
        + public
        + "".join(f"outcome.{name}\n" for name in results.split())
    )
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    ran = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
