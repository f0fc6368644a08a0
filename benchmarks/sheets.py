"""The sheet against the textbook rules: on the examples' pages, and over whole quarters.

    python -m benchmarks.sheets pages [EXAMPLE ...]    a date in each month, for each offline example
    python -m benchmarks.sheets quarters FOLDER [SITE ...]    FOLDER holds reference/ and data/

It fails if a page shows the sheet behind a rule, or a quarter is over 0.5 % dearer than the best.
"""

import json
import subprocess
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

from benchmarks.scale import SKERRY
from tasks.study.rules import TEXTBOOK_RULES

EXAMPLES = ("demo", "mini-grid", "solar-village", "utility", "wind-village")
FIRST_AND_LAST = {
    "ouessant": (date(2016, 2, 1), date(2016, 12, 30)),
    "windy": (date(2016, 2, 1), date(2016, 12, 30)),
    "el-espino": (date(2016, 5, 1), date(2016, 12, 31)),
    "el-hierro": (date(2016, 2, 1), date(2017, 12, 30)),
}
"""Each record's first month is left for the forecasts and the settings to learn from."""
ON_A_VICTRON = (
    "--set=controller={panel: victron, start_below_fraction: 0.55, stop_above_fraction: 0.8}",
    "--set=simulate.step_minutes=5",
)


def pages(*names):
    from flows.day_ahead import day_ahead
    from flows.server.local import prefect_session

    behind = []
    with (
        tempfile.TemporaryDirectory() as folder,
        prefect_session(Path(folder), lambda _: None, list),
    ):
        for name in names or EXAMPLES:
            site, saved = Path(__file__).parents[1] / f"data/sites/{name}.yaml", []
            for month in range(1, 13):
                day = date(date.today().year + 1, month, 15)
                ran = day_ahead(site=str(site), day=day, home=f"{folder}/{name}")
                rival = min(filter(None, (ran["rule_net_cost"], ran["as_set_net_cost"])), default=0)
                saved.append((rival - ran["followed_net_cost"], rival))
                behind += [(name, day)] * (saved[-1][0] < -0.005)
                print(
                    f"  {day}: {ran['sheet_source']} {ran['followed_net_cost']:,.2f}, against {rival:,.2f}"
                )
            gain, cost = map(sum, zip(*saved, strict=True))
            print(
                f"{name}: the sheet saves {gain / cost:.1%} on the cheaper of the rule and today's settings"
            )
    assert not behind, behind


def quarters(folder, *names):
    dearer = []
    for name in names or FIRST_AND_LAST:
        first, last = FIRST_AND_LAST[name]
        words = [f"{folder}/reference/islands/{name}.yaml", *ON_A_VICTRON * (name == "el-espino")]
        rules = {"el-hierro": (0, 3), "el-espino": (0, 1, 4)}.get(name, range(4))
        words += [f"--policy={e}" for e in (*(TEXTBOOK_RULES[n] for n in rules), "tuned", "sheet")]
        spans = []
        while first <= last:
            month = first.month + 3 - (first.month - 1) % 3
            end = date(first.year + (month > 12), (month - 1) % 12 + 1, 1)
            spans.append((first, min(end - timedelta(days=1), last)))
            first = end
        for first, last in spans:
            command = [*SKERRY, "simulate", *words, f"--from={first}", f"--to={last}", "--json"]
            result = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
            costs = {policy: each["cost"] for policy, each in result["policies"].items()}
            rule = min(costs.keys() & {*TEXTBOOK_RULES}, key=costs.get)
            shares = {e: costs[e] / costs[rule] - 1 for e in ("tuned", "sheet")}
            print(
                f"{name}, {first} to {last}: {rule} {costs[rule]:,.0f}; tuned {shares['tuned']:+.2%}, sheet {shares['sheet']:+.2%}"
            )
            dearer += [(name, first)] * (shares["sheet"] > 0.005)
    assert not dearer, dearer


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    {"pages": pages, "quarters": quarters}[sys.argv[1]](*sys.argv[2:])
