"""The example utility, planned day after day, each from the end of the one before."""

from datetime import timedelta

from tasks.site.load import write_example
from tests.sites import DAY
from tests.tasks.replan.kit import planned

QUICK = ("scenarios={draws: 8, keep: 1}", "forecast.history_days=10", "solve.workers=1")


def test_a_week_keeps_the_battery_in_use_and_a_genset_on(tmp_path):
    site = write_example("utility", tmp_path)[0]
    for number in range(7):
        result = planned(site, DAY + timedelta(days=number), *QUICK, "solve.gap=0.02")
        assert ("previous day's plan" in result["state_source"]) == (number > 0)
        rows = result["record"]["dispatch"]
        battery = [row["power_kw"] for row in rows if row["asset"] == "battery"]
        # Of the 456 kWh that it can give.
        assert sum(kw for kw in battery if kw > 0) > 100
        assert sum(kw for kw in battery if kw < 0) < -100
        running = {row["time"] for row in rows if row["asset"][0] == "G" and row["power_kw"] > 1}
        assert len(running) == 24
