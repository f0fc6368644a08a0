"""The paper's study by its own command lines, cut down to a few draws and a wide gap."""

import json
import re
import shlex
from pathlib import Path

import pytest

from tasks.site.load import load_site
from tests.loopback import Loopback

ROOT = Path(__file__).parents[2]
QUICK = ["--set=scenarios={draws: 20, keep: 2}", "--set=solve.gap=0.3"]


@pytest.fixture(autouse=True)
def in_the_clone(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    monkeypatch.setenv("SKERRY_HOME", str(tmp_path))


def test_make_paper_is_the_papers_method_on_synthetic_inputs(api, skerry):
    recipe = re.search(r"(?s)skerry (compare .*?)\$\(ARGS\)", Path("Makefile").read_text())[1]
    words = shlex.split(recipe.replace("\\\n", ""))
    site = load_site(words[1], [each for each in words if "=" in each]).site
    assert (site.scenarios.draws, site.scenarios.keep, site.solve.mode) == (
        1000,
        10,
        "per_scenario",
    )
    ran = skerry(*words, *QUICK)
    assert ran.code == 0, ran.err
    order = ["2016-05-03, on synthetic inputs", "Table 8.", "2,253.10", "Table 10.", "differ"]
    places = [ran.out.index(each) for each in order]
    assert places == sorted(places)
    assert "method: it keeps 2 of 20 samples, not 10 of 1,000." in ran.out
    assert skerry("sql", "SELECT count(silhouette) AS n FROM clusterings", "--csv").out == "n\n2\n"


def test_the_line_for_real_data_downloads_from_noaa_and_ree(api, skerry):
    line = re.search(r"(?m)^skerry (compare \S+ --date \S+)$", Path("docs/paper.md").read_text())[1]
    with Loopback() as server:
        mirror = [f"--set={each}.base_url={server.url}" for each in ("weather", "demand")]
        mirror += ["--set=demand.retry_wait_s=0.001"]
        ran = skerry(*line.split(), *mirror, *QUICK, "--json")
    assert ran.code == 0, ran.err
    assert server.asked("GHCNh_VQW00011640_2016") and server.asked("fecha=2016-05-03")
    one, two, compared = json.loads(ran.out).values()
    low, high = compared["cost_saved_range"]
    assert low <= 1 - one["expected_cost"] / two["expected_cost"] == compared["cost_saved"] <= high
    assert compared["paper"]["expected_cost"] == [2253.1, 3624.5] and one["synthetic"] == []


def test_bare_compare_outlasts_the_demos_limit_unless_told_not_to(skerry, monkeypatch):
    limits = []

    def stop(name, site, home, *, overrides, **_):
        limits.append(load_site(site, overrides or ()).site.solve.time_limit_s)
        raise SystemExit(0)

    monkeypatch.setattr("flows.cli.planning._through_prefect", stop)
    for words in ([], ["--set=solve.time_limit_s=5"], [ROOT / "data/sites/minimal.yaml"]):
        skerry("compare", *words)
    assert limits == [600, 5, load_site(ROOT / "data/sites/minimal.yaml").site.solve.time_limit_s]
