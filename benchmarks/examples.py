"""Days in a row of each offline example, planned as `skerry run` plans them, without Prefect.

    python -m benchmarks.examples [SITE ...] [--first DATE] [--days N]

Each day starts where the last one's plan ended. It fails if a plan does not close to its site's
gap, or to 5 % on a day with a full charge due.
"""

import argparse
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path
from statistics import median

from solver import solve
from tasks.forecast.feeds import planning_feeds
from tasks.forecast.predict import predict
from tasks.forecast.validated import check
from tasks.replan.readings import loader_of
from tasks.scenarios.sample import sample
from tasks.schedule.planning import case_of, value_of_days_ahead
from tasks.schedule.run import Run
from tasks.schedule.state import Start
from tasks.site.load import load_site

SITES = Path(__file__).resolve().parents[1] / "data/sites"
OFFLINE = ("demo", "minimal", "mini-grid", "solar-village", "utility", "wind-village")
FULL_CHARGE_GAP = 0.05


def case_on(file, day, state, home):
    run, start = Run.begin(file, day, home), Start(state)
    site, loader = run.site, loader_of(run)
    gathered = [loader.gather(feed, run.day) for feed in planning_feeds(site)]
    validated = [check(each, site, run.day, of_history=False) for each in gathered]
    drawn = sample(site, predict(site, run.day, validated))
    return case_of(run, drawn, start, {}, value_of_days_ahead(run, drawn, start, validated))


def outcomes(name, first, days):
    file, state = load_site(SITES / f"{name}.yaml"), {}
    with tempfile.TemporaryDirectory() as home:
        for number in range(days):
            outcome = solve(case_on(file, first + timedelta(days=number), state, Path(home)))
            state = outcome.end_state()
            yield outcome


def is_due(case):
    return any(e.full_charge and e.full_charge.is_due(case, e.name) for e in case.plant.stores)


def report(name, found):
    """Returns how many days miss."""
    closed = sum(each.status == "optimal" for each in found)
    seconds = [each.seconds for each in found]
    print(
        f"{name}: {closed} of {len(found)} days closed; widest gap {max(e.gap for e in found):.2%}; "
        f"median {median(seconds):.1f} s, longest {max(seconds):.1f} s",
        flush=True,
    )
    missed = 0
    for each in (each for each in found if each.status != "optimal"):
        due = is_due(each.case)
        missed += not (due and each.gap <= FULL_CHARGE_GAP)
        figures = f"{each.gap:.2%} after {each.seconds:.1f} s"
        print(f"  {each.case.local_times[0]:%Y-%m-%d}: {figures}{due * ', with a full charge due'}")
    return missed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sites", nargs="*", default=OFFLINE)
    parser.add_argument("--first", type=date.fromisoformat, default=date(2027, 1, 1))
    parser.add_argument("--days", type=int, default=28)
    args = parser.parse_args()
    missed = [report(e, list(outcomes(e, args.first, args.days))) for e in args.sites]
    sys.exit(any(missed))
