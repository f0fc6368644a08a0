"""A site's plant and rules in plain words, for its operator to set against the real one."""

from collections.abc import Iterator, Sequence

from solver.devices.battery import Battery
from solver.devices.diesel import Diesel
from solver.devices.duty import duty_lists
from solver.devices.store import Store
from solver.inputs.time_windows import Window
from solver.policies.displays import Displays
from solver.policies.makes import NAMES, todays_settings
from solver.policies.sheet import Sheet
from tasks.report.document.terminal import table_lines
from tasks.report.sheet.settings import Sentences
from tasks.report.sheet.sheet_lines import genset_lines
from tasks.report.sheet.words import Words
from tasks.site.fuel_unit import fuel_unit
from tasks.site.model import Site


def plant_sections(site: Site) -> dict[str, list[str]]:
    return {
        "Gensets": [line for each in site.diesel for line in _genset(site, each)],
        "PV and wind": [*_renewables(site)],
        "Storage": [line for each in site.stores for line in _store(site, each)],
        "Flexible loads": [*_contracts(site)],
        "Operating reserve": [*_reserve(site)],
        "Genset controller, current settings": [*_controller(site)],
        "Operating rules and prices": [*_rules(site)],
    }


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"


def money(site: Site, amount: float) -> str:
    digits = f"{amount:.3g}" if amount < 1 else figure(amount)
    return f"{digits} {site.currency or ''}".rstrip()


def _spans(windows: Sequence[Window]) -> str:
    return " and ".join(f"from {each.start} to {each.end}" for each in windows) or "at any time"


def _genset(site: Site, genset: Diesel) -> Iterator[str]:
    yield f"{genset.name}: {figure(genset.min_kw)} to {figure(genset.max_kw)} kW"
    (loads, litres), unit = genset.fuel_points, fuel_unit({"fuel_unit": site.fuel_unit})
    costs = genset.hourly_cost(loads, site.fuel_price_per_l)
    for label, end in (("minimum", 0), ("full", -1)):
        if kw := loads[end]:
            burnt = litres[end] / unit.litres
            fuel = f"{figure(burnt)} {unit.symbol}/h, {burnt / kw:.3f} {unit.symbol} and "
            each_kwh = f"{fuel if genset.has_litres else ''}{money(site, costs[end] / kw)}"
            yield f"  at {label} load: {each_kwh} per kWh"
        else:
            yield f"  at no load: {money(site, costs[end])} per hour"
    reserve_kw, fine = genset.reserve_kw, genset.quiet_hours_cost_per_h
    habits = {
        f"a start costs {money(site, genset.start_cost)}": genset.start_cost,
        f"runs at least {genset.min_up_h:g} h": genset.min_up_h,
        f"stays off at least {genset.min_down_h:g} h": genset.min_down_h,
        f"needs {genset.notice_h:g} h of notice": genset.notice_h,
        f"ramps at up to {figure(genset.ramp_kw_per_h or 0)} kW per hour": genset.ramp_kw_per_h,
        f"maximum starts per day: {genset.max_starts_per_day}": genset.max_starts_per_day,
        f"is off {_spans(genset.quiet_hours)}": genset.quiet_hours,
        f"may run in those hours at a penalty of {money(site, fine or 0)} per hour": fine,
        **{
            f"has a test run {_spans([e])} on {', '.join(e.days) or 'every day'}": True
            for e in genset.test_runs
        },
        "must run whenever it is available": genset.must_run,
        f"provides at most {figure(reserve_kw or 0)} kW of reserve": reserve_kw is not None,
        "its fuel use is not known": not genset.has_litres,
    }
    if said := [text for text, holds in habits.items() if holds]:
        yield f"  {'; '.join(said)}"


def _renewables(site: Site) -> Iterator[str]:
    for each in site.renewables:
        is_metered = each.columns == (f"{each.name}_kw",)
        origin = "its own meter data" if is_metered else "the weather"
        kind = "PV" if each.kind == "pv" else each.kind
        yield f"{each.name}: {figure(each.rated_kw)} kW of {kind}, forecast from {origin}"


