"""A design's year of operation, summed from the engine's steps."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from solver.arrays import Floats
from solver.engine.machines import BALANCE, columns_of
from tasks.past.battery_life import cycles_of, wear_by_depth
from tasks.site.model import Site, stored_energy_value
from tasks.site.sizing import CURTAILMENT, Terms

PENALTIES = "lost load and penalties"
HOURS = 8760

Steps = tuple[Any, Floats]
"""The engine's entries by step and asset, and the demand by step."""


@dataclass(frozen=True)
class Year:
    running: dict[str, float]
    """By device: what running it costs, fuel apart."""
    fuel: dict[str, float]
    """By genset. With no price of fuel, all the cost of its output counts as fuel."""
    running_h: dict[str, float]
    cycle_wear: dict[str, float]
    """By battery with a cycle life: the share of that life that the year takes."""
    fuel_l: float | None
    co2_kg: float | None
    diesel_kwh: float
    served_kwh: float
    unserved_kwh: float

    @property
    def cost(self) -> float:
        return sum(self.running.values()) + sum(self.fuel.values())

    @property
    def unserved_fraction(self) -> float:
        return self.unserved_kwh / (self.served_kwh + self.unserved_kwh or 1)

    def wear(self, name: str, terms: Terms) -> float:
        """The share of a device's life that its running hours or cycles take."""
        if terms.life_h:
            return self.running_h.get(name, 0) / terms.life_h
        return self.cycle_wear.get(name, 0)


def pays_for_wear(terms: Terms | None) -> bool:
    """Whether a battery's replacements are counted, which then take the place of its wear cost."""
    return bool(terms and terms.has_price and (terms.life_years or terms.life_cycles))


def year_of(
    site: Site, terms: Mapping[str, Terms], runs: Iterable[Steps], *, is_whole: bool = True
) -> Year:
    """`site` has the engine's step. Whole runs follow on from the site file's starting state."""
    columns, steps, demand_kw = columns_of(site), 0, 0.0
    cost, power, passed, on, litres, output_cost = np.zeros((6, len(columns)))
    levels: dict[str, list[Floats]] = {each.name: [] for each in site.stores}
    for entries, demand in runs:
        steps, demand_kw, ones = (
            steps + len(entries),
            demand_kw + demand.sum(),
            np.ones(len(demand)),
        )
        kw, own_cost = entries["power_kw"].copy(), ones @ entries["cost"].copy()
        cost += own_cost + ones @ (entries["switching_cost"] + entries["extra_cost"])
        power, output_cost = power + ones @ kw, output_cost + own_cost
        for genset in site.diesel:
            own = kw[entries["is_on"][:, (n := columns[genset.name])], n]
            on[n] += len(own)
            litres[n] += np.interp(own, *genset.fuel_points).sum()
        for name, own_levels in levels.items():
            passed[columns[name]] += abs(kw[:, columns[name]]).sum()
            own_levels.append(entries["level"][:, columns[name]].copy())

    def by_name(values: Floats, times: float) -> dict[str, float]:
        return dict(zip(columns, (times * values).tolist(), strict=True))

    # The measured days stand for a year, however many they are.
    repeats, gensets = 60 * HOURS / (steps * site.step_minutes), [each.name for each in site.diesel]
    kwh, passed_kwh, on_h, fuel_l = (by_name(e, HOURS / steps) for e in (power, passed, on, litres))
    running, price = by_name(cost, repeats), site.fuel_price_per_l
    paid = by_name(output_cost, repeats)
    fuel = {name: paid[name] if price is None else price * fuel_l[name] for name in gensets}
    running |= {name: running[name] - fuel[name] for name in gensets}
    running[PENALTIES] = sum(running.pop(name) for name in BALANCE if name != CURTAILMENT)
    for store in site.stores if is_whole else ():
        # What it held at the start cannot be spent again each year.
        spent = (
            max(store.initial_fraction - levels[store.name][-1][-1], 0) * store.tank.capacity_kwh
        )
        running[store.name] += float(repeats * spent) * stored_energy_value(site) if spent else 0
    cycle_wear = {}
    for battery in site.battery:
        name, own_terms = battery.name, terms.get(battery.name)
        running[name] -= battery.cost_per_kwh * passed_kwh[name] * pays_for_wear(own_terms)
        if isinstance(life := own_terms and own_terms.life_cycles, dict):
            cycles = cycles_of(np.concatenate(levels[name]))
            cycle_wear[name] = repeats * wear_by_depth(cycles, life)
        elif isinstance(life, float):
            cycle_wear[name] = passed_kwh[name] / (2 * battery.capacity_kwh) / life
    has_litres = all(each.has_litres for each in site.diesel)
    taken_kwh = sum(kwh[e] for e in (CURTAILMENT, "unserved", *(e.name for e in site.consumers)))
    return Year(
        running,
        fuel,
        {name: on_h[name] for name in gensets},
        cycle_wear,
        sum(fuel_l[name] for name in gensets) if has_litres else None,
        sum(fuel_l[e.name] * e.co2_kg_per_l for e in site.diesel) if has_litres else None,
        sum(kwh[name] for name in gensets),
        float(HOURS * demand_kw / steps) - taken_kwh,
        kwh["unserved"],
    )
