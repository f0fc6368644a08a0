"""Records of a tiny plant, made by the real code, and a browser that notes what goes wrong."""

import shutil
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
import yaml
from playwright.sync_api import sync_playwright

from solver import Case, solve
from tasks.backtest.period import POLICIES
from tasks.backtest.summary import backtest_json
from tasks.forecast.feeds import feeds
from tasks.forecast.gather import SourceLoader
from tasks.forecast.predict import Forecast
from tasks.forecast.validated import Validated
from tasks.report.document.html import write_html
from tasks.report.run.comparison import comparison_document
from tasks.report.run.document import run_document
from tasks.report.studies.backtest import backtest_document
from tasks.report.studies.simulation import simulation_document
from tasks.scenarios.sample import sample
from tasks.schedule.run import Run
from tasks.schedule.run_rows import RunSoFar, run_record
from tasks.schedule.state import Start
from tasks.simulate.summary import rule_settings, simulation_json
from tasks.site.load import load_site
from tasks.store.in_force import InForce
from tasks.study.results import DayResult, SiteResult
from tasks.validate.suite import Check
from tests.tasks.simulate.kit import figures

DAY = date(2026, 6, 10)
GENSET = {"name": "genset", "min_kw": 10, "max_kw": 120, "cost_per_h": 2, "cost_per_kwh": 0.4}
BATTERY = {"name": "battery", "capacity_kwh": 60, "duration_h": 2, "efficiency": 0.95}
BARE = {
    "name": "isle",
    "timezone": "Atlantic/Canary",
    "currency": "EUR",
    "step_minutes": 60,
    "demand": {"path": "demand.csv", "use": "observed"},
    "scenarios": {"draws": 20, "keep": 2},
    "solve": {"gap": 0.2, "time_limit_s": 20, "workers": 1},
    "diesel": [GENSET],
}


def full_plant(name=lambda plain: plain):
    """One device of most kinds. `name` renames each."""
    hydro = {"head_m": 20, "max_flow_m3_s": 0.1, "max_volume_m3": 900, "efficiency": 0.8}
    hotel = {"cost_per_h": 6, "profile_kw": {"04:00": 5, "20:00": 25}}
    charger = {"energy_kwh": 60, "max_kw": 20, "shortfall_cost_per_kwh": 0.2}
    return {
        "name": name("isle"),
        "diesel": [GENSET | {"name": name("genset")}],
        "pv": [{"name": name("solar"), "model": "series", "rated_kw": 200}],
        "battery": [BATTERY | {"name": name("battery")}],
        "pumped_hydro": [hydro | {"name": name("hydro")}],
        "coordination": {"pump_above_battery_fraction": 0.8},
        "demand_response": {
            "curtailment_cost_per_kwh": 1.5,
            "sheddable": [hotel | {"name": name("hotel")}],
            "energy": [charger | {"name": name("charger")}],
            "switched": [{"name": name("desal"), "power_kw": 10, "hours": 3}],
        },
    }


def begin(folder, day=DAY, **keys):
    hours = pd.date_range(day - timedelta(days=1), periods=72, freq="h", tz="UTC")
    rows = [f"{hour.isoformat()},50" for hour in hours]
    (folder / "demand.csv").write_text("\n".join(["time,demand_kw", *rows]))
    (folder / "site.yaml").write_text(yaml.safe_dump(BARE | keys))
    return Run.begin(load_site(folder / "site.yaml", with_sources=False), day, folder / "home")


def findings(run, degraded=()):
    """Everything up to the solve. The checks are given, as their library is slow to load."""
    site, day = run.site, run.day
    gathered = SourceLoader(site, run.file.path.parent, run.home, day, day).gather(
        feeds(site)[0], day
    )
    checks = (
        Check("demand", "schema", "demand_kw", "passed", "present"),
        Check("demand", "gaps", "demand_kw", "warning", "2 steps were filled"),
        Check("demand", "fallback", None, "warning", "an older file was used"),
    )
    wave = np.cos(np.linspace(0, 2 * np.pi, len(day.times)))
    values = dict.fromkeys(site.columns, 15 + 5 * wave) | {"demand_kw": 50 + 15 * wave}
    values |= {f"{each.name}_kw": np.maximum(-170 * wave, 0) for each in site.pv}
    methods = dict.fromkeys(values, "observed")
    forecast = Forecast(day.times, values, methods, degraded=list(degraded))
    checked = [
        Validated(gathered, checks, None, pd.DataFrame(columns=gathered.feed.columns, dtype=float))
    ]
    return RunSoFar(checked, forecast, sample(site, forecast), Start())


def solved(run, found):
    case = Case(run.site, found.sample.reduction.scenarios, run.site.solve)
    return replace(found, outcome=solve(case))


def planned(folder, day=DAY, degraded=(), **keys):
    run = begin(folder, day, **keys)
    return run_record(run, solved(run, findings(run, degraded)))


def backtest(site, *spans, trouble=None):
    """Day n of each span costs 110 + n, 130 + 2n and 100 under the three policies."""
    runs = {policy: [] for policy in POLICIES}
    for first, count in spans:
        for n in range(count):
            day = first + timedelta(days=n)
            for policy, cost in zip(POLICIES, (110 + n, 130 + 2 * n, 100), strict=True):
                own = {"status": "settled"} | (trouble or {}).get((day, policy), {})
                if own["status"] == "settled":
                    own["figures"] = figures(cost=cost, net_cost=cost, diesel_kwh=2 * cost)
                runs[policy].append(DayResult(day, **own))
    return SiteResult("backtest.isle", site, runs)


def write_page(path, record, baseline=None, earlier=None):
    if baseline:
        write_html(path, comparison_document(record, baseline))
    else:
        write_html(path, run_document(InForce.alone(record), earlier, is_unfolded=True))


def _site_json(result, scored):
    return (
        scored
        | result.site.model_dump(include={"currency"})
        | {"site": result.site.name, "credit": None, "warnings": []}
    )


def write_backtest_page(path, result):
    write_html(path, backtest_document(_site_json(result, backtest_json([result])), result))


def write_simulation_page(path, result):
    scored = _site_json(result, simulation_json([result])) | {
        "rule_settings": rule_settings(result)
    }
    write_html(path, simulation_document(scored, result))


@dataclass
class Reader:
    browser: object

    @contextmanager
    def open(self, path, **options):
        """Far from the site's zone. On leaving, there must have been no error and no request."""
        context = self.browser.new_context(timezone_id="Asia/Tokyo", offline=True, **options)
        page, faults, requests = context.new_page(), [], []
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        yield page
        context.close()
        assert faults == []
        assert requests == [path.as_uri()]


@contextmanager
def chromium():
    if (program := shutil.which("chromium")) is None:
        pytest.skip("needs chromium on PATH: apt-get install chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program, args=["--disable-background-networking"]
        )
        yield Reader(browser)
        browser.close()


def figure(page, section, title):
    heading = page.get_by_role("heading", name=title, exact=True)
    return page.locator(f"#{section} figure").filter(has=heading)


def read_out(page, plot, step, steps):
    """The time and the values by label, as the pointer shows them over a step."""
    plot.hover(position={"x": plot.bounding_box()["width"] * (step + 0.5) / steps, "y": 20})
    time, *rest = page.locator("#readout > *").all_text_contents()
    return time, dict(zip(rest[::2], rest[1::2], strict=True))


def table_rows(locator):
    return locator.locator("tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.textContent.trim()))"
    )
