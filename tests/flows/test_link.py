"""`skerry link` as a process, against a real broker on loopback."""

import json
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import psutil
import pytest
from jinja2 import Template

from flows.server import pages
from flows.server.serving import linking
from tasks.link import broker, discovery
from tasks.link.client import Connection
from tasks.site.day import local_date
from tasks.site.link import Mqtt
from tasks.site.load import load_site
from tests.flows.linked_plant import CALM, READINGS, Plant, needs_mosquitto
from tests.sites import SITE, write_site
from tests.tasks.replan.kit import MAIN, SPARE, planned
from tests.tasks.report import page_kit


@pytest.fixture
def bare(tmp_path, wait_until):
    with ExitStack() as cleanup:
        yield Plant(tmp_path, cleanup, wait_until)


@pytest.fixture
def plant(bare):
    bare.start_broker()
    bare.connect()
    bare.site()
    return bare


def test_it_advises_only_on_readings_that_it_can_believe(plant):
    del plant.values["soc"]
    plant.mqtt.send("plant/soc", "95", retain=True)
    link = plant.link()
    advice = plant.advice("none", "battery.fraction has only a retained value")
    assert advice["is_on"] == advice["power_kw"] == {} and plant.status()["needs_attention"]
    plant.values["soc"] = 30
    advice = plant.advice("rule", "Keep genset running: the load is 70 kW")
    assert advice["is_on"] == {"genset": True, "spare": False} and "no plan" in advice["reason"]
    assert sum(advice["power_kw"].values()) == pytest.approx(70, abs=0.02)
    assert advice["time"] < advice["valid_until"] and not plant.status()["needs_attention"]
    for topic, payload, said in [
        ("l1", 65535, "demand_kw reads 65535, which is not used"),
        ("soc", 140, "battery.fraction reads 1.4, which is not plausible"),
        ("wind", '{"data": ', "which is not JSON with the key data.kw"),
        ("wind", "[" * 60000, "which is not JSON with the key data.kw"),
        ("l2", b"\xff\x00", "which is not a number"),
        ("l2", "NaN", "which is not a number"),
        ("l2", "1" * 3_000_000, "which is too long"),
        ("1", "maybe", "neither yes nor no"),
    ]:
        plant.values[topic] = payload
        plant.advice("none", said)
        plant.values = dict(CALM)
        plant.advice("rule")
    del plant.values["wind"]
    plant.advice("none", "park_kw is stale")

    (config, *_) = map(
        json.loads, plant.on("homeassistant/binary_sensor/skerry_isle/genset_on/config")
    )
    states = [
        Template(config["value_template"]).render(value_json=e) for e in (advice, {"is_on": {}})
    ]
    assert (config["state_topic"], states) == ("skerry/isle/advice", ["ON", "None"])
    memory = Path(f"/proc/{link.pid}/maps").read_text()
    assert not [each for each in ("ortools", "prefect", "duckdb") if each in memory]
    link.terminate()
    assert link.wait(20) == 0
    plant.until(lambda: plant.on("skerry/isle/status") == [b"online", b"offline"])


def test_it_outlives_its_broker_and_its_own_death_with_its_running_times(plant):
    link = plant.link()
    plant.advice("rule")
    plant.broker.kill()
    plant.until(lambda: "There is no advice: the broker at" in plant.status()["message"])
    plant.start_broker()
    plant.advice("rule")
    second = subprocess.run(link.args, capture_output=True, text=True)
    assert second.returncode == 4 and "already running" in second.stderr

    link.send_signal(signal.SIGKILL)
    plant.until(lambda: plant.on("skerry/isle/status")[-1] == b"offline")
    # As if it had seen the genset run for two hours, on a clock that has since been set back.
    word = json.loads((path := plant.home / "link/isle/advice.json").read_text())
    assert word["memory"]["state"]["genset"]["hours_in_state"] > 0
    word["memory"]["state"]["genset"]["hours_in_state"] = 2
    path.write_text(json.dumps(word | {"seen_at": str(datetime.now(UTC) + timedelta(hours=1))}))
    plant.values |= {"wind": '{"data": {"kw": 200}}'}
    plant.link()
    assert plant.advice("rule")["reason"].startswith("Stop genset")


