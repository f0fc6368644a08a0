"""A plant on a real broker, for the link to read."""

import json
import os
import subprocess
import sys
from threading import Event, Thread

import pytest

from tasks.link import broker
from tasks.link.client import Connection
from tasks.site.link import Mqtt
from tasks.site.load import load_site
from tasks.upkeep.status import status
from tests.sites import ANY_DAY, write_site
from tests.tasks.replan.kit import MAIN, SPARE

READINGS = {
    "demand_kw": [{"topic": "plant/l1", "unit": "W"}, {"topic": "plant/l2", "unit": "W"}],
    "park_kw": {"topic": "plant/wind", "key": "data.kw"},
    "battery.fraction": {"topic": "plant/soc", "unit": "%"},
    "genset.is_on": {"topic": "plant/1"},
    "spare.is_on": {"topic": "plant/2"},
}
CALM = {"l1": 30000, "l2": 40000, "wind": '{"data": {"kw": 0}}', "soc": 30, "1": "ON", "2": "false"}
needs_mosquitto = pytest.mark.skipif(
    not broker.mosquitto(), reason="needs mosquitto: apt-get install mosquitto"
)


class Plant:
    """Sends its readings five times a second, and keeps all that it hears."""

    def __init__(self, folder, cleanup, until):
        self.folder, self.cleanup, self.until, self.port = (
            folder,
            cleanup,
            until,
            broker.free_port(),
        )
        self.values, self.heard, self._stop = dict(CALM), [], Event()
        self.home = folder / "home"

    def start_broker(self, *settings):
        self.broker = self.cleanup.enter_context(broker.local_broker(self.port, *settings))

    def connect(self, **keys):
        self.mqtt = Connection(
            Mqtt(host="127.0.0.1", port=self.port, **keys),
            self.folder,
            ["skerry/#", "homeassistant/#", "R/#", "W/#"],
        )
        self.mqtt.open()
        Thread(target=self._repeat, daemon=True).start()
        self.cleanup.callback(self.mqtt.close)
        self.cleanup.callback(self._stop.set)
        self.until(lambda: not self.mqtt.trouble)

    def _repeat(self):
        while not self._stop.wait(0.2):
            for topic, value in list(self.values.items()):
                self.mqtt.send(topic if "/" in topic else f"plant/{topic}", value)

    def site(self, link=None, mqtt=None, **keys):
        own = {"mqtt": {"host": "127.0.0.1", "port": self.port} | (mqtt or {}), "every_s": 0.3}
        own |= {"stale_after_s": 2, "readings": READINGS} | (link or {})
        plant = {"diesel": [MAIN | {"min_up_h": 1}, SPARE], "demand_response": {}, **ANY_DAY}
        self.path = write_site(self.folder, **plant | {"link": own} | keys)

    def link(self, *words, **env):
        words = words or ("link", self.path)
        command = [sys.executable, "-m", "flows.cli", *words, "--home", self.home]
        log = self.cleanup.enter_context((self.folder / "err").open("w"))
        process = self.cleanup.enter_context(
            subprocess.Popen(command, stderr=log, env=os.environ | env)
        )
        self.cleanup.callback(process.terminate)
        return process

    def said(self):
        return (self.folder / "err").read_text()

    def on(self, topic):
        while self.mqtt.inbox:
            self.heard.append(self.mqtt.inbox.popleft())
        return [each.payload for each in self.heard if each.topic == topic]

    def advice(self, source=None, reason="", seconds=60):
        """The next one that fits."""
        old = len(self.on("skerry/isle/advice"))

        def fitting():
            new = map(json.loads, self.on("skerry/isle/advice")[old:])
            return [e for e in new if source in (None, e["source"]) and reason in e["reason"]]

        return self.until(fitting, seconds)[0]

    def status(self):
        return status([load_site(self.path)], self.home)["sites"][0]["link"]
