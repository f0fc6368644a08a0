"""The pages of a home, from a real server on loopback."""

import http.client
from datetime import timedelta

import httpx
import pytest

from flows.server.pages import application, listen, serving_pages
from tasks.errors import Unavailable
from tasks.report.addresses import data_docs_path
from tasks.site.day import local_date
from tasks.site.load import load_site
from tasks.store.records import report_path, slug, write_record
from tests.sites import ANY_DAY, begin, record_of, write_site
from tests.tasks.report.page_kit import chromium, write_page

NAME = "<i>isle</i>"
SITE = f"/sites/{slug(NAME)}"


@pytest.fixture
def site(tmp_path):
    return write_site(tmp_path, name=NAME, scenarios={"draws": 3, "keep": 1}, **ANY_DAY)


@pytest.fixture
def plan(site, home):
    def planned(days_ahead, has_page=True):
        run = begin(site, local_date(load_site(site).site) + timedelta(days=days_ahead))
        write_record(home, run.id, record := record_of(run))
        if has_page:
            write_page(report_path(home, run.id), record)
        return run.id

    return planned


@pytest.fixture
def pages(site, home):
    app = application(home, [load_site(site).site])
    with (
        serving_pages(app, listen("127.0.0.1", 0)) as url,
        httpx.Client(base_url=url, trust_env=False) as client,
    ):
        yield client


def test_the_fixed_address_never_passes_another_day_off_as_today(pages, plan, home):
    assert "There is no plan for" in pages.get(SITE).text
    yesterday = plan(-1)
    assert "There is no plan for" in pages.get(SITE).text
    assert "Today is" in pages.get(f"/reports/{yesterday}.html").text

    tomorrow = plan(+1)
    assert (
        f"/reports/{tomorrow}.html" in pages.get(SITE).text
        and "has no plan. This is tomorrow" in pages.get(SITE).text
    )
    first, second = plan(0), plan(0, has_page=False)
    before = sorted(home.rglob("*"))
    current = pages.get(SITE)
    assert second in current.text and 'id="stale"' not in current.text
    assert (current.headers["Cache-Control"], current.headers["Refresh"]) == ("no-store", "300")
    assert "not the plan in force" in pages.get(f"/reports/{first}.html").text
    assert tomorrow in pages.get(f"{SITE}/tomorrow").text
    assert sorted(home.rglob("*")) == before


def test_a_damaged_record_is_served_from_its_stored_page_unless_it_was_replaced(pages, plan, home):
    first, second = plan(0), plan(0)
    for run_id in (first, second):
        (home / "runs" / run_id / "dispatch.parquet").write_text("damaged")
    assert pages.get(SITE).text == report_path(home, second).read_text("utf-8")
    assert pages.get(f"/reports/{first}.html").status_code == 503


def test_a_person_finds_the_plan_and_its_data_docs_by_the_links(pages, plan, home):
    run_id = plan(0)
    data_docs_path(home, run_id).parent.mkdir(parents=True)
    data_docs_path(home, run_id).write_text("<h1>The docs</h1>")
    with chromium() as reader:
        page, faults = reader.browser.new_page(), []
        page.on("console", lambda message: faults.append(message.text))
        page.goto(str(pages.base_url))
        page.get_by_role("link", name=NAME).click()
        assert page.inner_text("h1").startswith(f"{NAME}, ") and page.locator("#list").is_visible()
        page.get_by_role("link", name="Past runs").click()
        assert page.locator("i").count() == 0 and faults == []
        page.get_by_role("link", name="Data Docs").click()
        assert page.inner_text("h1") == "The docs"


def test_nothing_else_is_served_and_nothing_can_be_changed(pages, plan, home, site):
    run_id = plan(0)
    (home / "secret.html").write_text("secret")
    (home / "index.html").write_text("secret")
    (home / "reports" / "link.html").symlink_to(site)
    (home / "data-docs").mkdir()
    (home / "data-docs" / "link").symlink_to(home)
    for path in (
        "/secret.html",
        f"/runs/{run_id}/runs.parquet",
        "/reports/../secret.html",
        "/reports/..%2Fsecret.html",
        "/reports/link.html",
        "/reports/a%00.html",
        "/data-docs/../",
        "/data-docs/%2E%2E/index.html",
        "/data-docs/link/",
        "/sites/other",
        f"{SITE}/soon",
    ):
        # Other clients tidy a path before they send it.
        connection = http.client.HTTPConnection("127.0.0.1", pages.base_url.port)
        connection.request("GET", path)
        assert connection.getresponse().status == 404, path
        connection.close()
    assert {pages.request(method, SITE).status_code for method in ("POST", "PUT", "DELETE")} == {
        405
    }


def test_a_port_that_is_taken_is_named():
    with listen("127.0.0.1", 0) as taken, pytest.raises(Unavailable, match="another --pages-port"):
        listen("127.0.0.1", taken.getsockname()[1])
