"""How long the table of sites takes to serve, for 10 and for 100 sites with a year of runs each.

    python -m benchmarks.index

Today's and tomorrow's runs are real records. The earlier ones are empty folders, since the page
only lists those.
"""

import statistics
import tempfile
import time
from datetime import timedelta
from pathlib import Path

import httpx

from flows.server.pages import application, listen, serving_pages
from tasks.site.day import local_date
from tasks.site.load import load_site
from tasks.store.records import new_id, write_record
from tests.sites import ANY_DAY, begin, record_of, write_site


def fill(home, path, count):
    today = local_date(load_site(path).site)
    records = [record_of(begin(path, today + timedelta(days=ahead))) for ahead in (0, 1)]
    for name in (f"site-{number}" for number in range(count)):
        for back in range(1, 365):
            old = new_id(name, today - timedelta(days=back))
            (home / "runs" / f"{old[:-22]}20000101T000000_000000").mkdir(parents=True)
        for record in records:
            run_id = new_id(name, record["runs"][0]["day"])
            own = {key: [e | {"run_id": run_id} for e in rows] for key, rows in record.items()}
            own["runs"][0] |= {"site": name, "overrides": [f"name={name}"]}
            write_record(home, run_id, own)


def seconds(client):
    began = time.perf_counter()
    assert client.get("/").text.count("All load is met") >= 20
    return time.perf_counter() - began


if __name__ == "__main__":
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        path = write_site(Path(folder), scenarios={"draws": 3, "keep": 1}, **ANY_DAY)
        for count in (10, 100):
            fill(home := Path(folder) / str(count), path, count)
            time.sleep(2.5)
            with (
                serving_pages(application(home), listen("127.0.0.1", 0)) as url,
                httpx.Client(base_url=url, trust_env=False, timeout=120) as client,
            ):
                first = seconds(client)
                usual = statistics.median(seconds(client) for _ in range(200))
                time.sleep(20)
                found[count] = first, usual, seconds(client)
    for name, few, many in zip(("first", "usual", "renewed"), *found.values(), strict=True):
        print(f"{name}: {1000 * few:,.1f} ms for 10, {1000 * many:,.1f} for 100: {many / few:.1f}x")
