"""What two late steps of a fleet's search are worth: hard plants with each step, and without it.

python -m benchmarks.search_steps
"""

from unittest.mock import patch

from benchmarks import as_built, ordinary
from benchmarks.mixed_plants import mixed_case
from solver import solve
from solver.algorithms import rounds
from solver.algorithms.fleet_search import FleetSearch

WITHOUT = {
    "polishing": patch.object(rounds, "polish", lambda *_: None),
    "the second pooled climb": patch.object(FleetSearch, "_climb_pooled", lambda _, own, __: own),
}


def hard_cases():
    """Those that get as far as either step."""
    found = {f"mixed {seed}": mixed_case(seed) for seed in (3, 12, 406, 420)}
    found |= {name: e for name, (e, _) in ordinary.mixed_cases().items() if "village" in name}
    found["a shared inverter"] = dict(as_built.variants(501))["a shared inverter"]
    return {name: e.with_options(gap=0.01, time_limit_s=60, workers=1) for name, e in found.items()}


def figures(case):
    outcome = solve(case)
    return f"{outcome.objective:.2f}, gap {outcome.gap:.2%}, in {outcome.seconds:.0f} s"


if __name__ == "__main__":
    for name, case in hard_cases().items():
        print(f"{name}: {figures(case)}", flush=True)
        for step, left_out in WITHOUT.items():
            with left_out:
                print(f"  without {step}: {figures(case)}", flush=True)
