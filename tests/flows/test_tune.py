import json
from pathlib import Path

import yaml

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
