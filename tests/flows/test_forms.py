"""An operator's day at the pages, with a real server, a browser and real revisions."""

import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import pytest

from flows.server.desk import Desk
from flows.server.pages import application, listen, serving_pages
from tasks.replan.entered import state_of
from tasks.site.day import local_date
from tasks.site.load import load_site
from tasks.store.entries import RevisionResult, entries_of
from tests.kit import only_first
from tests.sites import meter
from tests.tasks.replan.kit import planned, revised, two_gensets
from tests.tasks.report.page_kit import chromium
from tests.tasks.settle.conftest import settle  # noqa: F401

PHONE = {"width": 390, "height": 800}
PASSWORD, TELL = "contraseña 7", "/sites/isle/tell"
AXE = Path(__file__).parents[2] / "node_modules/axe-core/axe.min.js"
# It is about 10:00 there, whenever the tests run.
ZONE = f"Etc/GMT{(datetime.now(UTC).hour + 2) % 24 - 12:+}"


@pytest.fixture(autouse=True)
def password(monkeypatch):
    monkeypatch.setenv("SKERRY_FORMS_PASSWORD", PASSWORD)


def write(folder, **keys):
    now = datetime.now(UTC).date()
    table = meter(now - timedelta(days=16), now + timedelta(days=3)) * [1, 0.1]
    path = two_gensets(folder, table=table, timezone=ZONE, **{"forms": {}} | keys)
    return path, local_date(load_site(path).site)


def serving(path, home, *, is_served=True):
    app = application(home, [load_site(path)] * is_served)
    return serving_pages(app, listen("127.0.0.1", 0))


@pytest.fixture
def desk(tmp_path, home, monkeypatch):
    """A client of a planned site, whose revisions are made in this process."""
    path, today = write(tmp_path)
    planned(path, today)

    def revise(_desk, _site, entry):
        revised(path, entry.time.isoformat(), **state_of(entry)["assets"])
        return RevisionResult(exit_code=0)

    monkeypatch.setattr(Desk, "_outcome", revise)
    with serving(path, home) as url, httpx.Client(base_url=url, trust_env=False) as client:
        client.until = f"{today}T20:00"
        client.tell = lambda **fields: client.post(TELL, data={"password": PASSWORD} | fields)
        yield client


def faults_of_access(page):
    page.evaluate(AXE.read_text("utf-8") + ";0")
    return [(e["id"], e["nodes"][0]["html"]) for e in page.evaluate("axe.run()")["violations"]]


WORDS = {
    "en": {
        "tell": "Tell skerry",
        "out": "A device is out of service",
        "is_out": "genset is out of service until 20:00.",
        "fuel": "Fuel",
        "week": "The last seven days",
    },
    "es": {
        "tell": "Avisar",
        "out": "Un equipo está fuera de servicio",
        "is_out": "genset está fuera de servicio hasta",
        "fuel": "Combustible",
        "week": "Los últimos siete días",
    },
}


@pytest.mark.parametrize("language", only_first(1, WORDS))
def test_from_a_trip_to_the_revised_sheet_and_the_weeks_fuel(api, tmp_path, home, settle, language):  # noqa: F811
    """In Spanish there is no script, and the pages are served alone, as beside a worker."""
    (path, today), words = write(tmp_path, language=language), WORDS[language]
    planned(path, today - timedelta(days=1), in_time=True)
    litres = settle(path, today - timedelta(days=1))["fuel"]["plan_fuel_l"]
    planned(path, today)
    is_plain = language == "es"
    with serving(path, home, is_served=not is_plain) as url, chromium() as reader:
        page = reader.browser.new_page(viewport=PHONE, java_script_enabled=not is_plain)

        def fits():
            return page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]

        page.goto(url)
        page.get_by_role("link", name="isle").click()
        page.get_by_role("link", name=words["tell"]).click()
        form = page.locator("details", has_text=words["out"])
        form.locator("summary").click()
        form.locator("[name=asset]").select_option("genset")
        form.locator("[name=until]").fill(f"{today}T20:00")
        form.locator("[name=password]").fill(PASSWORD)
        assert fits()
        form.locator("button").click()
        assert "genset" in page.inner_text("#revising")

        page.wait_for_selector("#list .new, #failed", timeout=240_000)
        assert page.locator("#failed").count() == 0, next(entries_of(home, "isle")).outcome
        assert words["is_out"] in page.inner_text("#now").replace("\N{NO-BREAK SPACE}", " ")
        assert words["is_out"] in page.inner_text("#list .out.new") and fits()
        text = page.inner_text("body")
        assert not re.search(r"isle_\d|MILP|optimal|\.yaml|scenario", text)
        assert language == "en" or not re.search(r"\b(the|is|of|and|revision)\b", text)
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) == 1

        page.get_by_role("link", name=words["fuel"], exact=True).click()
        week = page.locator("#week")
        assert words["week"] in week.inner_text() and week.locator("tbody tr").count() == 8
        yesterday = week.locator("tbody tr").nth(6).locator("td").all_inner_texts()
        assert yesterday[2].split() == [f"{litres:.0f}", "l"]
        assert litres > 100 and fits()


