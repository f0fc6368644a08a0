"""A new figure is one row of `tasks.figures`."""

import json
import subprocess
import sys
from pathlib import Path

import tasks
from tasks.store.schema import SCHEMA_VERSION

ROW = f"""    peak_h: float = _row("h", "Peak", "A peak.", len, max, since={SCHEMA_VERSION + 1})

    @classmethod
"""
LOAD_AND_DESCRIBE = """
import json, sys, types
figures = sys.modules["tasks.figures"] = types.ModuleType("tasks.figures")
exec(sys.stdin.read(), vars(figures))
from tasks.store import schema, views
tables = {name: [each.name for each in table.columns] for name, table in schema.TABLES.items()}
print(json.dumps([schema.SCHEMA_VERSION, tables, views.VIEWS[-1].query, [*figures.as_json(None)]]))
"""


def test_one_row_gives_its_columns_its_sum_its_json_and_the_next_version():
    source = Path(tasks.__file__).with_name("figures.py")
    ran = subprocess.run(
        [sys.executable, "-c", LOAD_AND_DESCRIBE],
        input=source.read_text("utf-8").replace("    @classmethod\n", ROW, 1),
        capture_output=True,
        text=True,
        check=True,
        cwd=source.parents[1],
    )
    version, tables, by_month, keys = json.loads(ran.stdout)
    assert version == SCHEMA_VERSION + 1
    for name in ("simulation_days", "tuning_days", "settled_policies"):
        assert tables[name][-1] == "peak_h"
    assert tables["fuel_days"][-2:] == ["plan_peak_h", "rule_peak_h"]
    assert tables["runs"][-2:] == ["followed_peak_h", "rule_peak_h"]
    assert "max(plan_peak_h)" in by_month and "peak_h" in keys
