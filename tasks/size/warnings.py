"""What a sizing had to assume, and what its answer leaves at risk."""

from collections.abc import Iterator

from solver.devices.battery import Battery
from solver.devices.sheddable import Sheddable
from tasks.size.bench import Bench
from tasks.size.designs import Item
from tasks.size.finalists import Finalist
from tasks.size.year import pays_for_wear


def sizing_warnings(bench: Bench, best: Finalist, baseline: Finalist) -> Iterator[str]:
    space = bench.designs
    lost_kwh, before_kwh = (
        e.priced.by_year(lambda e: e.unserved_kwh).max() for e in (best, baseline)
    )
    if lost_kwh > before_kwh + 0.5:
        yield (
            f"The best design loses up to {lost_kwh:,.0f} kWh of load a year, and the baseline "
            f"{before_kwh:,.0f}. That is in its cost. sizing.max_unserved_fraction can limit it."
        )
    today_kw, firm_kw = (
        sum(each.max_kw for each in space.site(design).diesel)
        for design in (space.baseline, best.priced.design)
    )
    peak_kw = max(each.max() for each in bench.demand_kw)
    if firm_kw < today_kw or (space.is_new and firm_kw < peak_kw):
        yield (
            f"The best design has {firm_kw:,.0f} kW of gensets, for a peak demand of "
            f"{peak_kw:,.0f} kW. Breakdowns and servicing are not simulated, so check that this is "
            "enough backup."
        )
    for item, size in space.sized(best.priced.design):
        if item.unit and not (space.is_new or item.terms.is_owned or item.is_candidate):
            yield f"{item.name} has no age_years, so it is taken as not yet bought."
        yield from _about(item, size)


def _about(item: Item, size: float) -> Iterator[str]:
    name, terms, device = item.name, item.terms, item.device
    if terms.has_price and not (terms.life_years or terms.life_h or terms.life_cycles):
        yield f"{name} has no life_years, so it is taken to last as long as the project."
    if len(terms.sizes) > 2 and size == terms.sizes[-1] > item.described * terms.is_owned:
        yield f"{name} is at the largest size allowed. A larger one may cost less."
    if isinstance(device, Battery) and device.cost_per_kwh and pays_for_wear(terms):
        yield f"The replacements of {name} pay for its wear, so its cost_per_kwh is left out."
    if isinstance(device, Sheddable):
        yield (
            f"Only a daily plan sheds {name}, so its contract saves nothing here. "
            "`skerry compare` shows what it saves under a plan."
        )
