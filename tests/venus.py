"""An emulated Victron GX and its plant, on MQTT topics. It uses nothing of skerry's."""

import json
from dataclasses import dataclass

STOPPED, RUNNING, WARM_UP, COOL_DOWN, STOPPING, ERROR = 0, 1, 2, 3, 4, 10
MANUAL, CODES = 1, {"Soc": 4, "AcLoad": 5}
_NAMES = ("StartValue", "StopValue", "QuietHoursStartValue", "QuietHoursStopValue")
FACTORY = {
    **dict(zip((f"Soc/{each}" for each in _NAMES), (80, 90, 90, 90), strict=True)),
    **dict(zip((f"AcLoad/{each}" for each in _NAMES), (1600, 800, 1900, 1200), strict=True)),
    **{
        f"{rule}/{e}Timer": s for rule, s in (("Soc", 0), ("AcLoad", 20)) for e in ("Start", "Stop")
    },
    **dict.fromkeys(("Soc/Enabled", "AcLoad/Enabled", "QuietHours/Enabled"), 0),
    **{"QuietHours/StartTime": 75600, "QuietHours/EndTime": 21600, "AcLoad/Measurement": 0},
    **{"MinimumRuntime": 0, "WarmUpTime": 0, "CoolDownTime": 0, "GeneratorStopTime": 0},
    "AutoStartEnabled": 1,
}


class GeneratorService:
    """All that it holds in memory, and so loses when the GX restarts."""

    def __init__(self, settings):
        self.settings, self.state, self.code, self.error = settings, STOPPED, 0, 0
        self.manual = {"ManualStart": 0, "ManualStartTimer": 0}
        self._stamp, self._started_at, self._changed_at = None, 0, 0
        self._latched, self._met_at = dict.fromkeys(CODES, False), {}

    @property
    def is_switched_on(self):
        return self.state in (RUNNING, WARM_UP, COOL_DOWN)

    def tick(self, now, soc, load_w, ac_pv_w):
        """`now` is in seconds after some midnight."""
        settings = self.settings
        seen = {"Soc": soc, "AcLoad": load_w - ac_pv_w * (settings["AcLoad/Measurement"] == 1)}
        wanting = [MANUAL] * self._by_hand(now)
        if settings["AutoStartEnabled"]:
            wanting += [code for rule, code in CODES.items() if self._calls(rule, seen[rule], now)]
        waited = now - self._changed_at
        if self.error or self.state == ERROR:
            self._become(ERROR if self.error else STOPPED, now)
        elif wanting:
            self.code = wanting[0]
            if self.state in (STOPPED, STOPPING):
                self._started_at = now
                self._become(WARM_UP if settings["WarmUpTime"] else RUNNING, now)
            elif self.state == COOL_DOWN or waited > settings["WarmUpTime"]:
                self._become(RUNNING, now)
        elif self.code == MANUAL or now - self._started_at >= 60 * settings["MinimumRuntime"]:
            if self.state == RUNNING and settings["CoolDownTime"]:
                self._become(COOL_DOWN, now)
            elif self.state == COOL_DOWN and waited > settings["CoolDownTime"]:
                self._become(STOPPING, now)
            elif self.state in (RUNNING, WARM_UP) or (
                self.state == STOPPING and waited >= settings["GeneratorStopTime"]
            ):
                self._become(STOPPED, now)
                self.code, self.manual["ManualStartTimer"], self._stamp = 0, 0, None

    def _become(self, state, now):
        if state != self.state:
            self.state, self._changed_at = state, now

    def _by_hand(self, now):
        manual = self.manual
        if not manual["ManualStart"]:
            manual["ManualStartTimer"] *= self.code != MANUAL
        elif manual["ManualStartTimer"]:
            manual["ManualStartTimer"] -= round(now - (now if self._stamp is None else self._stamp))
            self._stamp = now
            if manual["ManualStartTimer"] <= 0:
                manual["ManualStart"], manual["ManualStartTimer"], self._stamp = 0, 0, None
        return bool(manual["ManualStart"])

    def _calls(self, rule, value, now):
        settings, is_latched = self.settings, self._latched[rule]
        begins, ends = (settings[f"QuietHours/{each}Time"] for each in ("Start", "End"))
        is_quiet = (
            settings["QuietHours/Enabled"] and (now - begins) % 86400 < (ends - begins) % 86400
        )
        start, stop = (settings[f"{rule}/{each}"] for each in _NAMES[2 * bool(is_quiet) :][:2])
        sign = 1 if start > stop else -1
        wants = sign * (value - start) >= 0 or (is_latched and sign * (value - stop) > 0)
        if wants == is_latched:
            self._met_at.pop(rule, None)
        elif (
            now - self._met_at.setdefault(rule, now)
            >= settings[f"{rule}/{'Start' if wants else 'Stop'}Timer"]
        ):
            self._latched[rule] = wants
            del self._met_at[rule]
        return settings[f"{rule}/Enabled"] and self._latched[rule]


