"""`skerry link` acts on an emulated GX through mosquitto, and each of the three is killed."""

import json
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from threading import Event, Lock, Thread

import pytest

from tasks.link import broker
from tasks.link.client import Connection
from tasks.site.link import Mqtt
from tasks.site.load import bundled
from tests.closed_loop import BACKSTOP, TIMES
from tests.venus import Venus, Village

pytestmark = pytest.mark.skipif(
    not broker.mosquitto(), reason="needs mosquitto: apt-get install mosquitto"
)


class Rig:
    """The GX keeps real time, except when a test winds it on."""

    def __init__(self, folder, cleanup, level):
        self.port, self.cleanup, self.home = broker.free_port(), cleanup, folder / "home"
        self.start_broker()
        topics = ["R/#", "W/#", "skerry/#"]
        self.mqtt = Connection(Mqtt(host="127.0.0.1", port=self.port), Path(), topics)
        self.gx = Venus(Village(level), BACKSTOP | TIMES | {"WarmUpTime": 0}, self.mqtt.send)
        self.lock, self.is_off, self.advice, stop = Lock(), False, {}, Event()
        self.mqtt.open()
        Thread(target=self._keep_time, args=[stop], daemon=True).start()
        cleanup.callback(self.mqtt.close)
        cleanup.callback(stop.set)
        link = {"mqtt": {"host": "127.0.0.1", "port": self.port}, "preset": "victron"}
        link |= {"control": "act", "every_s": 0.3}
        self.words = [bundled() / "sites/mini-grid.yaml", f"--set=link={json.dumps(link)}"]
        self.words += ["--set=demand_response={}", f"--home={self.home}"]
        self.log = folder / "err"
        self.link = subprocess.Popen(
            self.command("link"), stderr=cleanup.enter_context(self.log.open("w"))
        )
        cleanup.enter_context(self.link)
        cleanup.callback(self.link.kill)

    def command(self, *words):
        return [sys.executable, "-m", "flows.cli", *words, *self.words]

    def start_broker(self):
        self.broker = self.cleanup.enter_context(broker.local_broker(self.port))

    def _keep_time(self, stop):
        due = time.monotonic()
        while not stop.wait(0.02):
            with self.lock:
                while self.mqtt.inbox:
                    self._hear(self.mqtt.inbox.popleft())
                if time.monotonic() >= due and not self.is_off:
                    due = time.monotonic() + 1
                    self.gx.run(1)

    def _hear(self, message):
        if not message.topic:
            self.mqtt.send(f"N/{Venus.PORTAL}/system/0/Serial", '{"value": "c0ffee"}', retain=True)
        elif message.topic.endswith("/advice"):
            self.advice = json.loads(message.payload)
        elif message.topic[1] == "/" and not self.is_off:
            self.gx.hear(message.topic, message.payload)


@pytest.mark.parametrize("victim", ["link", "broker", "gx"])
@pytest.mark.parametrize("is_running", [True, False], ids=["running", "resting"])
def test_no_death_leaves_the_genset_running_or_loses_load(tmp_path, wait_until, victim, is_running):
    with ExitStack() as cleanup:
        rig = Rig(tmp_path, cleanup, 0.29 if is_running else 0.5)
        gx, status = rig.gx, "It is running the genset." if is_running else "No start is needed."
        wait_until(lambda: rig.advice.get("control", {}).get("status") == status, 90)
        wait_until(lambda: bool(gx.plant.genset_kw) == is_running)
        with rig.lock:
            if victim == "gx":
                rig.is_off = True
                gx.restart()
            else:
                getattr(rig, victim).send_signal(signal.SIGKILL)
            gx.run(380)
            assert not gx.service.is_switched_on
            # A day more on its own: the backstop cycles the genset between its two levels.
            levels = [gx.run(600, 10) or gx.plant.level for _ in range(144)]
        assert not gx.plant.lost_kwh and 0.2 < min(levels[48:]) < max(levels[48:]) < 0.3


def test_it_acts_again_once_its_broker_is_back_and_releases_as_it_stops(tmp_path, wait_until):
    with ExitStack() as cleanup:
        rig = Rig(tmp_path, cleanup, 0.25)
        gx = rig.gx
        wait_until(lambda: "It is running" in str(rig.advice), 90)
        said = subprocess.run(rig.command("status"), capture_output=True, text=True).stdout
        assert "Its control is `act`. It is running the genset." in " ".join(said.split())
        rig.broker.kill()
        wait_until(
            lambda: "ALARM. The link is not controlling the genset" in rig.log.read_text(), 30
        )
        rig.advice = {}
        rig.start_broker()
        wait_until(lambda: "It is running" in str(rig.advice), 90)
        rig.link.terminate()
        assert rig.link.wait(20) == 0
        wait_until(lambda: gx.service.state == 3)
        assert gx.writes[-1] == ("generator/0/ManualStartTimer", 1) and gx.starts == 1
        # A write that was retained would come again to a new subscriber.
        late = Connection(Mqtt(host="127.0.0.1", port=rig.port), Path(), ["W/#", "skerry/+/status"])
        late.open()
        cleanup.callback(late.close)
        wait_until(lambda: len(late.inbox) > 1)
        assert [each.payload for each in late.inbox][1:] == [b"offline"]
