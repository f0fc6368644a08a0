"""The keys under `measured`: where a site logs its gensets' output and fuel, and its state."""

from collections.abc import Iterator, Sequence
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from solver.fields import Name, Number, Settings, added
from solver.plant import Plant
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
        allowed = {"service"} if self.service == "link" else set()
        if keys := sorted(self.given() & self.refused - allowed):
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


class Log(Meter):
    """Readings of an asset's state."""

    quantity: ClassVar[str]
    refused: ClassVar[frozenset[str]] = Meter.refused | {
        "service",
        "scale",
        "running_total",
        "add_columns",
        "subtract_columns",
        "empty_cells",
        "max_gap_minutes",
    }

    name: Name
    """The asset."""


class LevelLog(Log):
    quantity: ClassVar[str] = units.LEVEL


class StatusLog(Log):
    quantity: ClassVar[str] = units.STATUS
    refused: ClassVar[frozenset[str]] = Log.refused | {"unit"}

    when: tuple[Annotated[str, BeforeValidator(str)], ...] = ()
    """The cells that mean yes, such as `[Float, Absorption]`. By default 1, true, yes, on and
    running do, and their opposites mean no."""


class Meters(Settings):
    output: Meter | None = None
    """A source of the power of all the gensets together."""
    gensets: tuple[GensetMeter, ...] = ()
    """In place of `output`: a source of each genset's power, with its `name`."""
    litres: FuelMeter | None = None
    """A source of the fuel of all the gensets: `l` in each row's interval, or `l/h`."""
    daily_litres: FuelLog | None = None
    """In place of `litres`: a table with a row for each local day, of its date and its litres."""
    levels: tuple[LevelLog, ...] = added(())
    """A source of each storage unit's state of charge, with its `name`. Plans start from the newest
    reading."""
    running: tuple[StatusLog, ...] = added(())
    """A source of whether each genset runs, with its `name`. Without one, the power in `gensets` is
    used."""
    curtailed: tuple[StatusLog, ...] = added(())
    """A source of whether a PV array or turbine is being curtailed, with its `name`."""

    @property
    def counts_fuel(self) -> bool:
        return bool(self.output or self.gensets or self.litres or self.daily_litres)

    def faults(self, plant: Plant) -> Iterator[str]:
        gensets = [each.name for each in plant.diesel]
        if not (self.counts_fuel or self.levels or self.running or self.curtailed):
            yield (
                "measured: give output, gensets, litres or daily_litres, or a log such as `levels`"
            )
        if self.counts_fuel and not gensets:
            yield "measured: the site has no genset"
        for one, other in (("output", "gensets"), ("litres", "daily_litres")):
            if getattr(self, one) and getattr(self, other):
                yield f"measured: give {one} or {other}, not both"
        metered = [e.name for e in plant.renewables if e.columns == (f"{e.name}_kw",)]
        kinds: dict[str, tuple[str, Sequence[str]]] = {
            "gensets": ("genset", gensets),
            "running": ("genset", gensets),
            "levels": ("storage unit", [each.name for each in plant.stores]),
            "curtailed": ("PV array or turbine with `model: series`", metered),
        }
        for key, (kind, known) in kinds.items():
            names = [each.name for each in getattr(self, key)]
            for name in dict.fromkeys(names):
                if name not in known:
                    others = ", ".join(known) or "none"
                    yield f"measured.{key}.{name}: is not a {kind}; there are {others}"
                if names.count(name) > 1:
                    yield f"measured.{key}.{name}: given {names.count(name)} times"
        names = [each.name for each in self.gensets]
        if names and (lacking := [name for name in gensets if name not in names]):
            yield f"measured.gensets: lacks {', '.join(lacking)}, whose fuel would not be counted"
