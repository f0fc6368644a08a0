"""Records what a release offers, and a synthetic home that it made, for later code to be held to.

    git worktree add ../release COMMIT
    PYTHONPATH=../release python tests/release/make.py ../release tests/release/NEW_FOLDER

v0_1_0/ comes from commit a9a0e8b, and v0_2_0/ from cd7409b. A pin is never made again: a new
release gets a new folder, and this script gains what that release added.
"""

import inspect
import io
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tarfile
import time
from contextlib import contextmanager
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import duckdb
import httpx
import typer.main

WORK = Path("/tmp/site")
"""The store keeps the paths of its site files, so they are made where the path says nothing."""

FLOWS = [
    "flows.day_ahead:day_ahead",
    "flows.day_ahead:compare",
    "flows.settlement:settlement",
    "flows.backtesting:backtest",
    "flows.replanning:replan",
    "flows.simulation:simulate",
]

COMMANDS = {
    "run_from_state": "run isle.yaml --date 2026-10-20 --state state.yaml --replay 4 --json",
    "run_chained": "run isle.yaml --date 2026-10-21 --json",
    "compare": "compare isle.yaml --date 2026-10-20 --json",
    "settle": "settle isle.yaml --date 2026-10-20 --json",
    "backtest": "backtest isle.yaml reef.yaml --from 2026-10-17 --to 2026-10-18 --workers 1 --json",
    "solve": "solve isle.yaml --scenarios day_60.csv --state state.yaml --json",
    "export_json": "export isle --date 2026-10-20 --format json",
    "export_csv": "export isle --date 2026-10-20",
    "run_cay": "run cay.yaml --date 2026-10-20 --json",
    "replan": "replan cay.yaml --at 2026-10-20T10:00 --state trip.yaml --json",
    "settle_revised": "settle cay.yaml --date 2026-10-20 --json",
    "simulate": "simulate cay.yaml --from 2026-10-17 --to 2026-10-18 --workers 1 --json",
    "export_revised": "export cay --date 2026-10-20 --format json",
    "report_month": "report cay --month 2026-10",
    "run_degraded": "run cay.yaml --date 2026-11-05 --json",
}

EVENTS = {
    "skerry.plan.issued": "run cay.yaml --date 2026-10-21",
    "skerry.plan.revised": "replan cay.yaml --at 2026-10-21T12:00",
    "skerry.plan.degraded": "run cay.yaml --date 2026-11-05",
    "skerry.plan.failed": "run cay.yaml --date 2026-11-06",
    "skerry.settlement.failed": "settle cay.yaml --date 2026-11-06",
    "skerry.settlement.given_up": "settle cay.yaml",
}
"""Command lines that raise each event, when run in this order on the home that is kept."""


def commands(release):
    examples = {
        f"example_{path.stem}": f"solve examples/{path.name} --set solve.gap=0.02 --json "
        f"--scenarios day_{60 if 'step_minutes: 60' in path.read_text() else 30}.csv"
        for path in sorted((release / "data/sites").glob("*.yaml"))
    }
    return examples | COMMANDS


def command(line, home="home"):
    return [sys.executable, "-m", "flows.cli", "--home", home, *line.split()]


def printed(line):
    ran = subprocess.run(command(line), cwd=WORK, check=True, stdout=subprocess.PIPE, text=True)
    return ran.stdout


@contextmanager
def served():
    """`skerry serve` on a home that is not kept. Gives a function that posts to its API."""
    serving = subprocess.Popen(command("serve cay.yaml --port 0", "served"), cwd=WORK)
    try:
        while not (address := WORK / "served/prefect/api_url").exists():
            time.sleep(0.5)
        os.environ["PREFECT_API_URL"] = url = address.read_text()
        yield lambda path, **body: httpx.post(f"{url}/{path}", json=body, trust_env=False).json()
    finally:
        serving.send_signal(signal.SIGINT)
        serving.wait()
        for name in ("served", "copy"):
            shutil.rmtree(WORK / name, ignore_errors=True)


def events(post):
    shutil.copytree(WORK / "home", WORK / "copy")
    found = {}
    for name, line in EVENTS.items():
        subprocess.run(command(line, "copy"), cwd=WORK, stdout=subprocess.DEVNULL)
        while not (seen := post("events/filter", filter={"event": {"name": [name]}})["events"]):
            time.sleep(0.5)
        found[name] = {"line": line, "resource": seen[0]["resource"], "payload": seen[0]["payload"]}
    return found


