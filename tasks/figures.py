"""The figures by which policies are compared. The store's columns, JSON and labels come from here.

To add one, give `Figures` a row with `since` one above the store's present version. Every table
of figures then gains its column, and older stores are upgraded when they are next opened.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal

# Reading the store needs this table, and must not wait for the solver to load.
if TYPE_CHECKING:
    from solver.plan.outcome import Outcome

Unit = Literal["money", "kWh", "l", "h", "count"]
FIRST_VERSION = 5
"""Up to this version of the store, each table chose its own figures and their order."""
_PENALTIES = ("unserved", "dump", "reserve", "quiet_hours")


@dataclass(frozen=True)
class Figure:
    unit: Unit
    label: str
    meaning: str
    of: Callable[[Outcome], float | None] | None
    """None for the net cost, which also needs the worth of a stored kWh."""
    over_days: Callable[[Sequence[float]], float] = sum
    """`sum`, `max` or `min`: the views call SQL's function of the same name."""
    since: int = FIRST_VERSION
    """The version of the store that brought its columns."""

    def total(self, values: Sequence[float | None]) -> float | None:
        """None if a day lacks it, since a part would pass for the whole."""
        known = [each for each in values if each is not None]
        return self.over_days(known) if known and len(known) == len(values) else None


def _row(*row: Any, **keywords: Any) -> Any:
    return field(metadata={"figure": Figure(*row, **keywords)})


def _paid_for(outcome: Outcome, *terms: str) -> float:
    assert outcome.plan
    costs = outcome.plan.costs.items()
    return sum(outcome.expected(each) for (_, term), each in costs if term in terms)


def _fuel_cost(outcome: Outcome) -> float:
    """With no litres or no price for them, fuel cannot be told from the rest of running."""
    litres, price = outcome.burnt("fuel_l"), outcome.case.plant.fuel_price_per_l
    return _paid_for(outcome, "diesel") if litres is None or price is None else litres * price


def _over_hours(outcome: Outcome, assets: Iterable[str], quantity: str) -> float:
    assert outcome.plan
    values = outcome.plan.values
    found = (values[name][quantity] for name in assets if name in values)
    return outcome.case.hours * sum(map(outcome.expected, found))


def _served_kwh(outcome: Outcome) -> float:
    response = outcome.case.plant.demand_response
    consumers = [each.name for each in (*response.sheddable, *response.energy, *response.switched)]
    return -_over_hours(outcome, ["demand", "curtailment", "unserved", *consumers], "power_kw")


def _starts(outcome: Outcome) -> int:
    assert outcome.plan
    case, starts = outcome.case, 0.0
    for genset in case.plant.diesel:
        is_on = outcome.plan.values[genset.name]["is_on"] > 0.5
        was_on = is_on.copy()
        was_on[:, 0], was_on[:, 1:] = bool(case.start[genset.name].is_on), is_on[:, :-1]
        starts += outcome.expected(1.0 * (is_on & ~was_on))
    return round(starts)


def _running_h(outcome: Outcome) -> float:
    return _over_hours(outcome, (each.name for each in outcome.case.plant.diesel), "is_on")


@dataclass(frozen=True)
class Figures:
    """What came of a policy over a day or more. Over several draws, their means."""

    cost: float = _row(
        "money",
        "Cost of running",
        "The cost of running, with no credit for the energy put by.",
        lambda outcome: outcome.expected_cost,
    )
    net_cost: float = _row(
        "money", "Net cost", "The cost, less the worth of the energy put by.", None
    )
    fuel_cost: float = _row(
        "money",
        "Cost of fuel",
        "The part of the cost for fuel; with no price of fuel, for running gensets.",
        _fuel_cost,
    )
    penalty_cost: float = _row(
        "money",
        "Penalties",
        "The part of the cost for lost load, dumping, missing reserve and noise.",
        lambda outcome: _paid_for(outcome, *_PENALTIES),
    )
    fuel_l: float | None = _row(
        "l",
        "Fuel",
        "Fuel; NULL unless every genset has a fuel curve.",
        lambda outcome: outcome.burnt("fuel_l"),
    )
    surplus_kwh: float | None = _row(
        "kWh",
        "Surplus loads",
        "What surplus loads got. NULL if there are none.",
        lambda outcome: outcome.surplus_kwh,
    )
    diesel_kwh: float = _row("kWh", "Diesel", "Diesel energy.", lambda outcome: outcome.diesel_kwh)
    starts: int = _row("count", "Starts", "Genset starts.", _starts)
    running_h: float = _row("h", "Running", "Running hours, summed over the gensets.", _running_h)
    served_kwh: float = _row(
        "kWh", "Load served", "The load served, contracts included.", _served_kwh
    )
    unserved_kwh: float = _row(
        "kWh", "Load lost", "Load not supplied.", lambda outcome: outcome.energy_kwh("unserved")
    )
    dumped_kwh: float = _row(
        "kWh", "Dumped", "Energy sent to a dump load.", lambda outcome: outcome.energy_kwh("dump")
    )
    reserve_shortfall_kwh: float = _row(
        "kWh",
        "Reserve short",
        "The missing reserve, times its hours.",
        lambda outcome: _over_hours(outcome, ["reserve"], "shortfall_kw"),
    )
    stored_kwh_change: float = _row(
        "kWh",
        "Put by",
        "What the stores can deliver at the end, less at the start.",
        lambda outcome: outcome.stored_kwh_change,
    )

    @classmethod
    def of(cls, outcome: Outcome, stored_value_per_kwh: float) -> Figures:
        """`outcome` has a plan."""
        found: dict[str, Any] = {n: each.of(outcome) for n, each in FIGURES.items() if each.of}
        return cls(**found, net_cost=outcome.net_cost(stored_value_per_kwh))

    @classmethod
    def total(cls, days: Sequence[Figures]) -> Figures | None:
        """None for no days."""
        found: dict[str, Any] = {
            name: each.total([getattr(day, name) for day in days]) for name, each in FIGURES.items()
        }
        return cls(**found) if days else None


FIGURES: dict[str, Figure] = {each.name: each.metadata["figure"] for each in fields(Figures)}

JSON_KEYS = {name: name for name in FIGURES} | {"cost": "operating_cost", "net_cost": "cost"}
"""By figure. In the store `cost` is gross, but in a study's JSON it is net."""


def as_json(figures: Figures | None) -> dict[str, float | None]:
    return {key: getattr(figures, name, None) for name, key in JSON_KEYS.items()}
