"""Records what a release offers, and a synthetic home that it made, for later code to be held to.

    git worktree add ../release COMMIT
    PYTHONPATH=$PWD/../release python tests/release/make.py ../release tests/release/NEW_FOLDER

v0_1_0/ comes from commit a9a0e8b, v0_2_0/ from cd7409b, and v0_3_0/ from 7e7bac3. A pin is never
made again: a new release gets a new folder, and this script gains what that release added.
"""

import inspect
import io
import json
import lzma
import os
import re
import shutil
import signal
import subprocess
import sys
import tarfile
import time
from contextlib import chdir, contextmanager
from datetime import UTC, datetime
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import duckdb
import httpx
import typer.main

if __name__ == "__main__":
    # By their bare names, from beside this script: `tests` would be the release's own.
    import outside
    import site_files

WORK = Path("/tmp/site")
"""The store keeps the paths of its site files, so they are made where the path says nothing."""

FLOWS = [
    "flows.day_ahead:day_ahead",
    "flows.day_ahead:compare",
    "flows.settlement:settlement",
    "flows.backtesting:backtest",
    "flows.replanning:replan",
    "flows.simulation:simulate",
    "flows.tuning:tune",
    "flows.catching_up:catch_up",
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
    "tune": "tune holm.yaml --json",
    "run_holm": "run holm.yaml --date 2026-10-19 --json",
    "run_holm_next": "run holm.yaml --date 2026-10-20 --json",
    "replan_holm": "replan holm.yaml --at 2026-10-20T12:00 --json",
    "settle_holm": "settle holm.yaml --date 2026-10-19 --json",
    "simulate_holm": "simulate holm.yaml --from 2026-10-18 --to 2026-10-18 --workers 1 --json",
    "export_holm": "export holm --date 2026-10-19 --format json",
    "inspect": "inspect meter.csv --column demand_kw --csv",
    "prune": "prune --days 45",
}

LATER = {
    "status": "status holm.yaml --json",
    "status_failed": "status absent.yaml --json",
    "run_failed": "run absent.yaml --json",
    "settle_next": "settle holm.yaml --date 2026-10-20 --json",
    "simulate_two": "simulate holm.yaml isle.yaml --from 2026-10-18 --to 2026-10-18 --workers 1 "
    "--policy load_following --json",
}
"""Run on a copy of the finished home, so that later code can take the same next step."""

ROUTES = [
    "/",
    "/sites/holm",
    "/sites/holm/today",
    "/sites/holm/tomorrow",
    "/sites/holm/2026-10-19",
    "/sites/holm/advice",
    "/sites/holm/runs",
    "/sites/holm/runs/2026-10",
    "/sites/absent",
    "/reports/{run}.html",
    "/reports/{tuning}",
    "/data-docs/{run}/",
    "/data-docs/{run}/index.html",
]

EVENTS = {
    "skerry.plan.issued": "run cay.yaml --date 2026-10-21",
    "skerry.plan.revised": "replan cay.yaml --at 2026-10-21T12:00",
    "skerry.plan.degraded": "run cay.yaml --date 2026-11-05",
    "skerry.plan.failed": "run cay.yaml --date 2026-11-06",
    "skerry.settlement.failed": "settle cay.yaml --date 2026-11-06",
    "skerry.settlement.given_up": "settle cay.yaml",
    "skerry.plan.unserved_load": "run holm.yaml --date 2026-10-21 --set demand.scale=3",
}
"""Command lines that raise each event, when run in this order on the home that is kept."""


def commands(release):
    examples = {
        f"example_{path.stem}": f"solve examples/{path.name} --set solve.gap=0.02 --json "
        f"--scenarios day_{60 if 'step_minutes: 60' in path.read_text() else 30}.csv"
        for path in sorted((release / "data/sites").glob("*.yaml"))
    }
    return examples | COMMANDS


def answer(line, home="home", *, check=True):
    ran = subprocess.run(
        outside.command(line, home), check=check, stdout=subprocess.PIPE, text=True
    )
    return {"line": line, "printed": ran.stdout, "code": ran.returncode}


