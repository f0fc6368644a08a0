"""Every reference row at a 0.1 % gap, and what demand response saves on each case.

    python -m benchmarks.reference FOLDER

The folder holds benchmark.yaml, expected.csv and cases/.
"""

import csv
import sys
from pathlib import Path

from tasks.schedule.table import solve_table
from tasks.site.load import load_site


def main(folder):
    runs, broken = {}, 0
    with (folder / "expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        overrides = [f"solve.{key}={row[key]}" for key in ("mode", "rules")]
        overrides.append(f"demand_response.enabled={row['demand_response']}")
        site = load_site(folder / "benchmark.yaml", overrides, with_sources=False)
        (run,) = solve_table(site, folder / "cases" / f"{row['case']}.csv")["runs"]
        holds = run["objective"] >= float(row["lower_bound"]) - 0.05
        holds &= run["bound"] <= float(row["best_cost"]) + 0.05
        broken += not holds
        key = tuple(row.values())[:4]
        runs[key] = run
        figures = f"{run['objective']:.2f} {run['bound']:.2f} {run['solve_seconds']:.1f} s"
        print(*key, run["status"], figures, "holds" if holds else "BROKEN", flush=True)
    for case in dict.fromkeys(row["case"] for row in rows):
        one, two = (
            runs[case, "per_scenario", "physical", enabled] for enabled in ("true", "false")
        )
        cost, diesel = (1 - one[key] / two[key] for key in ("expected_cost", "diesel_kwh"))
        print(
            f"{case}: demand response saves {cost:.0%} of the cost and {diesel:.0%} of the diesel"
        )
    return broken


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
