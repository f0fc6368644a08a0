"""The settings of a site's own genset controller, under the site file's `controller`."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from solver.fields import Amount, Fraction, Name, Number, Settings
from solver.inputs.time_windows import Window

Load = Annotated[Number, Field(ge=-1e9, le=1e9)]
_PAIRS = ("start_below_fraction", "stop_above_fraction"), ("start_above_kw", "stop_below_kw")


class Conditions(Settings):
    start_below_fraction: Fraction | None = None
    """A genset starts when the stores are down to this share of their full level."""
    stop_above_fraction: Fraction | None = None
    """A genset that the level started runs until the stores are this full."""
    start_above_kw: Load | None = None
    """A genset starts when the net load, which is the load less PV and wind, reaches this."""
    stop_below_kw: Load | None = None
    """A genset that the load started runs until the net load is down to this."""


class PanelWindow(Conditions, Window):
    pass


class Rung(Settings):
    gensets: tuple[Name, ...] = Field(min_length=1)
    """The gensets that run together, besides any that must run or have orders."""
    up_to_kw: Load | None = None
    """Above this net load, the next rung takes over. The last rung has none."""
    down_below_kw: Load | None = None
    """Below this net load, the rung before takes over. By default that rung's `up_to_kw`."""


class Panel(Conditions):
    accepts: Literal["power", "on_off"] = "power"
    """With `on_off`, a running genset gives all that the load and the stores can take, under every
    policy. With `power`, skerry may also set the power of gensets and stores."""
    charges: bool = True
    """A running genset also charges the stores. If false, it only follows the load."""
    keeps_reserve: bool = False
    """Another genset starts when the reserve runs short, and not only before load is lost."""
    curtails_up_to_kw: Amount = 0
    """With a curtailment contract, this much demand is curtailed before a genset starts for it."""
    windows: tuple[PanelWindow, ...] = ()
    """Other values at some times of day. A key that a window leaves out keeps its usual value."""
    ladder: tuple[Rung, ...] = ()
    """Which gensets run at which load, the smallest set first. By default the cheapest set."""

    def conditions(self, window: Conditions | None) -> tuple[float, float, float, float]:
        """The four in that window, or outside all. One that is not set is never met."""
        values = self._values(window)
        low, high = values.get("start_below_fraction", -1), values.get("start_above_kw", 1e30)
        return low, values.get("stop_above_fraction", low), high, values.get("stop_below_kw", high)

    def _values(self, window: Conditions | None) -> dict[str, float]:
        layers = (self, window) if window else (self,)
        pairs = ((key, getattr(each, key)) for each in layers for key in Conditions.model_fields)
        return {key: value for key, value in pairs if value is not None}

    @property
    def steps_kw(self) -> list[tuple[float, float]]:
        """By rung: the net loads below which it steps down, and above which it steps up."""
        ups = [1e30 if each.up_to_kw is None else each.up_to_kw for each in self.ladder]
        downs = [each.down_below_kw for each in self.ladder]
        return [
            (-1e30 if not n else ups[n - 1] if down is None else down, ups[n])
            for n, down in enumerate(downs)
        ]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if faults := [*self._condition_faults(), *self._ladder_faults()]:
            raise ValueError("; ".join(dict.fromkeys(faults)))
        return self

    def _condition_faults(self) -> Iterator[str]:
        for window in (None, *self.windows):
            values = self._values(window)
            where = f"from {window.start} to {window.end}, " if window else ""
            for (start, stop), sign in zip(_PAIRS, (1, -1), strict=True):
                if stop in values and start not in values:
                    yield f"{where}{stop} needs {start}"
                elif stop in values and sign * (values[stop] - values[start]) < 0:
                    side = "least" if sign > 0 else "most"
                    yield f"{where}{stop} should be at {side} {start} ({values[start]:g})"
        if any(sum(each.holds(m) for each in self.windows) > 1 for m in range(1440)):
            yield "windows should not overlap"
        if self.accepts == "on_off" and not self.charges:
            yield "charges cannot be false with accepts: on_off"

    def _ladder_faults(self) -> Iterator[str]:
        rungs = self.ladder
        if rungs and (rungs[0].down_below_kw, rungs[-1].up_to_kw) != (None, None):
            yield "the ladder's first rung takes no down_below_kw, and its last no up_to_kw"
        if any(each.up_to_kw is None for each in rungs[:-1]):
            yield "each rung of the ladder but the last needs up_to_kw"
        elif any(b[0] > a[1] or b[1] <= a[1] for a, b in pairwise(self.steps_kw)):
            yield (
                "up_to_kw should rise from rung to rung, and no down_below_kw should be above "
                "the up_to_kw of the rung before"
            )

    def faults(self, gensets: Sequence[str], *, has_stores: bool) -> Iterator[str]:
        """Conflicts with the plant."""
        if not gensets:
            yield "controller: the plant has no genset to control"
        for name in {name: 0 for each in self.ladder for name in each.gensets}:
            if name not in gensets:
                yield f"controller.ladder: no genset is called {name!r}; there are {[*gensets]}"
        if not has_stores and any(
            e.start_below_fraction is not None for e in (self, *self.windows)
        ):
            yield "controller.start_below_fraction: the plant has no store"
