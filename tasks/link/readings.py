"""MQTT messages to named readings, each with its age."""

import json
import math
from collections import defaultdict
from typing import Any

from tasks.ingest.parsing import units
from tasks.site.link import FACTORS, Link, Topic

MOST_BYTES = 65536
# What a Modbus register holds when its device has no value.
_CODES = {-(2**15), 2**15 - 1, 2**15, 2**16 - 1, -(2**31), 2**31 - 1, 2**31, 2**32 - 1}

Reading = tuple[float | str, float]
"""A value, or why there is none; and when it came, on a clock that is never reset."""


def picked(payload: bytes, key: str | None) -> Any:
    """Raises ValueError, with words that follow a reading's name."""
    if len(payload) > MOST_BYTES:
        raise ValueError(f"came in a message of over {MOST_BYTES:,} bytes, which is too long")
    text = payload.decode(errors="replace").strip()
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        value = text
    if key and isinstance(value, dict) and key in value:
        return value[key]
    for part in key.split(".") if key else ():
        if not (isinstance(value, dict) and part in value):
            raise ValueError(f"came as {text[:40]!r}, which is not JSON with the key {key}")
        value = value[part]
    return value


def number(value: Any) -> float:
    try:
        found = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        found = math.nan
    if not math.isfinite(found):
        raise ValueError(f"came as {str(value)[:40]!r}, which is not a number")
    return found


def _plain(value: Any) -> str:
    return str(value).casefold().removesuffix(".0")


def _value(name: str, topic: Topic, payload: bytes) -> float:
    value = picked(payload, topic.key)
    if name.endswith(("_kw", ".fraction")):
        if (raw := number(value)) in _CODES:
            raise ValueError(f"reads {raw:.0f}, which is not used: it is a code for no value")
        return raw * topic.scale * FACTORS[topic.unit or "kW"]
    if topic.when and value not in (None, ""):
        return float(_plain(value) in map(_plain, topic.when))
    if _plain(value) not in units.ANSWERS:
        raise ValueError(f"came as {str(value)[:40]!r}, which is neither yes nor no")
    return units.ANSWERS[_plain(value)]


class Mapped:
    """The readings that the site file maps."""

    def __init__(self, link: Link) -> None:
        self._link, self._heard = link, dict[tuple[str, int], Reading]()
        self.topics: dict[str, list[tuple[str, int]]] = defaultdict(list)
        for name, topics in link.readings.items():
            for place, each in enumerate(topics):
                self.topics[each.topic].append((name, place))

    def hear(self, topic: str, payload: bytes, is_retained: bool, now: float) -> None:
        for name, place in self.topics.get(topic, ()):
            given = self._link.readings[name][place]
            value = "has only a retained value, of unknown age"
            if is_retained and not given.steady:
                self._heard.setdefault((name, place), (value, now))
                continue
            try:
                self._heard[name, place] = _value(name, given, payload), now
            except ValueError as error:
                self._heard[name, place] = str(error), now

    def forget(self) -> None:
        """While the broker was away, a steady value may have changed."""
        links = self._link.readings
        self._heard = {k: v for k, v in self._heard.items() if not links[k[0]][k[1]].steady}

    def read(self, now: float) -> dict[str, Reading]:
        found: dict[str, Reading] = {}
        for name, topics in self._link.readings.items():
            parts = []
            for place, each in enumerate(topics):
                value, at = self._heard.get(
                    (name, place), (f"has not been received on {each.topic}", now)
                )
                at = now if each.steady else at
                if now - at > self._link.stale_after_s and not isinstance(value, str):
                    value = f"is stale: it is {now - at:,.0f} s old"
                parts.append((value, at))
            fault = next((value for value, _ in parts if isinstance(value, str)), None)
            total = sum(value for value, _ in parts if not isinstance(value, str))
            total = total if name.endswith(("_kw", ".fraction")) else min(total, 1)
            found[name] = fault or total, min(at for _, at in parts)
        return found
