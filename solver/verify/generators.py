"""Rules for gensets, PV and wind."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import UTC, timedelta
from typing import TYPE_CHECKING, Any

import numpy as np

from solver.verify import genset_rules
from solver.verify.audit import Audit, Table

if TYPE_CHECKING:
    from solver.devices.diesel import Diesel
    from solver.devices.pv import PV
    from solver.devices.renewable import Renewable
    from solver.inputs.time_windows import Outage


def diesel(audit: Audit, genset: Diesel) -> None:
    name, hours = genset.name, audit.hours
    values, is_on = audit.plan.values[name], audit.switch(name, "is_on")
    power = values["power_kw"]
    given = audit.case.state.get(name)
    was_on, was_h, was_kw = (
        (given.is_on, given.hours_in_state, given.power_kw)
        if given
        else (genset.initial_on, genset.initial_hours, genset.initial_kw)
    )
    audit.within("diesel_limits", name, power, genset.min_kw * is_on, genset.max_kw * is_on, "kW")
    out, quiet = (
        _out_of_service(audit, genset, genset.outages),
        audit.minutes_in(genset.quiet_hours).any(axis=1),
    )
    audit.at_most("outage", name, is_on * out, 0)
    most_kw = genset_rules.rating_kw(audit, genset)
    if genset.quiet_hours_cost_per_h is None:
        audit.at_most("quiet_hours", name, is_on * quiet, 0)
        out |= quiet
    audit.cost(name, "quiet_hours", hours * (genset.quiet_hours_cost_per_h or 0) * is_on * quiet)
    trips = _out_of_service(audit, genset, (each for each in genset.outages if each.sudden))
    _minimum_times(audit, genset, out, trips & audit.as_run, was_on, was_h)

    on_before = audit.before(is_on, was_on)
    if genset.ramp_kw_per_h:
        ramp, was_kw = genset.ramp_kw_per_h * hours, 0 if was_on is False else was_kw
        lowest = (was_kw or 0) - ramp * np.arange(len(out))
        tripped = out & (lowest > max(ramp, genset.min_kw))
        tripped |= trips
        before = audit.before(power, was_kw)
        switched = is_on != audit.before(is_on, None if was_kw is None else was_on or was_kw > 0)
        is_derated = np.diff(most_kw, prepend=genset.max_kw) < 0
        change = np.where(is_derated, power - before, abs(power - before)) * ~tripped
        audit.ramp("diesel_ramp", name, change, before, switched, ramp, genset.min_kw)

    audit.cost(name, "diesel", hours * (genset.cost_per_h * is_on + genset.cost_per_kwh * power))
    knots = np.linspace(genset.min_kw, genset.max_kw, genset.fuel_segments + 1)
    audit.square(name, "diesel", genset.cost_per_kw2_h, power, knots)
    audit.cost(name, "starts", genset.start_cost * (is_on > on_before))
    spare: Table = most_kw * is_on - power
    offer = spare if genset.reserve_kw is None else spare.clip(0, genset.reserve_kw)
    audit.headroom_kw += offer
    audit.most_lost_kw = np.maximum(audit.most_lost_kw, power + offer)
    genset_rules.starts(audit, genset, out, was_on, was_h)
    if genset.fuel_curve_l_per_h or genset.fuel_l_per_kwh is not None:
        litres = hours * (genset.fuel_l_per_h * is_on + (genset.fuel_l_per_kwh or 0) * power)
        if curve := genset.fuel_curve_l_per_h:
            litres = (
                hours * is_on * np.interp(power, sorted(curve), [curve[kw] for kw in sorted(curve)])
            )
        audit.cost(name, "diesel", (audit.plant.fuel_price_per_l or 0) * litres)
        audit.equal("fuel", name, values["fuel_l"], litres, "l")
        audit.equal("fuel", name, values["co2_kg"], litres * genset.co2_kg_per_l, "kg")


def _out_of_service(audit: Audit, genset: Diesel, outages: Iterable[Outage]) -> Table:
    return audit.allowed_kw(outages) < max(genset.min_kw, 1e-12)


def _minimum_times(
    audit: Audit,
    genset: Diesel,
    out: Table,
    unforeseen: Table,
    was_on: bool | None,
    was_h: float | None,
) -> None:
    is_on = audit.plan.values[genset.name]["is_on"] > 0.5
    before = audit.before(is_on, was_on) > 0.5
    since_h = audit.hours_since(is_on != before)
    is_inherited, inherited_h = (
        np.isinf(since_h),
        np.inf if was_on is None or was_h is None else was_h,
    )
    held_h = np.where(is_inherited, inherited_h + audit.hours * np.arange(len(out)), since_h)
    stops = before & ~is_on & ~((is_inherited & out) | unforeseen)
    audit.at_most("min_up_time", genset.name, stops * (genset.min_up_h - held_h).clip(0), 0, "h")
    early_h = (is_on & ~before) * (genset.min_down_h - held_h).clip(0)
    audit.at_most("min_down_time", genset.name, early_h, 0, "h")


def pv(audit: Audit, array: PV) -> None:
    if array.model == "series":
        available = audit.inputs[f"{array.name}_kw"].clip(0, array.rated_kw)
    elif array.model == "pvwatts":
        available = _pvwatts(audit, array)
    else:
        kw_m2, temp = audit.inputs["ghi_w_m2"] / 1000, audit.inputs["temp_c"]
        quadratic = 1.01 - 1.13 * (array.efficiency or 0)
        potential = array.rated_kw * kw_m2 * (0.25 + 0.03 * temp + quadratic * kw_m2)
        available = potential.clip(0, array.overload * array.rated_kw)
    renewable(audit, array, available, available)


def _pvwatts(audit: Audit, array: PV) -> Table:
    """The sun, the beam's share and Perez's sky come from pvlib; the rest is restated."""
    import pandas as pd
    import pvlib

    plant, ghi = audit.plant, audit.inputs["ghi_w_m2"]
    half = timedelta(hours=audit.hours / 2)
    when = pd.DatetimeIndex([time.astimezone(UTC) + half for time in audit.times])
    sun = pvlib.solarposition.get_solarposition(when, plant.latitude, plant.longitude)
    parts = pvlib.irradiance.erbs(ghi, sun.apparent_zenith.values, when.dayofyear.values)
    zenith, azimuth = np.radians(sun.apparent_zenith.values), np.radians(sun.azimuth.values)
    facing = array.azimuth_deg
    if facing is None:
        facing = 0 if (plant.latitude or 0) < 0 else 180
    tilt, turn = np.radians(array.tilt_deg), azimuth - np.radians(facing)
    incidence = np.cos(tilt) * np.cos(zenith) + np.sin(tilt) * np.sin(zenith) * np.cos(turn)
    sky = pvlib.irradiance.perez(
        array.tilt_deg,
        facing,
        parts["dhi"],
        parts["dni"],
        pvlib.irradiance.get_extra_radiation(when.dayofyear.values),
        sun.apparent_zenith.values,
        sun.azimuth.values,
        pvlib.atmosphere.get_relative_airmass(sun.apparent_zenith.values),
    )
    beam = parts["dni"] * incidence.clip(0)
    scattered = np.where(ghi > 0, sky, 0) + ghi * 0.25 * (1 - np.cos(tilt)) / 2
    light = beam * _through_glass(incidence.clip(0, 1)) / _through_glass(np.ones(1)) + scattered
    given = audit.inputs.get("wind_m_s", np.nan)
    breeze = given / (audit.case.scenarios.wind_height_m / 10) ** (1 / 7)
    # Sandia's model of glass and polymer on an open rack, in 1 m/s where no wind is known.
    warming = np.exp(-3.56 - 0.075 * np.where(np.isfinite(breeze), breeze, 1)) + 3 / 1000
    heat = audit.inputs["temp_c"] + (beam + scattered) * warming - 25
    dc = array.rated_kw * light / 1000 * (1 + array.temp_coefficient * heat) * (1 - array.losses)
    ac_limit = array.inverter_kw or array.rated_kw
    load = np.maximum(dc * 0.96 / ac_limit, 1e-12)
    efficiency = 0.96 / 0.9637 * (0.9858 - 0.0162 * load - 0.0059 / load)
    return np.asarray((efficiency * dc).clip(0, ac_limit))


def _through_glass(outside: Table) -> Table:
    """Fresnel's and Bouguer's laws for 2 mm of glass, by the cosine of the angle of incidence."""
    index = 1.526
    inside = np.sqrt(1 - (1 - outside**2) / index**2)
    across = ((outside - index * inside) / (outside + index * inside)) ** 2
    along = ((inside - index * outside) / (inside + index * outside)) ** 2
    return np.asarray((1 - (across + along) / 2) * np.exp(-4 * 0.002 / inside))


def wind(audit: Audit, turbine: Any) -> None:
    if turbine.model == "series":
        potential = audit.inputs[f"{turbine.name}_kw"].clip(0, turbine.rated_kw)
    else:
        speed, mast = audit.inputs["wind_m_s"], audit.case.scenarios.wind_height_m
        if turbine.hub_height_m:
            speed = speed * (turbine.hub_height_m / mast) ** turbine.shear_exponent
        if turbine.model == "curve":
            points = np.array(sorted(turbine.power_curve_kw.items()))
            inside = (points[0, 0] <= speed) & (speed <= points[-1, 0])
            potential = inside * np.interp(speed, points[:, 0], points[:, 1])
        else:
            potential = np.select(
                [
                    speed < turbine.cut_in_m_s,
                    speed <= turbine.rated_m_s,
                    speed <= turbine.cut_out_m_s,
                ],
                [0, turbine.alpha * speed**3 - turbine.beta * turbine.rated_kw, turbine.rated_kw],
            ).clip(0, turbine.rated_kw)
    available = turbine.efficiency * potential
    renewable(audit, turbine, available, potential if audit.is_published else available)


def renewable(audit: Audit, device: Renewable, available: Table, counted: Table) -> None:
    values = audit.plan.values[device.name]
    allowed = audit.allowed_kw(device.outages)
    if (available > allowed).any():
        kept = np.minimum(allowed / np.maximum(available, 1e-12), 1)
        available, counted = available * kept, counted * kept
    audit.within("renewable_limit", device.name, values["power_kw"], 0, available, "kW")
    audit.equal("reported", device.name, values["available_kw"], available, "kW")
    audit.cost(device.name, "renewables", audit.hours * device.cost_per_kwh * values["power_kw"])
    audit.surplus_kw = audit.surplus_kw + counted
    if reserve := audit.plant.reserve:
        share = getattr(reserve, f"{device.kind}_fraction", None)
        share = reserve.renewable_fraction if share is None else share
        audit.renewable_reserve_kw += share * values["power_kw"]
