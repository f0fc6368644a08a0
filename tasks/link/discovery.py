"""The messages by which Home Assistant finds a site's advice."""

import json
import math
from collections.abc import Iterator

from solver.live.controller import VALID_CALLS
from tasks.files import slug
from tasks.site.model import Site

BIRTH_TOPIC = "homeassistant/status"


def topic_of(site: str, leaf: str) -> str:
    return f"skerry/{slug(site) if set(site) & set('/+#') else site}/{leaf}"


def _quoted(name: str) -> str:
    """A template reads an escaped emoji as two other characters."""
    return json.dumps(name, ensure_ascii=False)


def configs(site: Site) -> Iterator[tuple[str, bytes]]:
    assert site.link
    node = f"skerry_{slug(site.name)}"
    shared = {
        "state_topic": topic_of(site.name, "advice"),
        "availability_topic": topic_of(site.name, "status"),
        "expire_after": math.ceil(VALID_CALLS * site.link.every_s),
        "device": {"identifiers": [node], "name": f"skerry {site.name}"},
    }

    def config(component: str, key: str, name: str, value: str, **more: str) -> tuple[str, bytes]:
        own = {"name": name, "unique_id": f"{node}_{key}", "value_template": f"{{{{ {value} }}}}"}
        return f"homeassistant/{component}/{node}/{key}/config", json.dumps(
            shared | own | more
        ).encode()

    yield config("sensor", "source", "Source", "value_json.source")
    # Home Assistant refuses a longer state.
    yield config("sensor", "reason", "Reason", "value_json.reason[:255]")
    # A template that fails keeps its old state, so none may fail. `None` sets it to unknown.
    for name in (each.name for each in site.ordered):
        value = f"{{true: 'ON', false: 'OFF'}}.get(value_json.is_on.get({_quoted(name)}))"
        yield config("binary_sensor", f"{slug(name)}_on", f"{name} should be on", value)
    for name in (each.name for each in (*site.diesel, *site.stores, *site.demand_response.energy)):
        value, unit = f"value_json.power_kw.get({_quoted(name)})", {"unit_of_measurement": "kW"}
        yield config(
            "sensor", f"{slug(name)}_kw", f"{name} power", value, device_class="power", **unit
        )