def served_deployments(post):
    names = {each["id"]: each["name"] for each in post("flows/filter")}
    return {
        f"{names[each['flow_id']]}/{each['name']}": sorted(each["parameters"])
        for each in post("deployments/filter")
    }


def python_names():
    """The parameters of each public name and of its documented methods."""
    solver = import_module("solver")
    methods = [
        "Controller.step",
        "Controller.state_after",
        "Guidance.from_dict",
        "Guidance.to_dict",
    ]
    return {
        name: parameters_of(attrgetter(name)(solver))
        for name in [*solver.__all__, *methods]
        # `file_keys` has the keys of the two models.
        if name not in ("PlanRejected", "Options", "Plant")
    }


def parameters_of(function):
    parameters = inspect.signature(function).parameters.values()
    return {
        "parameters": [each.name for each in parameters if each.kind != each.KEYWORD_ONLY],
        "keywords": [each.name for each in parameters if each.kind == each.KEYWORD_ONLY],
        "required": [each.name for each in parameters if each.default is each.empty],
    }


def file_keys():
    """Every key of the site file and the state file, by its path."""

    def paths(node, schema, path):
        if "$ref" in node:
            node = schema["$defs"][node["$ref"].rpartition("/")[2]]
        for key, inner in node.get("properties", {}).items():
            yield f"{path}.{key}"
            if path.count(".history") < 1 or key != "history":
                yield from paths(inner, schema, f"{path}.{key}")
        for inner in (*node.get("anyOf", []), node.get("items"), node.get("additionalProperties")):
            if isinstance(inner, dict):
                yield from paths(inner, schema, path)

    models = {
        "site": import_module("tasks.site.model").Site,
        "state": import_module("tasks.schedule.state_file").StateFile,
    }
    schemas = {name: model.model_json_schema() for name, model in models.items()}
    return sorted({each for name, one in schemas.items() for each in paths(one, one, name)})


def command_line():
    def described(command):
        options = [each for each in command.params if each.param_type_name == "option"]
        return {
            "arguments": [each.metavar for each in command.params if each not in options],
            "switches": [flag for each in options if each.is_flag for flag in each.opts],
            "options": [flag for each in options if not each.is_flag for flag in each.opts],
        }

    top = typer.main.get_command(import_module("flows.cli").app)
    return {"": described(top)} | {name: described(each) for name, each in top.commands.items()}


def flows():
    found = {}
    for entrypoint in FLOWS:
        module, name = entrypoint.split(":")
        flow = getattr(import_module(module), name)
        found[entrypoint] = {"name": flow.name, **parameters_of(flow.fn)}
    return found


def columns():
    found = {}
    with duckdb.connect(WORK / "home/skerry.duckdb", read_only=True) as connection:
        for (name,) in connection.sql("SHOW TABLES").fetchall():
            found[name] = {row[0]: row[1] for row in connection.sql(f"DESCRIBE {name}").fetchall()}
    return found


def write_archive(path):
    with tarfile.open(path, "w:xz") as archive:
        for file in sorted(each for each in WORK.rglob("*") if each.is_file()):
            # A bare entry names no owner.
            member, content = tarfile.TarInfo(str(file.relative_to(WORK))), file.read_bytes()
            member.size, member.mtime = len(content), int(file.stat().st_mtime)
            archive.addfile(member, io.BytesIO(content))


def main(release, target):
    # By its bare name, from beside this script: `tests` would be the release's own.
    from site_files import write_inputs

    assert Path(import_module("flows").__file__).is_relative_to(release), "set PYTHONPATH"
    WORK.mkdir()
    try:
        write_inputs(release, WORK)
        with served() as post:
            ran = {k: {"line": v, "printed": printed(v)} for k, v in commands(release).items()}
            interface = {"events": events(post), "served": served_deployments(post)}
        (WORK / "printed.json").write_text(json.dumps(ran, indent=1))
        interface |= {"commands": command_line(), "flows": flows(), "columns": columns()}
        interface |= {"python": python_names(), "keys": file_keys()}
        target.mkdir(exist_ok=True)
        write_archive(target / "synthetic_site.tar.xz")
    finally:
        shutil.rmtree(WORK)
    (target / "interface.json").write_text(json.dumps(interface, indent=1) + "\n")
    shutil.copy(release / "prefect.yaml", target)
    blocks = re.findall(r"```python\n(.*?)```", (release / "docs/python.md").read_text(), re.S)
    (target / "python_examples.txt").write_text("\n".join(blocks))


if __name__ == "__main__":
    main(*(Path(each).resolve() for each in sys.argv[1:]))