def _store(site: Site, store: Store) -> Iterator[str]:
    tank = store.tank
    yield (
        f"{store.name}: {figure(tank.capacity)} {store.unit}, used from "
        f"{tank.floor / tank.capacity:.0%} to full, so it can deliver "
        f"{figure(tank.capacity_kwh - tank.floor_kwh)} kWh"
    )
    yield (
        f"  charges at up to {figure(tank.charger.max_kw)} kW and discharges at up to "
        f"{figure(tank.discharger.max_kw)} kW; round-trip efficiency {tank.round_trip:.0%}"
    )
    if store.standing_kw:
        yield f"  consumes {figure(store.standing_kw)} kW on standby"
    if store.self_discharge_per_day:
        yield (
            f"  self-discharge: {100 * store.self_discharge_per_day:g}% per day of the energy "
            "above its minimum state of charge"
        )
    if isinstance(store, Battery):
        yield from _battery(site, store)
    target = f"{store.target / tank.capacity:.0%}"
    if store.final_fraction == "auto":
        yield "  energy left at the end of the day is valued by what it saves on later days"
    elif store.shortfall_cost_per_kwh is None:
        yield f"  must end the day at {target} or more"
    else:
        price = money(site, store.shortfall_cost_per_kwh)
        yield f"  should end the day at {target}, and each kWh below that costs {price}"


def _battery(site: Site, cells: Battery) -> Iterator[str]:
    if cells.inverter_kw:
        shared = "".join(f", shared with {name}" for name in site.dc_arrays[cells.name])
        yield f"  is behind an inverter of {figure(cells.inverter_kw)} kW{shared}"
    if cells.charger_kw:
        yield f"  charges at up to {figure(cells.charger_kw)} kW from the AC side"
    for share, kw in sorted((cells.charge_taper_kw or {}).items()):
        yield f"  above {share:.0%}, charges at up to {figure(kw)} kW"
    if rule := cells.full_charge:
        forced = f", or else by genset from {rule.forced_from} on the last day"
        yield (
            f"  is fully charged every {rule.every_days} days: by PV and wind if there is "
            f"enough{'' if site.coordination.renewable_charging_only else forced}"
        )


def _on(days: tuple[str, ...]) -> str:
    return f" on {', '.join(days)}" * bool(days)


def _contracts(site: Site) -> Iterator[str]:
    response = site.demand_response
    for load in response.switched:
        runs = f", in runs of at least {load.min_up_h:g} h" if load.min_up_h else ""
        yield (
            f"{load.name}: on or off, {figure(load.power_kw)} kW for {load.hours:g} h a day, "
            f"{_spans(load.windows)}{_on(load.days)}{runs}"
        )
    for owed in response.energy:
        yield (
            f"{owed.name}: needs {figure(owed.energy_kwh)} kWh a day, at up to "
            f"{figure(owed.max_kw)} kW, {_spans(owed.windows)}{_on(owed.days)}; each kWh not "
            f"supplied costs {money(site, owed.shortfall_cost_per_kwh)}"
        )
    for each in response.sheddable:
        limit = "" if each.max_shed_h is None else f", for at most {each.max_shed_h:g} h a day"
        yield f"{each.name}: may be disconnected at {money(site, each.cost_per_h)} per hour{limit}"
    for taker in response.surplus:
        value = money(site, taker.value_per_kwh)
        yield (
            f"{taker.name}: "
            f"takes up to {figure(taker.max_kw)} kW of surplus, valued at {value} per kWh"
        )
    if response.switched or response.energy or response.sheddable or response.surplus:
        yield "These loads are added to the demand, so the demand data must not include them."
    if response.curtailment_cost_per_kwh is not None:
        yield (
            f"Demand may be curtailed, at {money(site, response.curtailment_cost_per_kwh)} per kWh."
        )
    if not response.enabled:
        yield "Demand response is off: nothing is shed or curtailed, and contracts are met in full."


