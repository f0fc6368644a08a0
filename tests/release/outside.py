"""skerry as a plant, a browser and a program meet it. make.py records this, and the tests repeat it."""

import json
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

SUNNY = {
    "l1": 30000,
    "l2": 40000,
    "pv": '{"data": {"kw": 200}}',
    "soc": 95,
    "small": 20,
    "large": "stopped",
}
"""What holm's plant sends. No genset is needed, but `small` runs."""

NIGHT = {
    "demand_kw": 100,
    "solar_kw": 0,
    "battery.fraction": 0.0,
    "small.is_on": 0,
    "large.is_on": 1,
}


def command(line, home="home"):
    return [sys.executable, "-m", "flows.cli", "--home", home, *line.split()]


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def running(words, port=None):
    """A process, once it listens on `port`."""

    def is_ready():
        assert process.poll() is None, f"{words} has stopped"
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True

    with subprocess.Popen(words) as process:
        try:
            if port:
                until(is_ready)
            yield process
        finally:
            process.terminate()


@contextmanager
def broker():
    port = free_port()
    config = {
        "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }
    code = "from amqtt.scripts.broker_script import main; main()"
    with TemporaryDirectory() as folder:
        (path := Path(folder, "broker.json")).write_text(json.dumps(config))
        with running([sys.executable, "-c", code, "-c", path], port):
            yield port


@contextmanager
def listening(port):
    """A client, and the last message that it has heard on each topic."""
    client, heard = Client(CallbackAPIVersion.VERSION2), {}
    client.on_message = lambda _client, _data, message: heard.update({message.topic: message})
    client.connect("127.0.0.1", port)
    client.subscribe([("skerry/#", 0), ("homeassistant/#", 0)])
    client.loop_start()
    try:
        yield client, heard
    finally:
        client.disconnect()
        client.loop_stop()


def link_messages(readings, is_awaited):
    """Runs holm's link until it gives the awaited advice. By topic, what a latecomer hears."""
    advice, status = "skerry/holm/advice", "skerry/holm/status"

    def has_advised():
        assert link.poll() is None, "the link has stopped"
        for topic, value in readings.items():
            plant.publish(f"plant/{topic}", value)
        return advice in heard and is_awaited(json.loads(heard[advice].payload))

    with broker() as port, listening(port) as (plant, heard):
        with running(command(f"link holm.yaml --set link.mqtt.port={port}")) as link:
            until(has_advised, 60)
            with listening(port) as (_, late):
                until(lambda: has_advised() and late.keys() >= heard.keys(), 60)
                found = dict(late)
        until(lambda: heard[status].payload == b"offline")
    return {
        topic: {
            "is_retained": bool(each.retain),
            "payload": each.payload.decode() if topic == status else json.loads(each.payload),
        }
        for topic, each in sorted(found.items())
    }


def pages(paths):
    """The reply of `skerry serve` to each path."""
    port = free_port()
    with (
        running(command(f"serve --pages-port {port}"), port),
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as client,
    ):
        return {path: client.get(path, follow_redirects=True) for path in paths}


def described(reply):
    return {
        "status": reply.status_code,
        "type": reply.headers["content-type"].partition(";")[0],
        "reloads": "refresh" in reply.headers,
    }


def advices():
    """From each thing that `load_controller` takes. `plan.json` is holm's export of 19 October."""
    from flows.live import load_controller

    planned, unplanned = date(2026, 10, 19), date(2026, 10, 25)
    cases = {
        "export": (load_controller("plan.json", every_s=60), planned, NIGHT),
        "home": (load_controller("home", site="holm", day=planned), planned, NIGHT),
        "no_plan": (load_controller("home", "holm", unplanned), unplanned, NIGHT),
        "no_reading": (load_controller("plan.json"), planned, NIGHT | {"demand_kw": None}),
    }
    return {
        name: controller.advise(time=datetime(*day.timetuple()[:3], 3, tzinfo=UTC), readings=given)
        for name, (controller, day, given) in cases.items()
    }


def action(export):
    """A step of `solver.Controller` on holm's export, with an empty battery at night."""
    from solver import AssetState, Controller, Guidance, Plant

    guidance = Guidance.from_dict(export["guidance"])
    state = {name: AssetState(is_on=False, hours_in_state=5) for name in ("small", "large")}
    state |= {"battery": AssetState(fraction=0.0), "ice": AssetState(delivered_kwh=0)}
    state["pump"] = AssetState(is_on=False, hours_in_state=5, delivered_kwh=0)
    controller = Controller(Plant(**export["plant"]), guidance)
    return controller.step(guidance.times[3], {"demand_kw": 100, "solar_kw": 0}, state)
