"""Whether a home's age slows a run, and how much disk a year takes.

    python -m benchmarks.archive [ROUNDS]

One day is really planned and revised every hour, on a loopback Open-Meteo and a 1 MB export.
Older days are copies of it under other ids, as hard links, each with forecasts of its own.
The runs are made in this process, as Prefect's start-up would only hide a difference.
"""

import hashlib
import json
import os
import shutil
import sys
import tempfile
import time
from collections import Counter
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
import psutil

from tasks.ingest.sources.issued import _read
from tasks.report.run.page import write_stored_page
from tasks.retention.policy import DEFAULT_DAYS, Retention
from tasks.retention.prune import prune
from tasks.site.day import local_date, local_moment
from tasks.site.load import load_site
from tasks.store.database import connect, publish
from tasks.store.records import id_stem, read_record, record_ids, report_path
from tasks.store.schema import TABLES
from tests.loopback import Loopback
from tests.sites import SITE, write_open_meteo_site
from tests.tasks.replan.kit import planned, revised
from tests.tasks.retention.kit import a_day_of_forecasts

AGES = (91, 365)
HOURS = range(1, 24)
DAY = timedelta(days=1)


def write_site(folder, server):
    path = write_open_meteo_site(folder, server)
    keys = {"step_minutes": 30, "battery": SITE["battery"], "forecast": {"history_days": 84}}
    keys |= {"scenarios": {"draws": 1000, "keep": 10}, "solve": {"gap": 0.01, "workers": 1}}
    path.write_text(json.dumps(json.loads(path.read_text()) | keys))
    times = pd.date_range("2026-01-05", periods=31_000, freq="5min", tz="UTC", name="time")
    hours, rng = np.arange(len(times)) / 12, np.random.default_rng(0)
    demand = 80 - 20 * np.cos(2 * np.pi * hours / 24) + rng.normal(0, 3, len(times))
    pd.DataFrame({"demand_kw": demand.round(3)}, times).to_csv(folder / "meter.csv")
    return path


def finished(path, result):
    """What a flow does once its record is written."""
    home = path.parent / "home"
    publish(home)
    page = report_path(home, result["run_id"])
    write_stored_page(page, result["run_id"], lambda run_id: read_record(home, run_id))


def aged(real, folder, days, hours):
    """A copy of the site whose home has been in use for `days`."""
    shutil.copytree(real.parent, folder)
    site, home = load_site(real).site, folder / "home"
    today, export = (
        local_date(site),
        hashlib.sha256((folder / "meter.csv").read_bytes()).hexdigest(),
    )
    ids = record_ids(home)[: 1 + len(hours)]
    # The copies share these dates. What retention keeps of them follows from their records.
    old = folder / "export.gz"
    shutil.copy(home / "raw" / f"{export}.gz", old)
    for path in (old, *(home / "reports").iterdir()):
        os.utime(path, (time.time() - days * 86400,) * 2)
    copies = []
    for back in range(days, 0, -1):
        day = today - back * DAY
        a_day_of_forecasts(site, home, day, hours)
        for hour, source in enumerate(ids):
            made = local_moment(site, day) + timedelta(hours=hour or -9)
            name = f"{id_stem(site.name, day)}{made:%Y%m%dT%H%M%S}_{hour:06x}"
            sha256 = hashlib.sha256(name.encode()).hexdigest()
            shutil.copytree(home / "runs" / source, home / "runs" / name, copy_function=os.link)
            os.link(report_path(home, source), report_path(home, name))
            os.link(old, home / "raw" / f"{sha256}.gz")
            copies.append((source, name, day, made, sha256))
    _publish_copies(home, copies, export)
    return folder / real.name


def _publish_copies(home, copies, export):
    swapped = f"replace({{}}, '{export}', c.digest)"
    changes = {
        "runs": f", c.date AS day, c.made AS created_at, list_transform(input_checksums, lambda x: {swapped.format('x')}) AS input_checksums",
        "inputs": f", {swapped.format('sha256')} AS sha256",
    }
    with connect(home, write=True) as connection:
        columns = ["source", "name", "date", "made", "digest"]
        connection.register("c", pd.DataFrame(copies, columns=columns))
        for name in (n for n, table in TABLES.items() if table.columns[0].name == "run_id"):
            connection.execute(
                f"INSERT INTO {name} SELECT t.* REPLACE (c.name AS run_id{changes.get(name, '')}) "
                f"FROM {name} t JOIN c ON t.run_id = c.source ORDER BY c.name, t.rowid"
            )
        connection.execute("INSERT INTO records (record_id) SELECT name FROM c")


