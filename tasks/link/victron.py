"""A Victron GX device's own topics. It reports only changes, and only while it is kept alive."""

import re
from collections.abc import Iterator
from contextlib import suppress

from solver.plant import Plant
from tasks.link.readings import Reading, number, picked
from tasks.site.link import victron_names

TOPICS = (
    "N/+/heartbeat",
    "N/+/full_publish_completed",
    "N/+/system/0/#",
    "N/+/solarcharger/+/MppOperationMode",
    "N/+/pvinverter/+/StatusCode",
    "N/+/generator/+/State",
)
KEEP_ALIVE_S = 30
_QUIETLY = b'{"keepalive-options":["suppress-republish"]}'
_PHASES = ("L1", "L2", "L3")
_PV = [
    "Dc/Pv/Power",
    *(f"Ac/PvOn{e}/{p}/Power" for e in ("Output", "Genset", "Grid") for p in _PHASES),
]
_ON_GENSET, _LIMITED, _THROTTLED, _ERROR = 2, 1, 12, 10
_WANTED = re.compile(r"system/0/(Ac|Dc)/.*|(solarcharger|pvinverter|generator)/\d+/\w+")


class Victron:
    def __init__(self, plant: Plant, stale_after_s: float) -> None:
        self._names, self._stale_after_s = victron_names(plant), stale_after_s
        self._portal: str | None = None
        self.forget()

    def forget(self) -> None:
        self._values: dict[str, float] = {}
        self._is_whole, self._heard_at, self._asked_at = False, float("-inf"), float("-inf")

    def hear(self, topic: str, payload: bytes, is_retained: bool, now: float) -> None:
        _, portal, path = [*topic.split("/", 2), "", ""][:3]
        if path == "system/0/Serial":
            self._portal = self._portal or portal
        if portal != self._portal or is_retained or not topic.startswith("N/"):
            return
        self._heard_at = now
        self._is_whole |= path == "full_publish_completed"
        if _WANTED.fullmatch(path):
            # Null is an invalid value, and no bytes a device that has left.
            self._values.pop(path, None)
            with suppress(ValueError):
                self._values[path] = number(picked(payload, "value"))

    def requests(self, now: float) -> Iterator[tuple[str, bytes]]:
        """They ask it to report, and change nothing."""
        if self._is_whole and now - self._heard_at > self._stale_after_s:
            self.forget()
        if self._portal and now - self._asked_at >= (KEEP_ALIVE_S if self._is_whole else 5):
            self._asked_at = now
            yield f"R/{self._portal}/keepalive", _QUIETLY if self._is_whole else b""

    def read(self, now: float) -> dict[str, Reading]:
        """A silent value still holds, for as long as the device is heard at all."""
        if not self._is_whole or now - self._heard_at > self._stale_after_s:
            cause = "has not come: " + (
                "the GX device is silent" if self._portal else "no GX device is found"
            )
            return dict.fromkeys(self._names.values(), (cause, now))
        system = {k.removeprefix("system/0/"): v for k, v in self._values.items()}
        phases = _PHASES[: max(int(system.get("Ac/Consumption/NumberOfPhases", 0)), 0)]
        phases = phases or tuple(p for p in _PHASES if f"Ac/Consumption/{p}/Power" in system)
        loads = [system.get(f"Ac/Consumption/{each}/Power") for each in phases]
        genset_w = sum(system.get(f"Ac/Genset/{each}/Power", 0) for each in _PHASES)
        level, invalid = system.get("Dc/Battery/Soc"), "is invalid on the GX device"
        found: dict[str, float | str] = {
            "load": invalid if None in loads or not loads else sum(filter(None, loads)) / 1e3,
            "level": invalid if level is None else level / 100,
            "pv": sum(system.get(each, 0) for each in _PV) / 1e3,
            "limited": self._any("solarcharger", _LIMITED) or self._any("pvinverter", _THROTTLED),
            # The generator's State is a command, and no proof that it runs.
            "running": genset_w > 0 or system.get("Ac/ActiveIn/Source") == _ON_GENSET,
            "fault": self._any("generator", _ERROR),
        }
        return {name: (found[key], self._heard_at) for key, name in self._names.items()}

    def _any(self, service: str, code: int) -> bool:
        return any(k.startswith(service) and v == code for k, v in self._values.items())
