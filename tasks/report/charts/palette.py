"""Paints. An asset's colour tells its kind, and a hatch tells two of a kind apart."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from tasks.store.records import Row

# Okabe and Ito's colours for colour-blind readers, with Tol's indigo, wine and purple. The
# yellow is darkened so that it shows as a line on white.
_COLOURS = {
    "diesel": "#d55e00",
    "pv": "#e8d22e",
    "wind": "#56b4e9",
    "battery": "#009e73",
    "pumped_hydro": "#0072b2",
    "hydrogen": "#e69f00",
    "sheddable": "#cc79a7",
    "energy_contract": "#332288",
    "switched": "#882255",
    "surplus": "#aa4499",
    "unserved": "#111111",
    "dump": "#111111",
}
_GREY = "#9aa3ab"
_ANGLES = (45, 135, 90, 0)


@dataclass(frozen=True, order=True)
class Paint:
    colour: str
    variant: int = 0
    """0 is solid. Every other number has a hatch and a dash of its own."""

    @property
    def id(self) -> str:
        return f"hatch-{self.colour[1:]}-{self.variant}"

    @property
    def fill(self) -> str:
        return f"url(#{self.id})" if self.variant else self.colour

    @property
    def dash(self) -> str:
        return "7 3" + " 2 3" * (self.variant - 1) if self.variant else "none"

    @property
    def hatch_angle(self) -> int:
        return _ANGLES[(self.variant - 1) % len(_ANGLES)]

    @property
    def hatch_period(self) -> int:
        return 24 + 14 * ((self.variant - 1) // len(_ANGLES))


INK = Paint("#1c2733")
SLATE = Paint("#5f7d95")
DASHED_INK = Paint(INK.colour, 1)
_POLICIES = {
    "load_following": Paint("#d55e00", 1),
    "cycle_charging": Paint("#e69f00", 3),
    "combined_dispatch": Paint("#e69f00", 1),
    "tuned_margin": Paint("#d55e00", 4),
    "as_set": Paint("#8c564b", 3),
    "tuned": Paint("#8c564b", 1),
    "sheet": Paint("#56b4e9"),
    "day_ahead": Paint("#0072b2"),
    "replan": Paint("#009e73", 4),
    "orders": Paint("#cc79a7", 3),
    "stochastic": Paint("#0072b2"),
    "point_forecast": Paint("#d55e00", 1),
    "perfect_foresight": Paint(INK.colour, 2),
    "foresight": Paint(INK.colour, 2),
}


def policy_paint(policy: str) -> Paint:
    return _POLICIES.get(policy, SLATE)


def asset_paints(assets: Iterable[Row]) -> dict[str, Paint]:
    """An asset that comes twice, as in the two cases of a comparison, keeps its first paint."""
    paints: dict[str, Paint] = {}
    used: Counter[str] = Counter()
    for row in assets:
        if row["asset"] not in paints:
            colour = _COLOURS.get(row["kind"], _GREY)
            paints[row["asset"]] = Paint(colour, used[colour])
            used[colour] += 1
    return paints