def seconds(work):
    """On the clock, and of the processors, the solver's workers included."""

    def used():
        own = psutil.Process()
        return sum(sum(each.cpu_times()[:4]) for each in (own, *own.children(recursive=True)))

    clock, cpu = time.perf_counter(), used()
    work()
    return time.perf_counter() - clock, used() - cpu


def time_runs(paths, tomorrow, rounds):
    works = {
        "Plan": lambda path: finished(path, planned(path, tomorrow + DAY)),
        "Revision": lambda path: finished(path, revised(path, f"{tomorrow} 23:00")),
    }
    print("| Run | 3 months, s | A year, s | Ratio | 3 months, CPU s | A year, CPU s | Ratio |")
    for name, work in works.items():
        found = {path: [] for path in paths}
        # The first round loads libraries and downloads the history.
        for number in range(rounds + 1):
            for path in paths[:: 1 if number % 2 else -1]:
                _read.cache_clear()
                found[path].append(seconds(lambda: work(path)))  # noqa: B023
        young, old = ([median(each) for each in zip(*found[p][1:], strict=True)] for p in paths)
        cells = [f"{a:.2f} | {b:.2f} | {b / a:.2f}" for a, b in zip(young, old, strict=True)]
        print(f"| {name} | {' | '.join(cells)} |")


def megabytes(home, *, unpacked=False):
    """By part of the home, in whole blocks of 4 kB."""
    sizes = Counter()
    for path in home.rglob("*"):
        size = path.stat().st_size
        if unpacked and path.suffix == ".gz":
            with path.open("rb") as file:
                file.seek(-4, os.SEEK_END)
                size = int.from_bytes(file.read(), "little")
        part = "draws" if path.name == "draws.parquet" else path.relative_to(home).parts[0]
        sizes[part] += -(-size // 4096) * 4096 / 1e6
    return sizes


def measure_disk(label, paths):
    homes, policy = [path.parent / "home" for path in paths], Retention(DEFAULT_DAYS, None)
    states = {
        "uncompressed, no retention": [megabytes(home, unpacked=True) for home in homes],
        "no retention": [megabytes(home) for home in homes],
    }
    first = [seconds(lambda: prune(home, policy))[0] for home in homes]  # noqa: B023
    states[f"{DEFAULT_DAYS} days"] = [megabytes(home) for home in homes]
    for state, (young, old) in states.items():
        yearly = {part: (old[part] - young[part]) * 365 / (AGES[1] - AGES[0]) for part in old}
        parts = ", ".join(f"{part} {size:,.0f}" for part, size in yearly.items() if size >= 0.5)
        print(
            f"{label}, {state}: {old.total():,.0f} MB after a year, then {sum(yearly.values()):,.0f} MB a year ({parts})"
        )
    later = datetime.now(UTC) + DAY
    daily = seconds(lambda: prune(homes[1], policy, now=later))
    print(
        f"{label}: pruning a year takes {first[1]:.1f} s, and the next day {daily[0]:.1f} s ({daily[1]:.1f} s of CPU)"
    )


def real_day(folder, server):
    path = write_site(folder, server)
    tomorrow = local_date(load_site(path).site) + DAY
    finished(path, planned(path, tomorrow))
    for hour in HOURS:
        finished(path, revised(path, f"{tomorrow} {hour:02}:00"))
    return path, tomorrow


def main(rounds):
    with tempfile.TemporaryDirectory() as name, Loopback() as server:
        real, tomorrow = real_day(Path(name, "real"), server)
        hourly = [aged(real, Path(name, f"hourly-{days}"), days, HOURS) for days in AGES]
        time_runs(hourly, tomorrow, rounds)
        measure_disk("Hourly revisions", hourly)
        measure_disk("Daily", [aged(real, Path(name, f"daily-{days}"), days, ()) for days in AGES])


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    main(int(sys.argv[1]) if sys.argv[1:] else 11)
