"""What a plan says of load that will be lost, on its day and in the night after it."""

import pickle
import re

from solver.findings import Finding
from tasks.report.run.headline import alerts, headline
from tasks.report.run.summary import summary
from tasks.store.in_force import InForce
from tests.sites import DAY, SITE
from tests.tasks.replan.kit import planned, two_gensets

NO_HELP = {"battery": [], "demand_response": {}}


def test_a_loss_that_only_the_bare_fixed_orders_have_is_no_lost_load(tmp_path):
    result = planned(two_gensets(tmp_path, {"max_kw": 80}, {"start_cost": 1e5}, **NO_HELP))
    assert result["unserved_kwh"] > 1 and result["followed_unserved_kwh"] == 0
    assert result["lost_load"] is None and "LOSES LOAD" not in headline(
        InForce.alone(result["record"])
    )
    assert result["warnings"] == []


def test_load_that_the_guidance_loses_is_told_first_with_its_time_and_cause(tmp_path):
    quiet = {"quiet_hours": [{"start": "12:00", "end": "14:00"}]}
    result = planned(two_gensets(tmp_path, quiet, quiet, **NO_HELP))
    lost = result["lost_load"]
    assert lost == result["warnings"][0] and "LOSES LOAD" in headline(
        InForce.alone(result["record"])
    )
    assert lost.startswith(f"Unserved energy: {result['followed_unserved_kwh']:.1f} kWh expected")
    assert re.search(r"first at 12:00\. Demand is \d+ kW; genset .*quiet hours; spare ", lost)

    record, reworded = result["record"], "The lights go out at noon."
    row = record["warnings"][0]
    # An earlier release stored no code.
    for change, wanted in (({"message": reworded}, reworded), ({"code": None}, lost)):
        changed = record | {"warnings": [row | change]}
        assert summary(changed)["lost_load"] == wanted and "LOSES LOAD" in headline(
            InForce.alone(changed)
        )
        assert (
            alerts(InForce.alone(changed))[0].startswith("UNSERVED LOAD")
            and wanted[-20:] in alerts(InForce.alone(changed))[0]
        )
    assert alerts(InForce.alone(record | {"warnings": [row | {"code": "device"}]})) == []


def test_a_finding_is_its_text_and_keeps_its_code_between_processes():
    finding = pickle.loads(pickle.dumps(Finding("no_bound", "No bound.")))
    assert (finding, finding.code, type(finding.text)) == ("No bound.", "no_bound", str)


def test_a_day_that_leaves_too_little_for_a_quiet_night_says_so(tmp_path):
    quiet = {"quiet_hours": [{"start": "00:00", "end": "05:00"}]}
    battery = {"capacity_kwh": 600, "initial_fraction": 1, "final_fraction": 0}
    keys = NO_HELP | {"battery": [SITE["battery"][0] | battery]}
    site = two_gensets(
        tmp_path, quiet, quiet, **keys, coordination={"renewable_charging_only": False}
    )
    emptied = planned(site, DAY, "follows=orders")
    assert emptied["lost_load"] is None and "genset is in its quiet hours" in emptied["said"]
    assert re.search(r"following night\. .* kWh go unserved from 2026-10-21 00:00", emptied["said"])
    # The guidance values the days ahead, so it fills the battery past its target.
    assert "following night" not in planned(site)["said"]