def _reserve(site: Site) -> Iterator[str]:
    reserve = site.reserve
    if reserve and reserve.min_gensets_on:
        yield f"At least {reserve.min_gensets_on} of the gensets must run at all times."
    if not (reserve and reserve.asks_for_power):
        yield "No operating reserve is kept."
        return
    shares = {"the load": reserve.demand_fraction}
    shares |= {f"{e.name}'s output": reserve.share_of(e.kind) for e in site.renewables}
    parts = [f"{100 * share:g}% of {what}" for what, share in shares.items() if share]
    parts += [f"{figure(reserve.fixed_kw)} kW"] if reserve.fixed_kw else []
    if parts:
        yield f"The reserve is {', plus '.join(parts)}."
    if reserve.largest_unit:
        yield "The reserve covers the trip of any one genset."
    if loads := [each.name for each in site.devices if each.is_reserve]:
        yield (
            "These loads can be dropped at once, so their consumption counts as reserve: "
            f"{', '.join(loads)}."
        )
    if site.stores:
        yield (
            "Storage counts as reserve only for the power that it can supply for "
            f"{reserve.duration_h:g} h."
        )
    if (price := reserve.shortfall_cost_per_kwh) is None:
        yield "If the reserve cannot be kept, the day has no plan."
    else:
        yield f"Each kW of reserve shortfall costs {money(site, price)} per hour."


def _controller(site: Site) -> Iterator[str]:
    if not site.controller:
        return
    follower = site.controller.follower
    makes = {key: f"A {name}" for key, name in NAMES.items()}
    who = (makes | {"person": "A person", "relay": "A generic controller"})[follower]
    yield f"{who} starts and stops the gensets."
    if panel := todays_settings(site):
        plant = Displays.of(site, max(each.max_kw for each in site.diesel))
        say = Sentences(Words("en"), panel, plant, [each.name for each in site.diesel])
        for each in genset_lines(say, Sheet((), panel)):
            yield each.text.replace("\N{NO-BREAK SPACE}", " ")
            yield from (f"  {line}" for line in table_lines(each.table)) if each.table else ()


def _rules(site: Site) -> Iterator[str]:
    rules = site.coordination
    if site.stores and rules.renewable_charging_only:
        yield "Only surplus PV and wind may charge the storage (`renewable_charging_only`)."
    elif site.stores:
        yield "Gensets, PV and wind may all charge the storage."
    for each in site.priorities:
        yield (
            f"{each.store} charges only while {each.after} is at least {each.above_fraction:.0%} "
            "full."
        )
    for alike in like_gensets(site):
        yield (
            f"{', '.join(alike)} take turns: one hands over when it has run "
            f"{rules.changeover_h:g} h more than another."
        )
    if rules.share_load:
        yield "Gensets that run together share the load in proportion to their ratings."
    if site.fuel_price_per_l is not None:
        unit = fuel_unit({"fuel_unit": site.fuel_unit})
        yield f"Fuel costs {money(site, unit.litres * site.fuel_price_per_l)} per {unit.word[:-1]}."
    if site.unserved_cost_per_kwh is None:
        yield "All load must be served, or the day has no plan."
    else:
        yield f"Lost load costs {money(site, site.unserved_cost_per_kwh)} per kWh."
    if site.dump_cost_per_kwh is None:
        yield "There is no dump load."
    else:
        yield f"Energy sent to the dump load costs {money(site, site.dump_cost_per_kwh)} per kWh."


def like_gensets(site: Site) -> list[list[str]]:
    """The groups that the duty order applies to."""
    state = {each.name: each.initial_state() for each in site.diesel}
    groups = duty_lists(site.diesel, state, site.coordination)
    return [[each.name for each in alike] for alike in groups]
