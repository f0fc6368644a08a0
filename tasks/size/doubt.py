"""How sure the answer is: its near rivals, other budgets, other fuel prices and other demand."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from solver.arrays import Floats
from tasks.size.designs import Design
from tasks.size.search import LEAST_SAVING, DesignSearch, Outlook, Way
from tasks.store.records import Row

OUTLOOKS = (
    *(Outlook(fuel=each) for each in (0.5, 0.75, 1.25, 1.5, 2)),
    *(Outlook(demand=each) for each in (0.8, 1.2)),
)
_THRIFTS = (0.3, 1, 3)
_FUEL_FACTORS = np.arange(0, 1001) / 100
_ROUGH = 4


def how_sure(search: DesignSearch, answer: Design) -> Row:
    """Every figure here is from the search's shared settings, so they compare with one another."""
    for outlook in (*OUTLOOKS, *(Outlook(thrift=each) for each in _THRIFTS)):
        search.refine(outlook, None if outlook.demand in search.tried else answer, _ROUGH)
    for _ in range(2):
        # Small purchases pay first, and no other search has looked at them closely.
        factor = _paying_from(search)
        search.refine(Outlook(fuel=1.1 * (factor or 2)), search.bench.designs.baseline, _ROUGH)
    ranked = sorted(search.ranked(Outlook()), key=lambda each: each.cost)
    near = [each for each in ranked if each.cost <= ranked[0].cost + 0.01 * abs(ranked[0].cost)]
    has_litres = all(each.priced.years[0].fuel_l is not None for each in ranked)
    burnt = "fuel_l_per_year" if has_litres else "diesel_kwh_per_year"
    return {
        "within_1_percent": [*map(_brief, near)],
        "by_investment": [*_frontier([*map(_brief, ranked)], lambda e: e["investment"])],
        "by_fuel": [*_frontier([*map(_brief, ranked)], lambda e: e[burnt])],
        "sensitivity": [row for each in OUTLOOKS for row in _at(search, each, answer)],
        "break_even_fuel_factor": _paying_from(search),
    }


def _brief(way: Way) -> Row:
    priced = way.priced
    return {
        "sizes": priced.designs.shown(priced.design),
        "net_present_cost": way.cost,
        "investment": priced.costs.of("purchase"),
        "fuel_l_per_year": priced.years[0].fuel_l,
        "diesel_kwh_per_year": priced.years[0].diesel_kwh,
    }


def _frontier(ranked: Sequence[Row], amount: Callable[[Row], float]) -> Iterator[Row]:
    """Each that needs less of something than every cheaper design does."""
    least = np.inf
    for each in ranked:
        if amount(each) < least:
            least = amount(each)
            yield each


def _at(search: DesignSearch, outlook: Outlook, answer: Design) -> Iterator[Row]:
    kept, baseline = (search.cheapest(e, outlook) for e in (answer, search.bench.designs.baseline))
    for best in search.ranked(outlook)[:1]:
        yield _brief(best) | {
            "fuel_factor": outlook.fuel,
            "demand_factor": outlook.demand,
            "net_present_cost": best.cost_at(outlook.fuel),
            "answer_net_present_cost": kept.cost_at(outlook.fuel),
            "baseline_net_present_cost": baseline.cost_at(outlook.fuel),
        }


def _paying_from(search: DesignSearch) -> float | None:
    """The least multiple of the fuel price from which on some purchase pays. None if above 10."""
    space = search.bench.designs

    def least(designs: Sequence[Design]) -> Floats:
        ways = [way for each in designs for way in search.tried[1][each] if not way.priced.excess]
        lines = np.array([(e.cost - e.fuel_cost, e.fuel_cost) for e in ways]).reshape(-1, 2)
        return np.asarray((lines[:, :1] + lines[:, 1:] * _FUEL_FACTORS).min(0, initial=1e30))

    spent = space.investment(space.baseline)
    without = least([each for each in search.tried[1] if space.investment(each) <= spent])
    bought = least([each for each in search.tried[1] if space.investment(each) > spent])
    pays = np.logical_and.accumulate((bought < without - LEAST_SAVING * abs(without))[::-1])[::-1]
    return float(_FUEL_FACTORS[pays][0]) if pays.any() else None