def test_every_page_passes_axe(desk, wait_until, home):
    if not AXE.exists():
        pytest.skip("needs axe-core: npm install")
    desk.tell(kind="dip", value="400")
    desk.tell(kind="out", asset="genset", until=desk.until)
    wait_until(lambda: next(entries_of(home, "isle")).outcome)
    report = re.search(r'href="(/reports/[^"]+)"', desk.get("/sites/isle").text)[1]
    own = ("", "/tomorrow", "/tell", "/fuel", "/studies", "/runs", "/soon")
    with chromium() as reader:
        page = reader.browser.new_page(viewport=PHONE)
        for address in ("/", report, *(f"/sites/isle{each}" for each in own)):
            page.goto(f"{desk.base_url}{address}")
            page.evaluate("document.querySelectorAll('details').forEach(e => e.open = true)")
            assert faults_of_access(page) == [], address


def test_what_is_refused_changes_nothing(desk, home):
    before, out = sorted(home.rglob("*")), {"kind": "out", "asset": "genset", "until": desk.until}
    right = out | {"password": PASSWORD}
    for headers in (
        {"Origin": "http://elsewhere.example"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ):
        assert desk.post(TELL, data=right, headers=headers).status_code == 403
    assert desk.post(TELL, data=right | {"more": "x" * 5000}).status_code == 413
    for fields, cause in [
        (out | {"asset": "<b>x</b>"}, "Choose one of this site"),
        (out | {"until": "2020-01-01T10:00"}, "a future date"),
        (out | {"until": '"><b>x</b>'}, "a future date"),
        (out | {"until": "0001-01-01T00:00"}, "a future date"),
        ({"kind": "level", "asset": "battery", "value": "101"}, "from 0 to 100"),
        ({"kind": "level", "asset": "genset", "value": "50"}, "Choose one of this site"),
        ({"kind": "dip", "value": "nan"}, "as a number"),
        ({"kind": "undo", "entry": "../x"}, "no longer be undone"),
        ({"kind": "struck"}, "Nothing has been changed"),
    ]:
        reply = desk.tell(**fields)
        assert (reply.status_code, cause in reply.text, "<b>" in reply.text) == (400, True, False)

    codes = [desk.tell(**out, password=each).status_code for each in ("", "é", *"abc", PASSWORD)]
    assert codes == [403] * 5 + [429]
    assert sorted(home.rglob("*")) == before


@pytest.mark.parametrize("keys", [{"forms": None}, {"forms": {"password_env": "NOT_SET"}}])
def test_forms_are_off_until_the_site_has_a_password(tmp_path, home, keys):
    path, _ = write(tmp_path, **keys)
    with serving(path, home) as url, httpx.Client(base_url=url, trust_env=False) as client:
        assert "<form" not in client.get(TELL).text and TELL not in client.get("/sites/isle").text
        for given in ("", PASSWORD):
            assert client.post(TELL, data={"kind": "plan", "password": given}).status_code == 403
    assert not home.exists()


def test_a_mistake_is_taken_back(desk, home, wait_until):
    def told(**fields):
        assert desk.tell(**fields).status_code == 303
        if next(entries_of(home, "isle")).asset:
            wait_until(lambda: next(entries_of(home, "isle")).outcome)
        return next(entries_of(home, "isle"))

    def now():
        return re.search(r'<section id="now">.*?</dd>', desk.get("/sites/isle").text, re.S)[0]

    told(kind="dip", value="400")
    told(kind="undo", entry=told(kind="dip", value="4000").id)
    log = (home / "entries/isle/tank.csv").read_text().splitlines()
    assert [line.partition(",")[2] for line in log] == ["dip_l,delivery_l", "400.0,"]
    assert "400\N{NO-BREAK SPACE}l" in desk.get("/sites/isle/fuel").text

    trip = told(kind="out", asset="genset", until=desk.until)
    assert "genset is out of service" in now()
    told(kind="undo", entry=trip.id)
    assert "genset is out of service" not in now()
    assert desk.tell(kind="undo", entry=trip.id).status_code == 400

    level = told(kind="level", asset="battery", value="97")
    assert "battery is at 97" in desk.get("/sites/isle").text
    told(kind="undo", entry=level.id)
    assert "battery is at 97" not in desk.get("/sites/isle").text


def test_a_revision_that_fails_is_named_above_the_old_sheet(desk, home, wait_until, monkeypatch):
    monkeypatch.setattr(
        Desk, "_outcome", lambda *_: RevisionResult(exit_code=4, message="<b>down</b>")
    )
    desk.tell(kind="out", asset="genset", until=desk.until)
    wait_until(lambda: next(entries_of(home, "isle")).outcome)
    page = desk.get("/sites/isle").text
    assert page.index("The earlier sheet still applies") < page.index('id="list"')
    assert "Not taken into account: genset is out" in page and "was not available" in page
    assert "&lt;b&gt;down" in desk.get(TELL).text
    assert "A revision failed" in desk.get("/").text


def test_a_plan_appears_by_itself_and_stays_when_the_server_goes(tmp_path, home, monkeypatch):
    for wait in ("USUAL_S", "WAITING_S"):
        monkeypatch.setattr(f"tasks.report.served.day_page.{wait}", 2)
    path, today = write(tmp_path)
    with chromium() as reader:
        page = reader.browser.new_page()
        with serving(path, home) as url:
            page.goto(f"{url}/sites/isle/tomorrow")
            assert "is due at 15:00" in page.inner_text("#due")
            assert page.locator(".grave:visible").count() == 0
            planned(path, today + timedelta(days=1))
            page.wait_for_selector("#list")
        page.wait_for_selector("#gone")
        page.wait_for_timeout(2500)
        assert page.locator("#list").is_visible() and "out of date" in page.inner_text("#gone")
