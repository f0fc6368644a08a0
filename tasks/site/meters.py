"""The keys under `measured`: where a site records what its gensets made and burnt."""

from collections.abc import Iterator, Sequence
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from solver.fields import Name, Number, Settings
from tasks.ingest.keys.source import Source
from tasks.ingest.parsing import units


class Meter(Source):
    """A record of what happened, in which zero is normal."""

    refused: ClassVar[frozenset[str]] = frozenset({"repeat", "align", "blackouts", "meter_faults"})

    use: Literal["observed", "history"] = "observed"
    # A genset may have run from start to end of a gap that has a zero on either side.
    max_gap_minutes: Annotated[Number, Field(ge=0, le=1440)] = 0

    @model_validator(mode="after")
    def _is_a_record(self) -> Self:
        if keys := sorted(self.given() & self.refused):
            raise ValueError("; ".join(f"`{key}` does not apply here; remove it" for key in keys))
        if self.service and self.column is None:
            raise ValueError(f"`service: {self.service}` needs `column` here, such as die (diesel)")
        return self


class GensetMeter(Meter):
    name: Name


class FuelMeter(Meter):
    quantity: ClassVar[str] = units.FUEL
    refused: ClassVar[frozenset[str]] = Meter.refused | {"service"}


class FuelLog(FuelMeter):
    refused: ClassVar[frozenset[str]] = FuelMeter.refused | {
        "timezone",
        "time_marks",
        "max_gap_minutes",
        "add_columns",
        "subtract_columns",
        "empty_cells",
        "overlap",
    }


class Meters(Settings):
    output: Meter | None = None
    """A source of the power of all the gensets together."""
    gensets: tuple[GensetMeter, ...] = ()
    """In place of `output`: a source of each genset's power, with its `name`."""
    litres: FuelMeter | None = None
    """A source of the fuel of all the gensets: `l` in each row's interval, or `l/h`."""
    daily_litres: FuelLog | None = None
    """In place of `litres`: a table with a row for each local day, of its date and its litres."""

    def faults(self, gensets: Sequence[str]) -> Iterator[str]:
        if not (self.output or self.gensets or self.litres or self.daily_litres):
            yield "measured: give output, gensets, litres or daily_litres"
        if not gensets:
            yield "measured: the site has no genset"
        for one, other in (("output", "gensets"), ("litres", "daily_litres")):
            if getattr(self, one) and getattr(self, other):
                yield f"measured: give {one} or {other}, not both"
        names = [each.name for each in self.gensets]
        for name in dict.fromkeys(names):
            if name not in gensets:
                yield f"measured.gensets.{name}: is no genset; there are {', '.join(gensets)}"
            if names.count(name) > 1:
                yield f"measured.gensets.{name}: given {names.count(name)} times"
        if names and (lacking := [name for name in gensets if name not in names]):
            yield f"measured.gensets: lacks {', '.join(lacking)}, whose fuel would go uncounted"
