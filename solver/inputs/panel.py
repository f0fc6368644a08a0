"""The settings of a site's own genset controller, under the site file's `controller`."""

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from solver.fields import Amount, Count, Fraction, Name, Number, Settings, added
from solver.inputs.time_windows import Window, minutes_held

Load = Annotated[Number, Field(ge=-1e9, le=1e9)]
Seconds = Annotated[Count, Field(ge=0, le=10_000)]
CoverHours = Annotated[Number, Field(gt=0, le=1000)]
Follower = Literal["victron", "deep_sea", "person", "relay"]
"""Who carries out the settings. A relay is an on/off controller of no known make."""
_PAIRS = ("start_below_fraction", "stop_above_fraction"), ("start_above_kw", "stop_below_kw")
_BY_MAKE: dict[str, dict[str, Any]] = {
    "victron": {"accepts": "on_off", "load_measurement": "consumption"},
    "deep_sea": {"charges": False},
}
"""The defaults that differ on a make of panel."""


class Conditions(Settings):
    start_below_fraction: Fraction | None = None
    """A genset starts when the state of charge falls to this, from 0 to 1."""
    stop_above_fraction: Fraction | None = None
    """A genset that was started on state of charge runs until the state of charge reaches this."""
    start_above_kw: Load | None = None
    """A genset starts when the load reaches this. `load_measurement` says which load."""
    stop_below_kw: Load | None = None
    """A genset that was started on load runs until the load falls to this."""


class PanelWindow(Conditions, Window):
    pass


class Rung(Settings):
    gensets: tuple[Name, ...] = Field(min_length=1)
    """The gensets that run together in this stage, besides any that must run or follow a
    schedule."""
    up_to_kw: Load | None = None
    """Above this net load, the next stage takes over. The last stage has none."""
    down_below_kw: Load | None = None
    """Below this net load, the previous stage takes over. By default that stage's `up_to_kw`."""


def steps_kw(ladder: Sequence[Rung]) -> list[tuple[float, float]]:
    """By rung: the net loads below which it steps down, and above which it steps up."""
    ups = [1e30 if each.up_to_kw is None else each.up_to_kw for each in ladder]
    downs = [each.down_below_kw for each in ladder]
    return [
        (-1e30 if not n else ups[n - 1] if down is None else down, ups[n])
        for n, down in enumerate(downs)
    ]


class Margins(Settings):
    band_fraction: Annotated[Number, Field(ge=0.01, le=0.5)] = 0.05
    """A recommended stop state of charge is at least this far above the start value."""
    floor_fraction: Annotated[Number, Field(ge=0, le=0.5)] = 0.03
    """A recommended start state of charge is at least this far above the minimum state of
    charge."""
    load_band_fraction: Annotated[Number, Field(ge=0.01, le=0.5)] = 0.1
    """A recommended load for stopping or stepping down is at least this share below the load for
    starting or stepping up."""
    loading_fraction: Annotated[Number, Field(ge=0.5, le=0.99)] = 0.9
    """Recommended settings start another genset before the load exceeds this share of the rating of
    the running gensets, or of the inverter."""


