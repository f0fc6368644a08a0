"""The docs and the packaging stay true to the code."""

import re
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

import solver
from docs.generate import pages, site_file
from solver import verify
from solver.engine.replay import over_scenarios
from solver.policies.rules import Rule, Setting
from tests.kit import LEANS_ON_ANOTHER

ROOT = Path(__file__).parents[1]


def test_the_reference_pages_are_current():
    for path, text in pages():
        assert path.read_text("utf-8") == text, "run `make docs`"


def test_each_keys_meaning_stands_alone():
    meanings = re.findall(r"(?m)^\| `\w+` \|.*?\| (.*) \|$", "\n".join(site_file()))
    assert len(meanings) > 200
    assert [text for text in meanings if LEANS_ON_ANOTHER.search(text)] == []


def test_the_python_examples_and_the_new_device_run(monkeypatch):
    monkeypatch.setattr(verify, "RULES", dict(verify.RULES))
    # Under this module's name, Python 3.13 would look for the examples' source in this file.
    page, names = (ROOT / "docs/python.md").read_text("utf-8"), {"__name__": "builtins"}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.S)), names)
    case = names["Case"](names["plant"], names["scenarios"])
    trace = over_scenarios(case, Rule(Setting()))
    assert trace.outcome.expected_cost == pytest.approx(10)
    plan = names["solve"](case).plan
    plan.values["link"]["power_kw"][1, 1] += 1
    with pytest.raises(solver.PlanRejected, match="cable_limit"):
        verify.verify(case, plan)
    assert set(re.findall(r"`solver\.(\w+)", page)) == set(solver.__all__)


def anchors(page):
    """As GitHub makes them from the headings."""
    prose = re.sub(r"(?s)```.*?```", "", page.read_text("utf-8"))
    headings = re.findall(r"(?m)^#+ (.*)", prose)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def test_links_between_pages_lead_somewhere():
    broken = []
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []


def test_the_index_lists_every_page():
    listed = set(re.findall(r"\]\((\S+?\.md)", (ROOT / "docs/README.md").read_text("utf-8")))
    assert listed == {page.name for page in (ROOT / "docs").glob("*.md")} - {"README.md"}


def test_the_wheel_leaves_out_no_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = [
        ".".join(path.parent.relative_to(ROOT).parts)
        for top in ("flows", "tasks", "solver")
        for path in (ROOT / top).rglob("__init__.py")
    ]
    assert sorted(listed) == sorted([*found, "skerry_data"])


def test_each_python_that_is_allowed_gets_an_ortools_that_has_a_wheel_for_it():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    pins = [Requirement(line) for line in (ROOT / "constraints.txt").read_text().splitlines()]
    newest_python = {"==9.14.6206": 13, "==9.15.6755": 14}
    for minor in range(11, 20):
        if f"3.{minor}.0" in SpecifierSet(project["requires-python"]):
            python = {"python_version": f"3.{minor}", "python_full_version": f"3.{minor}.0"}
            held = [pin for pin in pins if not pin.marker or pin.marker.evaluate(python)]
            (ortools,) = (pin for pin in held if pin.name == "ortools")
            assert minor <= newest_python[str(ortools.specifier)]
