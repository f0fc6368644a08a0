"""Memory over a short and a long backtest, and the documented queries on a large store.

python -m benchmarks.scale memory|queries
"""

import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

import psutil

from tasks.schedule.run import Run
from tasks.site.load import load_site
from tasks.store import database
from tasks.store.keep import keep
from tasks.store.schema import TABLES
from tests.sites import meter, record_of, write_site

SKERRY = [sys.executable, "-m", "flows.cli"]


def peak_memory(command, stdout=subprocess.DEVNULL, **keys):
    """MB at the peak: of the command's own process, and of it with all its children."""
    process, own, whole = (
        psutil.Popen(command, stdout=stdout, stderr=subprocess.DEVNULL, **keys),
        0,
        0,
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            sizes = [
                each.memory_info().rss for each in (process, *process.children(recursive=True))
            ]
            own, whole = max(own, sizes[0]), max(whole, sum(sizes))
        with suppress(psutil.TimeoutExpired):
            process.wait(0.2)
    assert process.returncode == 0, command
    return round(own / 1e6), round(whole / 1e6)


def memory(folder):
    site, first = write_site(folder, meter("2026-01-01", "2026-06-30")), date(2026, 3, 1)
    for days in (10, 100):
        span = [f"--from={first}", f"--to={first + timedelta(days=days - 1)}"]
        own, whole = peak_memory([*SKERRY, "backtest", site, *span, f"--home={folder / str(days)}"])
        print(
            f"{days} days: {own} MB in the flow, {whole} MB with its workers and server", flush=True
        )


def queries(folder):
    """One real demo run, copied in SQL to ten sites and 365 days, each day settled."""
    run = Run.begin(load_site(None), date(2026, 1, 1), folder)
    keep(folder, run.id, record_of(run))
    changes = {
        "run_id": "'run_' || n",
        "site": "'site_' || n % 10",
        "day": "day + (n // 10)::INT",
        "time": "time + to_days((n // 10)::INT)",
    }
    with database.connect(folder, write=True) as connection:
        for table in TABLES.values():
            if table.columns[0].name == "run_id":
                columns = ", ".join(
                    changes.get(each.name, f'"{each.name}"') for each in table.columns
                )
                source = f"(FROM {table.name}) AS one, range(3650) AS copies(n) ORDER BY n"
                connection.execute(f"INSERT INTO {table.name} SELECT {columns} FROM {source}")
        connection.execute(
            """INSERT INTO settlements BY NAME SELECT run_id AS settlement_id, run_id, site, day,
                status, expected_cost AS cost, expected_cost, unserved_kwh, created_at FROM runs;
            INSERT INTO forecast_errors SELECT DISTINCT run_id, series, 1, 0, 0.8 FROM forecasts"""
        )
        print(f"{connection.sql('SELECT count(*) FROM dispatch').fetchall()[0][0]:,} dispatch rows")
    page = (Path(__file__).parents[1] / "docs/sql.md").read_text()
    for title, query in re.findall(r"^## (.+?)\n.*?```sql\n(.*?)```", page, re.S | re.M):
        began = time.monotonic()
        subprocess.run([*SKERRY, "sql", query, f"--home={folder}"], check=True, capture_output=True)
        print(f"{time.monotonic() - began:.2f} s  {title}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        {"memory": memory, "queries": queries}[sys.argv[1]](Path(scratch))
