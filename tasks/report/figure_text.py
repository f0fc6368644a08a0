"""Figures as text. Their labels and units come from `tasks.figures`, so a new one shows too."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tasks.figures import FIGURES, JSON_KEYS
from tasks.report.document.blocks import Table
from tasks.site.fuel_unit import FuelUnit, fuel_unit
from tasks.store.records import Row

IN_SENTENCES = ("cost", "fuel_cost", "penalty_cost", "served_kwh")
"""A verdict tells of these, so a table beside it can leave them out."""
_SELDOM = ("dumped_kwh", "reserve_shortfall_kwh")


def whole(value: float | None) -> str:
    return "-" if value is None else f"{round(value):,}"


def from_json(figures: Row) -> Row:
    """By each figure's own name."""
    return {name: figures.get(key) for name, key in JSON_KEYS.items()}


def known(sides: Sequence[Row], without: Sequence[str] = ()) -> list[str]:
    """The figures that some side has. Those that are seldom above zero need that too."""
    return [
        name
        for name in FIGURES
        if name not in without
        and any(side.get(name) if name in _SELDOM else side.get(name) is not None for side in sides)
    ]


@dataclass(frozen=True)
class Units:
    """Those in which a site reads its figures."""

    currency: str | None
    fuel: FuelUnit

    @classmethod
    def of(cls, row: Row) -> "Units":
        return cls(row.get("currency"), fuel_unit(row))

    def symbol(self, name: str) -> str:
        unit = FIGURES[name].unit
        return {"money": self.currency or "", "l": self.fuel.symbol, "count": ""}.get(unit, unit)

    def word(self, name: str) -> str:
        """Where there is room, since an l or an h that stands alone is hard to read."""
        return {"l": self.fuel.word, "h": "hours"}.get(FIGURES[name].unit) or self.symbol(name)

    def heading(self, name: str) -> str:
        return f"{FIGURES[name].label} {self.symbol(name)}".rstrip()

    def value(self, name: str, stored: float) -> float:
        return stored / self.fuel.litres if FIGURES[name].unit == "l" else stored

    def text(self, name: str, stored: float | None, decimals: int = 0) -> str:
        if stored is None:
            return "-"
        return f"{round(self.value(name, stored), decimals) + 0.0:,.{decimals}f}"

    def side_by_side(
        self, title: str, sides: Mapping[str, Row], without: Sequence[str] = (), decimals: int = 0
    ) -> Table:
        """A row for each figure, and a column for each side."""
        rows = [
            (
                f"{FIGURES[name].label}, {self.word(name)}".rstrip(", "),
                *(self.text(name, e.get(name), decimals) for e in sides.values()),
            )
            for name in known(list(sides.values()), without)
        ]
        return Table(title, ("", *sides), rows)
