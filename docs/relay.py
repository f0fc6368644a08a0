"""An example: closes a relay while skerry's advice is to run a genset, and never past its validity.

    python relay.py HOST PORT SITE GENSET RELAY

RELAY is the MQTT prefix of a Shelly relay, of the second generation or later. Each command carries
its own time limit, so the relay opens by itself if this, the link or the broker stops.
"""

import json
import sys
from datetime import UTC, datetime

from paho.mqtt import subscribe

host, port, site, genset, relay = sys.argv[1:]


def follow(client, _data, message):
    advice = json.loads(message.payload)
    left_s = (datetime.fromisoformat(advice["valid_until"]) - datetime.now(UTC)).total_seconds()
    order = {"id": 0, "on": False}
    if advice["is_on"].get(genset) and left_s >= 1:
        order = {"id": 0, "on": True, "toggle_after": int(left_s)}
    call = {"id": 1, "src": "skerry-relay", "method": "Switch.Set", "params": order}
    client.publish(f"{relay}/rpc", json.dumps(call))


subscribe.callback(follow, f"skerry/{site}/advice", hostname=host, port=int(port))