class Panel(Conditions):
    panel: Literal["victron", "deep_sea", "person"] | None = added(None)
    """The controller that starts and stops the gensets. Recommendations use only the settings and
    measurements that it has. By default a person, or a generic controller with `accepts:
    on_off`."""
    accepts: Literal["power", "on_off"] = "power"
    """The commands that the plant accepts. With `on_off`, a running genset always supplies as much
    as the load and storage can take. With `power`, skerry may also set the power of gensets and
    storage."""
    charges: bool = True
    """A running genset also charges storage (cycle charging). If false, it supplies only the load
    (load following)."""
    keeps_reserve: bool = False
    """Another genset starts when the operating reserve is too low, and not only when load would be
    lost."""
    curtails_up_to_kw: Amount = 0
    """With a curtailment contract, up to this much demand is curtailed before a genset is
    started."""
    windows: tuple[PanelWindow, ...] = ()
    """Different settings for some times of day. A key that a window leaves out keeps its usual
    value."""
    ladder: tuple[Rung, ...] = ()
    """The loading order: which gensets run at which net load, in stages from the smallest. By
    default the cheapest combination runs."""

    min_run_minutes: Annotated[Count, Field(ge=0, le=1440)] = added(0)
    """The controller's minimum run time. Each genset's own `min_up_h` also applies."""
    load_measurement: Literal["net", "consumption", "inverter_output"] = added("net")
    """The load that `start_above_kw` is compared with: the load minus all PV and wind (`net`), the
    total load (`consumption`), or the load minus AC-coupled PV and wind (`inverter_output`). On a
    Victron the default is `consumption`."""
    load_start_delay_s: Seconds = added(0)
    """How long the load must stay at or above its start value before a start."""
    load_stop_delay_s: Seconds = added(0)
    """How long the load must stay at or below its stop value before a stop."""
    starts_on_overload: bool = added(False)
    """A genset runs while the load is more than the battery's inverter can carry."""
    start_below_cover_h: CoverHours | None = added(None)
    """A genset starts when the hours of battery autonomy, at the present net load, fall below
    this."""
    stop_above_cover_h: CoverHours | None = added(None)
    """A genset that was started on battery autonomy runs until the autonomy reaches this many
    hours."""
    idle_below_kw: Amount | None = added(None)
    """Below this net load, no genset runs because of state of charge or battery autonomy."""
    help_h: CoverHours | None = added(None)
    """Lets storage delay a step up in the loading order. The power that storage could supply for
    this many hours is subtracted from the net load. A start then uses the highest stage that would
    not step down."""
    down_help_h: CoverHours | None = added(None)
    """For a step down in the loading order, the power that storage could supply for this many hours
    is subtracted from the net load. By default `help_h`."""
    discharges_above_fraction: Fraction | None = added(None)
    """Above this state of charge, storage supplies the load first, and a running genset supplies
    the rest."""
    margins: Margins = added(Margins())

    @model_validator(mode="before")
    @classmethod
    def _by_make(cls, given: Any) -> Any:
        return (
            _BY_MAKE.get(str(given.get("panel")), {}) | given if isinstance(given, dict) else given
        )

    @property
    def follower(self) -> Follower:
        return self.panel or ("relay" if self.accepts == "on_off" else "person")

    @property
    def is_by_minute(self) -> bool:
        """A real panel does not wait for the end of a step."""
        return self.panel in _BY_MAKE

    def bare(self) -> "Panel":
        """The same follower, with nothing set."""
        return Panel(panel=self.panel, accepts=self.accepts, margins=self.margins)

    def conditions(self, window: Conditions | None) -> tuple[float, float, float, float]:
        """The four in that window, or outside all. One that is not set is never met."""
        values = self._values(window)
        low, high = values.get("start_below_fraction", -1), values.get("start_above_kw", 1e30)
        return low, values.get("stop_above_fraction", low), high, values.get("stop_below_kw", high)

    def _values(self, window: Conditions | None) -> dict[str, float]:
        layers = (self, window) if window else (self,)
        pairs = ((key, getattr(each, key)) for each in layers for key in Conditions.model_fields)
        return {key: value for key, value in pairs if value is not None}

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
        if any(
            (minutes_held((a,)) & minutes_held((b,))).any()
            for a, b in combinations(self.windows, 2)
        ):
            yield "windows should not overlap"
        if self.accepts == "on_off" and not self.charges:
            yield "charges cannot be false with accepts: on_off"
        if self.charges and self.discharges_above_fraction is not None:
            yield "discharges_above_fraction needs charges: false"
        if (stop_h := self.stop_above_cover_h) and not 0 < (
            self.start_below_cover_h or 0
        ) <= stop_h:
            yield "stop_above_cover_h needs start_below_cover_h, and should not be less than it"
        if self.down_help_h and not 0 < (self.help_h or 0) <= self.down_help_h:
            yield "down_help_h needs help_h, and should not be less than it"
        if (needed := {"victron": "on_off", "deep_sea": "power"}.get(self.follower)) not in (
            None,
            self.accepts,
        ):
            yield f"panel: {self.panel} needs accepts: {needed}"

    def _ladder_faults(self) -> Iterator[str]:
        rungs = self.ladder
        if rungs and (rungs[0].down_below_kw, rungs[-1].up_to_kw) != (None, None):
            yield (
                "the first stage of `ladder` takes no down_below_kw, and the last takes no up_to_kw"
            )
        if any(each.up_to_kw is None for each in rungs[:-1]):
            yield "each stage of `ladder` except the last needs up_to_kw"
        elif any(b[0] > a[1] or b[1] <= a[1] for a, b in pairwise(steps_kw(rungs))):
            yield (
                "up_to_kw should rise from stage to stage, and no down_below_kw should be above "
                "the up_to_kw of the previous stage"
            )

    def faults(self, gensets: Sequence[str], *, has_stores: bool) -> Iterator[str]:
        """Conflicts with the plant."""
        if not gensets and self != Panel(panel="person"):
            yield "controller: the plant has no genset to control"
        for name in {name: 0 for each in self.ladder for name in each.gensets}:
            if name not in gensets:
                yield f"controller.ladder: no genset is called {name!r}; there are {[*gensets]}"
        keys = (
            "start_below_fraction",
            "start_below_cover_h",
            "help_h",
            "discharges_above_fraction",
        )
        for key in () if has_stores else keys:
            if any(getattr(each, key, None) is not None for each in (self, *self.windows)):
                yield f"controller.{key}: the plant has no storage"
