"""The results of docs/link.md: two weeks of an emulated plant that follows the link's advice.

    python -m benchmarks.link FOLDER [ouessant] [ouessant-february] [el-espino]

The folder holds reference/islands/ and data/. The link is a process of its own, and hears the
plant through mosquitto. The plant also sends it the time, so that the clock can run fast.
"""

import json
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from datetime import date, datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import psutil

from tasks.link.adviser import Adviser
from tasks.link.broker import free_port, local_broker
from tasks.link.client import Connection
from tasks.link.discovery import topic_of
from tasks.link.emulator import Emulator, topics_of
from tasks.site.load import load_site
from tasks.site.model import stored_energy_value

CASES = {
    "ouessant": (date(2016, 11, 1), []),
    "ouessant-february": (date(2016, 2, 1), []),
    "el-espino": (date(2016, 6, 1), ["controller={accepts: on_off}", "simulate.step_minutes=5"]),
}
DAYS, EVERY_S, CLOCK = 14, 30, "emulated/clock"
LOST, LATE, POWER_NOISE, LEVEL_NOISE = 0.01, 0.03, 0.02, 0.001


def heard(connection):
    while True:
        connection.has_news.clear()
        while connection.inbox:
            yield connection.inbox.popleft()
        if not connection.has_news.wait(120):
            raise TimeoutError("the other side is silent")


def be_the_link(path, home, *overrides):
    adviser, steady = Adviser(load_site(path, overrides), Path(home), print, CLOCK), 0
    adviser.connection.open()
    for message in heard(adviser.connection):
        if message.topic == CLOCK:
            adviser.tick(datetime.fromisoformat(message.payload.decode()), steady)
            steady += EVERY_S
        else:
            adviser.hear(message._replace(heard_at=steady))


def planned_and_simulated(path, first, home, overrides):
    from benchmarks.scale import SKERRY, peak_memory
    from flows.server.local import prefect_session
    from tasks.study.rules import rules_of

    words = [str(path), f"--home={home}", *(f"--set={each}" for each in overrides)]
    policies = [f"--policy={e}" for e in (*rules_of(load_site(path, overrides).site), "day_ahead")]
    span = [f"--from={first}", f"--to={first + timedelta(DAYS - 1)}", "--workers=1", "--json"]
    ran = subprocess.run(
        [*SKERRY, "simulate", *words, *span, *policies], check=True, capture_output=True
    )
    run_mb = peak_memory([*SKERRY, "run", *words, f"--date={first}"])
    with prefect_session(home, lambda _: None, lambda: None):
        from flows.day_ahead import day_ahead

        for n in range(1, DAYS):
            day_ahead(site=str(path), day=first + timedelta(n), home=str(home), overrides=overrides)
    return json.loads(ran.stdout), run_mb


def closed_loop(file, first, home, overrides):
    from tasks.past.measured import joined
    from tasks.past.record import Past

    site, rng = file.site, np.random.default_rng(0)
    record = joined(Past(file, first, first + timedelta(DAYS - 1), home).measured_days())
    plant, topics = Emulator(site, site.stores[0].initial_fraction), topics_of(site)
    connection = Connection(site.link.mqtt, Path(), [topic_of(site.name, "#")])
    connection.open()
    child = [sys.executable, "-m", "benchmarks.link", "--link", str(file.path), str(home)]
    link, messages = psutil.Popen([*child, *overrides]), heard(connection)
    next(each for each in messages if each.payload == b"online")
    advice, late, memory, lowest, silent = None, [], [], 1, 0
    try:
        for step, begins in enumerate(record.times):
            for second in range(0, 60 * site.acting_minutes, EVERY_S):
                noise = rng.normal(1, POWER_NOISE, len(record.values))
                loads = {
                    k: v[0, step] * n
                    for (k, v), n in zip(record.values.items(), noise, strict=True)
                }
                due, late = late, []
                for name, value in plant.step(EVERY_S, loads, advice).items():
                    error = rng.normal(
                        0, POWER_NOISE * value if name.endswith("_kw") else LEVEL_NOISE
                    )
                    if (luck := rng.random()) > LOST:
                        (late if luck < LOST + LATE else due).append(
                            (topics[name]["topic"], f"{value + error:.4f}")
                        )
                for each in (
                    *due,
                    (CLOCK, (begins + timedelta(seconds=second + EVERY_S)).isoformat()),
                ):
                    connection.send(*each)
                said = json.loads(next(e for e in messages if e.topic.endswith("advice")).payload)
                silent += said["source"] != "guidance"
                advice = said if said["source"] != "none" and rng.random() > LOST else advice
                lowest = min(lowest, plant.fraction)
            if (step + 1) % (1440 // site.acting_minutes) == 0:
                memory.append(round(link.memory_info().rss / 1e6))
    finally:
        link.kill()
        connection.close()
    gained = (plant.fraction - site.stores[0].initial_fraction) * site.stores[0].tank.capacity_kwh
    cost = plant.totals["cost"] - stored_energy_value(site) * gained
    return plant.totals | {"cost": cost, "lowest_level": lowest, "not_by_guidance": silent}, memory


def measure(folder, name):
    path, (first, overrides), port = (
        folder / "reference/islands" / f"{name.removesuffix('-february')}.yaml",
        CASES[name],
        free_port(),
    )
    settings = "allow_anonymous true\nset_tcp_nodelay true"
    with tempfile.TemporaryDirectory() as scratch, local_broker(port, settings):
        home = Path(scratch)
        simulated, run_mb = planned_and_simulated(path, first, home, overrides)
        link = {"mqtt": {"host": "127.0.0.1", "port": port}, "every_s": EVERY_S}
        link["readings"] = topics_of(load_site(path).site)
        overrides = [*overrides, f"link={json.dumps(link)}"]
        totals, memory = closed_loop(load_site(path, overrides), first, home, overrides)
    rule, best = (simulated["policies"][each] for each in (simulated["best_rule"], "day_ahead"))
    print(f"{name}, {DAYS} days from {first}")
    for label, each in ((simulated["best_rule"], rule), ("day_ahead", best)):
        print(f"  simulated {label}: cost {each['cost']:,.0f}, {each['starts']} starts")
    print("  the link:", {key: round(float(value), 3) for key, value in totals.items()})
    print(f"  it keeps {(rule['cost'] - totals['cost']) / best['saving']:.0%} of the saving")
    print(
        f"  its MB at the end of each day: {memory}; a run's, alone and in all: {run_mb}",
        flush=True,
    )


if __name__ == "__main__":
    if sys.argv[1] == "--link":
        be_the_link(*sys.argv[2:])
    # A process keeps the address of its first Prefect server, so each case has its own.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as processes:
        list(processes.map(partial(measure, Path(sys.argv[1]).absolute()), sys.argv[2:] or CASES))
