"""docs/tutorial.md, followed as it is written."""

import re
import shlex
from pathlib import Path

import yaml

PAGE = (Path(__file__).parents[2] / "docs/tutorial.md").read_text("utf-8")


def is_part(part, whole):
    if isinstance(part, dict):
        return all(is_part(value, whole[key]) for key, value in part.items())
    return all(map(is_part, part, whole)) if isinstance(part, list) else part == whole


def test_the_tutorial_leads_to_a_served_plan(
    api, skerry, spawn, wait_until, tmp_path, monkeypatch, pytestconfig
):
    monkeypatch.chdir(tmp_path)
    printed = ""
    *steps, (_, _, last) = re.findall(r"(?:`(\S+)`:\n\n)?```(\w+)\n(.*?)```", PAGE, re.S)
    for file, language, text in steps:
        if file:
            Path(file).write_text(text)
        elif language == "yaml":
            assert is_part(yaml.safe_load(text), yaml.safe_load(Path("mini-grid.yaml").read_text()))
        elif language == "csv":
            assert Path("synthetic_village.csv").read_text().startswith(text)
        elif language == "text":
            assert set(text.splitlines()) <= {line.strip() for line in printed.splitlines()}
        else:
            for program, *arguments in map(shlex.split, text.splitlines()):
                # It takes half a minute, and no later step needs it.
                if arguments[0] == "size" and not pytestconfig.getoption("--long"):
                    continue
                code, printed, said = skerry(*arguments)
                assert (program, code) == ("skerry", 0), said
                assert arguments[0] != "size" or re.search(r"pays\s+back\s+in\s+2\.", printed)
    assert re.search("optimal|feasible", printed) and "pump" in Path("plan.csv").read_text()

    def served():
        return api.post("deployments/filter", deployments={"name": {"any_": ["mini-grid"]}})

    serving = spawn(*shlex.split(last))
    try:
        wait_until(lambda: len(served()) >= 3 or serving.poll() is not None, 90)
        times = {one["schedule"]["cron"] for each in served() for one in each["schedules"]}
        assert times == {"0 15 * * *", "0 6 * * *"}, serving.err()
    finally:
        # The server is shared with other tests.
        for each in served():
            api.send("DELETE", f"deployments/{each['id']}", None)
