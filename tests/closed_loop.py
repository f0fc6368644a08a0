"""The link's own parts on an emulated GX, with no broker between them and on a fast clock."""

from datetime import timedelta

from solver.live.controller import LiveController
from tasks.link.control import Control
from tasks.link.victron import Victron
from tests.venus import Venus

BACKSTOP = {"Soc/Enabled": 1, "Soc/StartValue": 23, "Soc/StopValue": 28}
TIMES = {"WarmUpTime": 30, "CoolDownTime": 60, "GeneratorStopTime": 10}


class Loop:
    def __init__(self, site, folder, plant, settings, time):
        self.site, self.folder, self.time, self.told = site, folder, time, []
        self.is_cut, self.is_dead, self.guidance = False, False, None
        self.gx = Venus(plant, TIMES | settings, self._deliver, 3600 * time.hour)
        self.restart()

    def restart(self, watch=None):
        site, self.is_dead = self.site, False
        self.victron = Victron(site, site.link.stale_after_s)
        self.victron.hear(f"N/{Venus.PORTAL}/system/0/Serial", b"{}", True, self.gx.now)
        self.controller = LiveController(site, self.guidance, every_s=site.link.every_s)
        self.controller.watch = watch or self.controller.watch
        self.control = Control(site, self.folder, self.victron, self._send, self.told.append)

    def _deliver(self, topic, payload):
        if not (self.is_cut or self.is_dead):
            self.victron.hear(topic, payload, False, self.gx.now)

    def _send(self, topic, payload):
        if not self.is_cut:
            self.gx.hear(topic, payload)
        return not self.is_cut

    def run(self, seconds, wanted=None):
        """With `wanted`, the lease is given that in place of the controller's advice."""
        every = round(self.site.link.every_s)
        for _ in range(0, seconds, every):
            for _ in range(0, every, 10):
                self.gx.run(10, 2)
            self.time += timedelta(seconds=every)
            if not self.is_dead:
                self._tick(every, wanted)

    def _tick(self, every, wanted):
        now = self.gx.now
        for request in self.victron.requests(now):
            self._send(*request)
        self.control.brief(self.controller)
        readings = {name: value for name, (value, _) in self.victron.read(now).items()}
        self.advice = self.controller.advise(self.time, readings, every)
        if wanted is not None:
            own = {"is_on": {self.site.diesel[0].name: wanted}, "faults": ()}
            self.advice = type(self.advice)(**vars(self.advice) | own)
        self.control.follow(self.advice, now)
