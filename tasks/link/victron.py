"""A Victron GX device's own topics. It reports only changes, and only while it is kept alive."""

import re
from collections.abc import Iterator
from contextlib import suppress

from solver.live.watch import IDLE_SHARE
from solver.plant import Plant
from tasks.link.readings import Reading, number, picked
from tasks.site.link import victron_names

TOPICS = (
    "N/+/heartbeat",
    "N/+/full_publish_completed",
    "N/+/system/0/#",
    "N/+/+/+/MppOperationMode",
    "N/+/+/+/Pv/+/MppOperationMode",
    "N/+/pvinverter/+/StatusCode",
    "N/+/generator/+/+",
)
SETTINGS_TOPICS = tuple(f"N/+/settings/0/Settings/Generator{number}/#" for number in (0, 1))
KEEP_ALIVE_S = 30
LAPSE_S = 12
"""It has a heartbeat every 3 s. After a longer silence, changes may have been missed."""
_QUIETLY = b'{"keepalive-options":["suppress-republish"]}'
_PHASES = ("L1", "L2", "L3")
_PV = [
    "Dc/Pv/Power",
    *(f"Ac/PvOn{e}/{p}/Power" for e in ("Output", "Genset", "Grid") for p in _PHASES),
]
_GENSET = ["Dc/Alternator/Power", *(f"Ac/Genset/{each}/Power" for each in _PHASES)]
_ON_GENSET, _LIMITED, _THROTTLED = 2, 1, 12
STOPPED, RUNNING, WARM_UP, COOL_DOWN, STOPPING, TANK_EMPTY = range(6)
_GENSET_FAULT = 2
"""Its other errors only say that it is not in auto, as in a run by hand."""
_WANTED = re.compile(
    r"system/0/(Ac|Dc)/.*|.*/(MppOperationMode|StatusCode)|(generator|settings)/.*"
)
_MOST_VALUES = 2000


class Victron:
    def __init__(self, plant: Plant, stale_after_s: float) -> None:
        self._names, self._stale_after_s = victron_names(plant), stale_after_s
        self._idle_w = 1e3 * IDLE_SHARE * min((each.max_kw for each in plant.diesel), default=0)
        self.portal: str | None = None
        self.lapses = 0
        """How often it has fallen silent, as when it restarts."""
        self.forget()

    def forget(self) -> None:
        self.values: dict[str, float] = {}
        """By path under the portal."""
        self._is_whole = self._is_current = False
        self._heard_at, self._asked_at = float("-inf"), float("-inf")

    def hear(self, topic: str, payload: bytes, is_retained: bool, now: float) -> None:
        _, portal, path = [*topic.split("/", 2), "", ""][:3]
        if path == "system/0/Serial":
            self.portal = self.portal or portal
        if portal != self.portal or is_retained or not topic.startswith("N/"):
            return
        if now - self._heard_at > LAPSE_S:
            self._is_current, self.lapses = False, self.lapses + 1
        self._heard_at = now
        if path == "full_publish_completed":
            self._is_whole = self._is_current = True
        if _WANTED.fullmatch(path):
            # Null is an invalid value, and no bytes a device that has left.
            self.values.pop(path, None)
            if len(self.values) < _MOST_VALUES:
                with suppress(ValueError):
                    self.values[path] = number(picked(payload, "value"))

    def is_current(self, now: float) -> bool:
        """Whether every change since its last full report has come."""
        return self._is_current and now - self._heard_at <= LAPSE_S

    def requests(self, now: float) -> Iterator[tuple[str, bytes]]:
        """They ask it to report, and change nothing."""
        if self._is_whole and now - self._heard_at > self._stale_after_s:
            self.forget()
        if self.portal and now - self._asked_at >= (KEEP_ALIVE_S if self.is_current(now) else 5):
            self._asked_at = now
            yield f"R/{self.portal}/keepalive", _QUIETLY if self.is_current(now) else b""

    def read(self, now: float) -> dict[str, Reading]:
        """A silent value still holds, for as long as the device is heard at all."""
        if not self._is_whole or now - self._heard_at > self._stale_after_s:
            cause = "has not been received: " + (
                "the GX device is silent" if self.portal else "no GX device is found"
            )
            return dict.fromkeys(self._names.values(), (cause, now))
        system = {k.removeprefix("system/0/"): v for k, v in self.values.items()}
        phases = _PHASES[: max(int(system.get("Ac/Consumption/NumberOfPhases", 0)), 0)]
        phases = phases or tuple(p for p in _PHASES if f"Ac/Consumption/{p}/Power" in system)
        loads = [system.get(f"Ac/Consumption/{each}/Power") for each in phases]
        genset_w = sum(system.get(each, 0) for each in _GENSET)
        level, invalid = system.get("Dc/Battery/Soc"), "is invalid on the GX device"
        found: dict[str, float | str] = {
            "load": invalid if None in loads or not loads else sum(filter(None, loads)) / 1e3,
            "level": invalid if level is None else level / 100,
            "pv": sum(system.get(each, 0) for each in _PV) / 1e3,
            "limited": self._any("MppOperationMode", _LIMITED)
            or self._any("StatusCode", _THROTTLED),
            # The generator's State is a command, and no proof that it runs.
            "is_on": genset_w > self._idle_w or system.get("Ac/ActiveIn/Source") == _ON_GENSET,
            "has_fault": self._any("Error", _GENSET_FAULT),
            "is_tank_empty": self._any("State", TANK_EMPTY),
            "is_unloaded": self._any("State", WARM_UP, COOL_DOWN, STOPPING),
        }
        return {name: (found[key], self._heard_at) for key, name in self._names.items()}

    def _any(self, leaf: str, *codes: int) -> bool:
        service = "generator/" * (leaf in ("State", "Error"))
        own = (
            v for k, v in self.values.items() if k.startswith(service) and k.endswith(f"/{leaf}")
        )
        return any(each in codes for each in own)