def test_a_new_plan_is_taken_up_and_a_trip_brings_a_notice_and_a_revision(api, plant, inbox):
    plant.site(notify=inbox.keys)
    plant.values["soc"] = 20
    plant.link()
    plant.advice("rule")
    site = load_site(plant.path).site
    for ahead in (0, 1):
        planned(plant.path, local_date(site) + timedelta(days=ahead))
    assert plant.advice("guidance")["is_on"]["genset"]
    plant.values["1"] = 0
    advice = plant.advice(reason="Start spare")
    assert "tripped" in advice["faults"][0] and not advice["is_on"]["genset"]
    plant.values["2"] = 1
    plant.until(lambda: "the plan is revised" in plant.said() or "failed" in plant.said(), 120)
    assert "the plan is revised" in plant.said() and "tripped" in str(inbox.messages)
    assert plant.advice("guidance", "Keep spare running")


def test_serve_keeps_each_link_going_and_stops_it(plant):
    told = []
    with linking([load_site(plant.path)], plant.home, told.append):
        plant.advice("rule")
        (link,) = (each for each in psutil.Process().children() if "link" in each.cmdline())
        link.kill()
        plant.until(lambda: told)
        plant.advice("rule")
    plant.until(lambda: plant.on("skerry/isle/status") == [b"online", b"offline"] * 2)
    assert told == ["isle: its link has stopped. It is being restarted."]


def test_the_page_shows_the_advice_on_a_phone_and_goes_grey_without_its_server(plant):
    planned(plant.path, local_date(load_site(plant.path).site))
    plant.site({"every_s": 1.5})
    plant.link()
    plant.advice("guidance")
    with page_kit.chromium() as reader:
        page, faults = reader.browser.new_page(viewport={"width": 360, "height": 700}), []
        page.on("console", lambda message: faults.append(message.text))
        with pages.serving_pages(
            pages.application(plant.home), pages.listen("127.0.0.1", 0)
        ) as url:
            page.goto(f"{url}/sites/isle")
            assert "Keep genset running" in page.inner_text("#advice") and page.inner_text("#list")
            plant.values["l1"] = 55000
            page.get_by_text("the load is 95 kW").wait_for()
            assert not page.locator("#advice .expired").is_visible() and not faults
            assert page.evaluate("document.documentElement.scrollWidth") <= 360
            assert 'id="live"' not in httpx.get(f"{url}/sites/isle/tomorrow", trust_env=False).text
        page.get_by_text("This advice is out of date").wait_for()
        assert page.evaluate("getComputedStyle(advice).filter") == "grayscale(1)"


@needs_mosquitto
def test_a_password_and_a_certificate_are_checked(bare):
    folder, quiet = bare.folder, {"check": True, "capture_output": True, "cwd": bare.folder}
    subprocess.run(
        [
            "openssl",
            "req",
            "-x509",
            "-newkey",
            "rsa:2048",
            "-nodes",
            "-keyout",
            "key",
            "-out",
            "cert",
            "-subj",
            "/CN=gx",
        ],
        **quiet,
    )
    subprocess.run(["mosquitto_passwd", "-c", "-b", "users", "ann", "secret"], **quiet)
    files = {"certfile": "cert", "keyfile": "key", "password_file": "users"}
    bare.start_broker("\n".join(["user root", *(f"{k} {folder / v}" for k, v in files.items())]))
    keys = {"username": "ann", "tls": True, "ca_file": "cert", "check_hostname": False}
    for mqtt, password, said in [
        (
            keys,
            "wrong",
            "Not authorized. Check `link.mqtt.username`, and the password in SKERRY_MQTT",
        ),
        ({"username": "ann", "tls": True}, "secret", "certificate verify failed"),
    ]:
        bare.site(mqtt=mqtt)
        assert bare.link(SKERRY_MQTT_PASSWORD=password).wait(60) == 4
        assert said in bare.said() and password not in bare.said()
    bare.site(mqtt=keys)
    bare.link(SKERRY_MQTT_PASSWORD="secret")
    bare.until(lambda: "has not been received on plant/l1" in bare.status()["message"])


