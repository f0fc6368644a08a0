"""The tables of docs/review.md: how often faults are found, and what many sites cost.

    python -m benchmarks.review findings [MONTHS]
    python -m benchmarks.review sites

The plants are synthetic, and are those of tests/tasks/review/village.py.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from datetime import date, timedelta
from itertools import chain
from pathlib import Path

from benchmarks.scale import SKERRY
from tasks.past.metered import Metered
from tasks.past.tank import tank_events
from tasks.review.findings import Inquiry
from tasks.review.wear import LOOK_BACK_DAYS
from tasks.site.load import load_site
from tests.tasks.review.village import Village

FAULTS = {"stolen": 0.1, "pv_lost": 0.2, "capacity_lost": 0.2, "levels": (0.4, 0.8)}


def codes(folder, seed, has_fuel_log, **faults):
    village = Village(seed, date(2025, 1 + seed % 12, 1), errors=True, **faults)
    file = load_site(village.write(folder, measured=village.meters(has_fuel_log)))
    home, first = folder / "home", village.first
    metered = Metered(file, first - timedelta(days=LOOK_BACK_DAYS), village.last, home)
    found = Inquiry(metered, first, None).findings(tank_events(file, home))
    return [each["code"] for each in found]


def findings(folder, months="48"):
    honest = [codes(folder / f"h{n}", n, True) for n in range(int(months))]
    print(f"{sum(map(bool, honest))} of {months} honest months:", Counter(chain(*honest)))
    for has_log, faults in ((True, FAULTS), (False, {"stolen": 0.1})):
        found = [codes(folder / f"{has_log}{n}", 120 + n, has_log, **faults) for n in range(24)]
        print(f"Of 24 faulty months, {'with' if has_log else 'with no'} fuel log:", end=" ")
        print(Counter(chain(*found)))


def sites(folder):
    """They share one record, each under its own name."""
    path = Village(row_minutes=60).write(folder)
    paths = [folder / f"{number}.yaml" for number in range(100)]
    for each in paths:
        each.write_text(path.read_text().replace("synthetic-0", f"synthetic-{each.stem}"))
    found = []
    for count in (10, 100):
        words = ["review", *paths[:count], "--month=2026-03", f"--home={folder / str(count)}"]
        began, quiet = time.perf_counter(), subprocess.DEVNULL
        process = subprocess.Popen([*SKERRY, *words], stdout=quiet, stderr=quiet)
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        found.append((time.perf_counter() - began, usage.ru_maxrss / 1024))
    for name, few, many in zip(("seconds", "MB"), *found, strict=True):
        print(f"{name}: {few:,.0f} for 10 sites, {many:,.0f} for 100: {many / few:.2f}x")


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    with tempfile.TemporaryDirectory() as scratch:
        {"findings": findings, "sites": sites}[sys.argv[1]](Path(scratch), *sys.argv[2:])
