import json
from pathlib import Path

import yaml

from solver.inputs.panel import Panel
from tests.tasks.tune.test_tune import village


def test_tune_prints_a_section_that_the_site_file_takes_and_stores_its_days(api, skerry, tmp_path):
    path, home = village(tmp_path), tmp_path / "home"
    ran = skerry("tune", path, "--home", home)
    assert ran.code == 0 and "isle: Change the settings." in ran.out
    section = ran.out.partition("site file:\n\n")[2].partition("\n\n")[0]
    others = json.dumps(
        {k: v for k, v in yaml.safe_load(path.read_text()).items() if k != "controller"}
    )
    path.write_text(yaml.safe_dump(json.loads(others)) + section)
    result = json.loads(skerry("tune", path, "--home", home, "--json").out)
    assert result["verdict"] == "no_saving" and Path(result["report"]).exists()
    query = "SELECT verdict, count(*) FROM tunings JOIN tuning_days USING (tuning_id) GROUP BY 1 ORDER BY 1"
    assert skerry("sql", query, "--csv", "--home", home).out.split()[1:] == [
        "change,16",
        "no_saving,16",
    ]
    assert skerry("tune", path, "--home", home, "--from", "2026-03-20").code == 2


def test_run_and_tune_give_a_panel_the_same_settings_whichever_comes_first(api, skerry, tmp_path):
    today = {"panel": "victron", "start_below_fraction": 0.7, "stop_above_fraction": 0.95}
    path, home = village(tmp_path, controller=today), ("--home", tmp_path / "home")

    def planned(day, *more):
        ran = skerry("run", path, "--date", day, *home, *more)
        sheet = json.loads(skerry("export", "--date", day, "--format", "json", *home).out)["sheet"]
        return Panel(**sheet["controller"]), ran

    first, ran = planned("2026-03-26")
    assert "Tuning the controller" in ran.err and "differ from the current ones" in ran.out
    result = json.loads(skerry("tune", path, *home, "--json").out)
    assert first == Panel(**result["controller"]) != Panel(**today)
    assert result["panel_settings"]["Soc/StopValue"] == round(100 * first.stop_above_fraction)

    # A tuning on other days is the answer from then on, also once the site file has it.
    result = json.loads(skerry("tune", path, *home, "--to", "2026-03-22", "--json").out)
    second, ran = planned("2026-03-27", "--set", f"controller={json.dumps(result['controller'])}")
    assert second == Panel(**result["controller"])
    assert "Tuning the controller" not in ran.err and "already has these settings" in ran.out

    early, ran = planned("2026-03-12", "--set", "fuel_unit=gal", "--set", "dump_cost_per_kwh=0.3")
    assert early == Panel(**today) and "The controller's settings are left as they are" in ran.out