def test_the_victron_preset_needs_only_the_host(plant):
    pv = {"wind": [], "pv": SITE["wind"], "diesel": [MAIN]}
    plant.site({"preset": "victron", "readings": {}}, **pv)
    plant.values = {"N/c0ff/heartbeat": json.dumps({"value": time.time()})}
    plant.mqtt.send("N/c0ff/system/0/Serial", '{"value": "c0ff"}', retain=True)
    plant.link()

    def report(**values):
        for path, value in values.items():
            plant.mqtt.send(f"N/c0ff/{path}", b"" if value == "" else json.dumps({"value": value}))

    plant.until(lambda: plant.on("R/c0ff/keepalive") == [b""])
    system = {"Ac/Consumption/NumberOfPhases": 2, "Dc/Battery/Soc": 99, "Dc/Pv/Power": 40000}
    system |= {f"Ac/Consumption/L{n}/Power": 20000 for n in (1, 2, 3)}
    system |= {
        "Ac/PvOnOutput/L1/Power": 5000,
        "Ac/Genset/L1/Power": None,
        "Ac/ActiveIn/Source": 240,
    }
    report(**{f"system/0/{k}": v for k, v in system.items()})
    report(
        **{
            "solarcharger/279/MppOperationMode": 1,
            "generator/0/State": 1,
            "full_publish_completed": 1,
        }
    )
    plant.advice("rule", "No genset is needed: the load is 40 kW, PV and wind supply 45 kW")
    report(**{"system/0/Ac/PvOnOutput/L1/Power": ""})
    time.sleep(2.5)
    plant.advice("rule", "PV and wind supply 40 kW")
    report(**{"system/0/Dc/Battery/Soc": None})
    plant.advice("none", "battery.fraction is invalid")
    plant.values = {}
    plant.advice("none", "the GX device is silent")
    assert {each.topic[:2] for each in plant.heard if each.topic} == {"R/", "sk", "ho"}


def test_the_demo_needs_no_mosquitto(api, bare, monkeypatch):
    monkeypatch.setattr(broker, "mosquitto", lambda: None)
    bare.start_broker()
    bare.connect()
    bare.mqtt.send("skerry/echo", "1")
    bare.until(lambda: bare.on("skerry/echo"))

    demo = bare.link("link", "--demo")
    bare.until(
        lambda: "Start G" in bare.said() and "according to the day's plan" in bare.said(), 120
    )
    url = bare.said().partition("The page: ")[2].split()[0]
    assert "synthetic" in bare.said() and "Start G" in httpx.get(url, trust_env=False).text
    demo.terminate()
    assert demo.wait(30) == 0


def test_it_ticks_through_a_flood_in_bounded_memory(plant):
    link = plant.link()
    plant.advice("rule")
    before = psutil.Process(link.pid).memory_info().rss
    flood = Connection(Mqtt(host="127.0.0.1", port=plant.port), plant.folder, ["none"])
    flood.open()
    plant.cleanup.callback(flood.close)
    for number in range(4000):
        flood.send("plant/wind", f'{{"data": {{"kw": 0}}, "more": "{"x" * 56_000}"}}')
        flood.send("homeassistant/status", "online")
        time.sleep(0.05 * (number % 100 == 0))
    plant.advice("rule")
    ticks, found = map(
        plant.on, ("skerry/isle/advice", "homeassistant/sensor/skerry_isle/reason/config")
    )
    assert 1 < len(found) <= len(ticks) + 1
    assert psutil.Process(link.pid).memory_info().rss < before + 60e6


