"""The paper's plant, the results that the paper prints for it, and why a run's differ.

Tostado-Véliz et al., Batteries 2022, 8, 198. Nothing but a comparison's tables reads these figures.
"""

import json
from collections.abc import Iterator

from solver import Plant
from solver.devices.base import Device
from solver.devices.battery import Battery
from tasks.report.provenance import synthetic_sources
from tasks.report.run.arrays import RunArrays
from tasks.site.load import bundled, load_site, stored_site
from tasks.site.model import Site
from tasks.store.records import Record

COST_USD = (2253.10, 3624.50)
"""Table 8, for cases 1 and 2."""
SERVED = {750: ("user 1", 0.70, 1.0), 900: ("user 2", 0.54, 1.0)}
"""Table 9, by the kWh that each consumer is owed."""
DIESEL_KWH = (148.45, 836.60)
"""Table 10."""

_OPEN_KEYS = {
    # What the paper does not give.
    *("name", "head_m", "hub_height_m", "shear_exponent", "profile_kw", "notice_h"),
    *("fuel_l_per_h", "fuel_l_per_kwh", "co2_kg_per_l", "fuel_segments", "wear_segments"),
    # What belongs to a day, not to the plant.
    *("initial_fraction", "final_fraction", "initial_on", "initial_hours", "initial_kw"),
}
_BATTERY_POWER = {"duration_h", "power_kw", "charge_kw", "discharge_kw"}


def on_the_papers_plant(record: Record) -> Site | None:
    """The run's site, if its plant is that of Tables 2 to 7, under whatever names."""
    run = record["runs"][0]
    if (site := stored_site(run["site_path"], run["site_file"], run["overrides"])) is None:
        return None
    theirs = load_site(bundled() / "sites" / "paper.yaml").site
    return site if _parameters(site) == _parameters(theirs) else None


def _parameters(plant: Plant) -> tuple[object, ...]:
    return (
        sorted(map(_described, plant.devices)),
        plant.demand_response.curtailment_cost_per_kwh,
        plant.coordination.renewable_charging_only,
        [rule.above_fraction for rule in plant.priorities],
        plant.fuel_price_per_l,
        plant.reserve,
    )


def _described(device: Device) -> str:
    keys = device.model_dump(mode="json", exclude=_OPEN_KEYS)
    if isinstance(device, Battery):
        # Its power can be written in three ways.
        power = [device.tank.charger.max_kw, device.tank.discharger.max_kw]
        keys = {k: v for k, v in keys.items() if k not in _BATTERY_POWER} | {"power_kw": power}
    # A default may be the integer 0, where the same value from a file is 0.0.
    return repr((device.kind, json.loads(json.dumps(keys, sort_keys=True), parse_int=float)))


def reasons(site: Site, record: Record) -> Iterator[str]:
    """Those that always hold, then each of this run's departures from the paper's method."""
    arrays = RunArrays(record)
    made_up = " and ".join(synthetic_sources(record))
    forecast = arrays.by_step("forecasts", "series", "forecast")
    mean = {name: values.mean() for name, values in forecast.items()}
    sheddable = sum(mean[each.columns[0]] for each in site.demand_response.sheddable)
    yield (
        "The paper shows its inputs only as charts: Virgin Islands weather and La Palma's demand, "
        f"scaled down, on 3 May 2016. This run is for {arrays.run['day']}"
        f"{f', with synthetic {made_up}' if made_up else ''}. Its wind averages "
        f"{mean['wind_m_s']:.1f} m/s, its demand {mean['demand_kw']:,.0f} kW and its sheddable "
        f"load {sheddable:,.0f} kW. Diesel's cost rises with the square of its load, so the costs "
        "depend strongly on these."
    )
    yield (
        f"The paper does not give the net head, here {site.pumped_hydro[0].head_m:g} m, or the "
        "size of the forecast errors. Its amounts cannot be reproduced, and nothing here is tuned "
        "toward them."
    )
    yield (
        "An energy contract's penalty equals the cost of PV, so plans of the same cost can serve "
        "different shares in Table 9."
    )
    if departures := list(_departures(site, arrays)):
        yield f"This run departs from the paper's method: {'; '.join(departures)}."


def _departures(site: Site, arrays: RunArrays) -> Iterator[str]:
    run, kept, draws = arrays.run, len(arrays.probability), site.scenarios.draws
    if run["mode"] != "per_scenario":
        yield (
            "one on/off schedule serves all scenarios (solve.mode), while in the paper each has "
            "its own"
        )
    if run["rules"] != "published":
        yield "the physical rules (solve.rules) limit storage more than the published ones"
    if (draws, kept) != (1000, 10):
        yield f"it keeps {kept} of {draws:,} samples, not 10 of 1,000"
    if site.scenarios.tails:
        yield "some scenarios are kept for days of high net load (scenarios.tails)"
    if any(row["errors_fitted"] for row in arrays.record["forecasts"]):
        yield "its forecast errors are fitted to past ones, not Gaussian"
    if run["step_minutes"] != 30:
        yield f"its steps are {run['step_minutes']} minutes, not 30"
    if site.solve.lookahead_h or site.solve.cvar_weight:
        yield "its objective includes more than the day's expected cost"
    starts = [row["fraction"] for row in arrays.record["states"] if row["moment"] == "start"]
    if any(each is not None and each < 1 - 1e-6 for each in starts) or any(
        each.target < each.tank.capacity for each in site.stores
    ):
        yield "storage does not both start and end the day full"
