"""`skerry link --demo`: the link, its page and a plan, on an emulated plant with synthetic data."""

import json
import subprocess
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path
from threading import Event, Thread
from zoneinfo import ZoneInfo

import numpy as np

from flows.live import Tell, run_link
from flows.server import pages
from flows.subcommand import command
from tasks.link.broker import free_port, local_broker
from tasks.link.client import Connection
from tasks.link.discovery import topic_of
from tasks.link.emulator import Emulator, topics_of
from tasks.site.day import local_date
from tasks.site.link import Mqtt
from tasks.site.load import SiteFile, bundled, load_site

NAME = "synthetic-link-demo"
_EVERY_S = 2


def run_demo(home: Path, tell: Tell, stop: Event) -> None:
    # A home of its own, so that its site does not join the real ones.
    home = home / "link-demo"
    path, port = bundled() / "sites" / "utility.yaml", free_port()
    link = {
        "mqtt": {"host": "127.0.0.1", "port": port},
        "every_s": _EVERY_S,
        "readings": topics_of(load_site(path).site),
    }
    file = load_site(path, [f"name={NAME}", f"link={json.dumps(link)}"])
    with ExitStack() as cleanup:
        cleanup.enter_context(local_broker(port))
        quiet, today = subprocess.DEVNULL, f"--date={local_date(file.site)}"
        words = command(file.path, file.overrides, home, "run", today)
        planner = subprocess.Popen(words, stdout=quiet, stderr=quiet)
        cleanup.callback(planner.wait)
        cleanup.callback(planner.terminate)
        app = pages.application(home, [file.site], lambda: planner.poll() is None)
        url = cleanup.enter_context(pages.serving_pages(app, pages.listen("127.0.0.1", 0)))
        tell(
            "This plant is emulated, and its data is synthetic. Its gensets take a minute to start."
        )
        tell(f"The page: {url}/sites/{NAME}  (Ctrl-C stops)")
        tell(f"The advice: {topic_of(NAME, 'advice')}, on the broker at 127.0.0.1:{port}")
        tell(
            "Today's plan is being made. "
            "Until it is ready, the advice follows the site's usual dispatch strategy."
        )
        Thread(target=_emulate, args=(file, port, stop), daemon=True).start()
        run_link(file, home, tell, stop)


def _emulate(file: SiteFile, port: int, stop: Event) -> None:
    """It repeats the first day of the example's record, with noise."""
    site, rng, advice = file.site, np.random.default_rng(0), None
    record = np.loadtxt(
        bundled() / "demo" / "synthetic_export.csv",
        delimiter=",",
        skiprows=1,
        usecols=(1, 2),
        max_rows=24,
    )
    plant, topics = Emulator(site, 0.5), topics_of(site)
    connection = Connection(Mqtt(host="127.0.0.1", port=port), Path(), [topic_of(NAME, "advice")])
    connection.open()
    while not stop.wait(1):
        while connection.inbox:
            advice = json.loads(connection.inbox.popleft().payload or "null")
        now = datetime.now(UTC).astimezone(ZoneInfo(site.timezone))
        load, sun = (
            np.interp(now.hour + now.minute / 60, np.arange(24) + 0.5, each, period=24)
            * rng.normal(1, 0.01)
            for each in record.T
        )
        for name, value in plant.step(
            1, {"demand_kw": float(load), "solar_kw": float(sun)}, advice
        ).items():
            connection.send(topics[name]["topic"], f"{value:.4f}")
    connection.close()