@dataclass
class Village:
    """A genset that runs flat out, DC-coupled PV, and an inverter that shuts down at the floor."""

    level: float
    capacity_kwh: float = 240
    floor: float = 0.2
    power_kw: float = 60
    efficiency: float = 0.95
    least_kw: float = 10
    most_kw: float = 40
    load_kw: float = 25
    sun_kw: float = 0
    is_broken: bool = False
    genset_kw: float = 0
    lost_kwh: float = 0
    genset_kwh: float = 0
    through_kwh: float = 0
    dumped_kwh: float = 0

    def run(self, seconds, is_connected):
        hours, net_kw = seconds / 3600, self.load_kw - self.sun_kw
        room = min(self.power_kw, (1 - self.level) * self.capacity_kwh / self.efficiency / hours)
        stock = max(self.level - self.floor, 0) * self.capacity_kwh * self.efficiency / hours
        is_giving = is_connected and not self.is_broken
        self.genset_kw = min(max(net_kw + room, self.least_kw), self.most_kw) * is_giving
        given = max(min(net_kw - self.genset_kw, self.power_kw, stock), -room)
        self.lost_kwh += hours * max(net_kw - self.genset_kw - given, 0)
        drop = hours * given * (self.efficiency if given < 0 else 1 / self.efficiency)
        self.level -= drop / self.capacity_kwh
        self.genset_kwh += hours * self.genset_kw
        self.through_kwh += hours * abs(given)
        self.dumped_kwh += hours * max(self.genset_kw + given - self.load_kw, 0)


class Venus:
    """It reports changes while it is kept alive, through `publish(topic, payload)`."""

    PORTAL = "c0ffee"

    def __init__(self, plant, settings, publish, now=0):
        self.plant, self.settings, self._publish, self.now = plant, FACTORY | settings, publish, now
        self.writes, self.starts, self.running_h = [], 0, 0
        self.meter = lambda _path, value: value
        self.restart()

    def restart(self):
        self.service, self._alive_until, self._reported = GeneratorService(self.settings), -1, {}

    def hear(self, topic, payload):
        kind, _, path = topic.split("/", 2)
        if kind == "W":
            value = json.loads(payload)["value"]
            self.writes.append((path, value))
            name = path.removeprefix("generator/0/")
            assert name in self.service.manual and type(value) is int, (path, value)
            self.service.manual[name] = value
        elif (kind, path) == ("R", "keepalive"):
            self._alive_until = self.now + 60
            if b"suppress-republish" not in payload:
                self._reported = {}
                self._report(self._fixed() | self._values())
                self._publish(f"N/{self.PORTAL}/full_publish_completed", b'{"value": 1}')

    def run(self, seconds, every=1):
        plant = self.plant
        for _ in range(0, seconds, every):
            self.now, was_on = self.now + every, self.service.is_switched_on
            self.service.tick(self.now, 100 * plant.level, 1000 * plant.load_kw, 0)
            self.starts += self.service.is_switched_on > was_on
            self.running_h += self.service.is_switched_on * every / 3600
            plant.run(every, self.service.state == RUNNING)
        if self.now <= self._alive_until:
            self._report(self._values() | {"heartbeat": self.now})
        else:
            self._reported |= self._values()

    def _fixed(self):
        own = {f"settings/0/Settings/Generator0/{k}": v for k, v in self.settings.items()}
        return own | {"system/0/Ac/Consumption/NumberOfPhases": 1, "generator/0/Enabled": 1}

    def _values(self):
        plant, service = self.plant, self.service
        meters = {
            "Ac/Consumption/L1/Power": round(1000 * plant.load_kw),
            "Dc/Battery/Soc": round(100 * plant.level, 1),
            "Dc/Pv/Power": round(1000 * plant.sun_kw),
            "Ac/Genset/L1/Power": round(1000 * plant.genset_kw) or None,
        }
        own = service.manual | {"State": service.state, "RunningByConditionCode": service.code}
        own |= {"Error": service.error, "AutoStartEnabled": self.settings["AutoStartEnabled"]}
        return {f"system/0/{k}": self.meter(k, v) for k, v in meters.items()} | {
            f"generator/0/{k}": v for k, v in own.items()
        }

    def _report(self, values):
        for path, value in values.items():
            if self._reported.get(path, "") != value:
                self._reported[path] = value
                self._publish(f"N/{self.PORTAL}/{path}", json.dumps({"value": value}).encode())