def test_a_second_link_in_another_home_advises_nothing_until_the_first_has_gone(plant):
    first = plant.link()
    name = plant.advice("rule")["link"]
    plant.home = plant.folder / "other"
    second = plant.link()
    plant.until(lambda: "another link is advising this site" in plant.status()["message"])
    second.kill()
    plant.until(lambda: plant.on("skerry/isle/status")[-2:] == [b"offline", b"online"])
    assert {json.loads(each)["link"] for each in plant.on("skerry/isle/advice")} == {name}
    plant.link()
    plant.until(lambda: "another link is advising this site" in plant.said())
    first.terminate()
    plant.until(lambda: plant.advice("rule")["link"] != name)
    assert plant.on("skerry/isle/status")[-1] == b"online"


def test_damaged_files_are_set_aside_and_a_disk_that_fails_stops_no_advice(plant):
    folder = plant.home / "link/isle"
    (folder / "readings").mkdir(parents=True)
    (folder / "advice.json").write_text('{"version": 1}')
    (folder / f"readings/{datetime.now(UTC).date()}.csv").write_bytes(bytes(4096))
    with pages.serving_pages(pages.application(plant.home), pages.listen("127.0.0.1", 0)) as url:
        assert httpx.get(url, trust_env=False).status_code == 200
    for _ in range(2):
        link = plant.link()
        plant.advice("rule")
        link.terminate()
        assert link.wait(20) == 0 and "is damaged. It is set aside as" in plant.said()
        word = json.loads((folder / "advice.json").read_text())
        word["memory"]["state"] = None
        (folder / "advice.json").write_text(json.dumps(word))
    assert len([*folder.rglob("*.damaged-*")]) == 3

    link = plant.link()
    plant.advice("rule")
    # As on a full disk, no file can grow: not even that for its output.
    psutil.Process(link.pid).rlimit(psutil.RLIMIT_FSIZE, (0, 0))
    plant.until(lambda: plant.advice("rule")["warnings"])
    plant.until(lambda: "The link is running, but has not written" in plant.status()["message"])
    plant.values |= {"1": 0, "2": 1}
    plant.advice("rule", "spare running")


def test_home_assistant_reads_a_name_with_an_emoji(tmp_path):
    name = "Grün 🔥"
    link = {"mqtt": {"host": "127.0.0.1"}, "readings": READINGS | {f"{name}.is_on": {"topic": "a"}}}
    path = write_site(
        tmp_path, diesel=[MAIN, SPARE, SPARE | {"name": name}], demand_response={}, link=link
    )
    path.write_text(json.dumps(json.loads(path.read_text()), ensure_ascii=False))
    advice = {"is_on": {name: True}, "power_kw": {name: 30}}
    configs = (json.loads(each) for _, each in discovery.configs(load_site(path).site))
    own = (each["value_template"] for each in configs if name in each["name"])
    assert [Template(each).render(value_json=advice) for each in own] == ["ON", "30"]


def test_the_example_automation_never_closes_its_relay_past_the_advice(plant):
    plant.site({"every_s": 1})
    script = Path(__file__).parents[2] / "docs/relay.py"
    words = ["127.0.0.1", str(plant.port), "isle", "genset", "W/relay"]
    automation = plant.cleanup.enter_context(subprocess.Popen([sys.executable, script, *words]))
    plant.cleanup.callback(automation.kill)

    def orders():
        return [json.loads(each)["params"] for each in plant.on("W/relay/rpc")]

    link = plant.link()
    plant.until(lambda: any(each["on"] for each in orders()), 60)
    del plant.values["soc"]
    plant.until(lambda: not orders()[-1]["on"])
    plant.values["soc"] = 30
    plant.until(lambda: orders()[-1]["on"])
    link.kill()
    assert {each["toggle_after"] for each in orders() if each["on"]} <= {1, 2}
    late = plant.on("skerry/isle/advice")[-1].replace(b'"valid_until": "20', b'"valid_until": "19')
    plant.mqtt.send("skerry/isle/advice", late)
    plant.until(lambda: orders()[-1] == {"id": 0, "on": False})
