"""The sheet's language: its sentences from the .po files here, and its numbers and lists."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from babel.dates import format_date
from babel.lists import format_list
from babel.messages.pofile import read_po
from babel.numbers import format_decimal

from tasks.report.document.blocks import Table
from tasks.site.fuel_unit import fuel_unit

# It does not break, so that a figure stays with its unit on a phone.
_SPACE = "\N{NO-BREAK SPACE}"


class Said(NamedTuple):
    """A setting in words."""

    topic: str
    text: str
    table: Table | None = None


@cache
def _catalogue(language: str) -> dict[str, str]:
    if language == "en":
        return {}
    with (Path(__file__).parent / f"{language}.po").open("rb") as file:
        return {str(each.id): str(each.string) for each in read_po(file)}


class Words:
    def __init__(self, language: str | None) -> None:
        self.language = language or "en"

    def translated(self, text: str) -> str:
        return _catalogue(self.language).get(text) or text

    def gettext(self, text: str, /, **values: object) -> str:
        return self.translated(text).format(**values)

    def number(self, value: float, pattern: str = "#,##0.#") -> str:
        text = format_decimal(round(value, 6) + 0.0, pattern, locale=self.language)
        return text.replace("\N{NARROW NO-BREAK SPACE}", _SPACE)

    def amount(self, value: float, unit: str | None, pattern: str = "#,##0.#") -> str:
        return f"{self.number(value, pattern)}{_SPACE}{unit or ''}".strip()

    def percent(self, fraction: float) -> str:
        return self.amount(round(100 * fraction), "%")

    def kw(self, value: float) -> str:
        return self.amount(value, "kW")

    def duration(self, hours: float) -> str:
        is_whole = round(60 * hours) % 60 == 0 or hours >= 1.5
        return (
            self.amount(hours, "h", "0.##") if is_whole else self.amount(round(60 * hours), "min")
        )

    def listed(self, names: Sequence[str]) -> str:
        return str(format_list(names, locale="en_GB" if self.language == "en" else self.language))

    def fuel(self, litres: float, row: Mapping[str, Any]) -> str:
        """In the `fuel_unit` of a row."""
        unit = fuel_unit(row)
        return self.amount(round(litres / unit.litres), unit.symbol)

    def weekday(self, day: date) -> str:
        return str(format_date(day, "EEEE", locale=self.language))

    def day(self, day: date) -> str:
        return str(format_date(day, f"EEE{_SPACE}d{_SPACE}MMM", locale=self.language))

    def month(self, day: date) -> str:
        return str(format_date(day, "LLLL y", locale=self.language)).capitalize()