@contextmanager
def copied():
    """Gives the name of a copy of the home."""
    shutil.copytree("home", "copy")
    try:
        yield "copy"
    finally:
        shutil.rmtree("copy")


@contextmanager
def served():
    """`skerry serve` on a home that is not kept. Gives a function that posts to its API."""
    serving = subprocess.Popen(outside.command("serve cay.yaml --port 0", "served"))
    try:
        while not (address := WORK / "served/prefect/api_url").exists():
            time.sleep(0.5)
        os.environ["PREFECT_API_URL"] = url = address.read_text()
        yield lambda path, **body: httpx.post(f"{url}/{path}", json=body, trust_env=False).json()
    finally:
        serving.send_signal(signal.SIGINT)
        serving.wait()
        shutil.rmtree(WORK / "served", ignore_errors=True)


def events(post, home):
    found = {}
    for name, line in EVENTS.items():
        wanted = {"event": {"name": [name]}, "occurred": {"since": datetime.now(UTC).isoformat()}}
        answer(line, home, check=False)
        seen = outside.until(lambda wanted=wanted: post("events/filter", filter=wanted)["events"])
        found[name] = {"line": line, "resource": seen[0]["resource"], "payload": seen[0]["payload"]}
    return found


def served_deployments(post):
    names = {each["id"]: each["name"] for each in post("flows/filter")}
    return {
        f"{names[each['flow_id']]}/{each['name']}": sorted(each["parameters"])
        for each in post("deployments/filter")
    }


def write_log():
    """By the link's own writer: a real link would take three days over it."""
    journal = resolve_name("tasks.store.link_files:Journal")(WORK / "home/link/holm")
    for moment, values in site_files.logged():
        journal.note(moment, values)
    journal.flush()


def routes(ran):
    run, tuning = (json.loads(ran[name]["printed"]) for name in ("run_holm", "tune"))
    paths = [each.format(run=run["run_id"], tuning=Path(tuning["report"]).name) for each in ROUTES]
    return {path: outside.described(reply) for path, reply in outside.pages(paths).items()}


def python_results(ran):
    Path("plan.json").write_text(export := ran["export_holm"]["printed"])
    return {
        "advice": {name: each.to_dict() for name, each in outside.advices().items()},
        "action": vars(outside.action(json.loads(export))),
    }


def public(name):
    return resolve_name(name if ":" in name else f"solver:{name}")


def python_names():
    """The parameters of each public name and of its documented methods."""
    solver = import_module("solver")
    methods = [
        "Controller.step",
        "Controller.state_after",
        "Guidance.from_dict",
        "Guidance.to_dict",
        "flows.live:load_controller",
    ]
    return {
        name: parameters_of(public(name))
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
    with tarfile.open(path, "w:xz", preset=9 | lzma.PRESET_EXTREME) as archive:
        for file in sorted(each for each in WORK.rglob("*") if each.is_file()):
            # A bare entry names no owner.
            member, content = tarfile.TarInfo(str(file.relative_to(WORK))), file.read_bytes()
            member.size, member.mtime = len(content), int(file.stat().st_mtime)
            archive.addfile(member, io.BytesIO(content))


def main(release, target):
    assert Path(import_module("flows").__file__).is_relative_to(release), "set PYTHONPATH"
    WORK.mkdir()
    try:
        site_files.write_inputs(release, WORK)
        write_log()
        with chdir(WORK), served() as post:
            ran = {name: answer(line) for name, line in commands(release).items()}
            faulty = outside.SUNNY | {"fault": 1}
            interface = {"topics": outside.link_messages(faulty, lambda said: said["faults"])}
            with copied() as home:
                interface["later"] = {k: answer(v, home, check=False) for k, v in LATER.items()}
            with copied() as home:
                interface |= {"events": events(post, home), "served": served_deployments(post)}
        with chdir(WORK):
            interface |= {"routes": routes(ran), **python_results(ran)}
            # It holds only a port that was free.
            Path("home/prefect/pages_url").unlink()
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
