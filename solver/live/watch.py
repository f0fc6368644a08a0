"""What a plant really does, beside what it was told: running times, trips and failed starts."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from typing import Any, Self

from solver.devices.full_charge import FULL_BY_GAUGE
from solver.engine.action import Action
from solver.engine.engine import running_state
from solver.inputs.state import AssetState, state_from_dict
from solver.live.cross_checks import CrossChecks
from solver.plant import Plant

IDLE_SHARE = 0.01
"""Under this share of its rating, a genset's meter shows that it is off."""
LONGEST_GAP_S = 600
"""In a longer time with no readings, a genset may have stopped and started again."""
_NO_START = "was told to start, and has produced no power"
_TRIPPED = "stopped when it should have been running, and is assumed to have tripped"


@dataclass(frozen=True)
class Alarm:
    genset: str
    is_out: bool
    """False once it is back."""
    text: str


@dataclass
class Watch:
    """Plain data, so that it can outlast a restart."""

    state: dict[str, AssetState] = field(default_factory=dict)
    told: dict[str, bool] = field(default_factory=dict)
    waited_s: dict[str, float] = field(default_factory=dict)
    """By genset: how long it has not done as it was told."""
    out: dict[str, tuple[float, str]] = field(default_factory=dict)
    """By genset that has failed: the seconds until it is tried again, and what it did."""
    is_heeded: bool = True
    """While nobody follows the advice, a genset that departs from it has not failed."""
    started_at: dict[str, float] = field(default_factory=dict)
    """By genset: the timestamp at which it was last seen to start. That ends an outage."""
    dropped_s: dict[str, float] = field(default_factory=dict)
    """By switched load that had to give way: the seconds until it may run again."""
    checks: CrossChecks = field(default_factory=CrossChecks)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Raises `TypeError`, `ValueError` or the like if it is damaged."""
        own: dict[str, Any] = {
            "state": state_from_dict(data["state"]),
            "checks": CrossChecks.from_dict(data.get("checks", {})),
        }
        own["out"] = {name: (float(s), str(why)) for name, (s, why) in data["out"].items()}
        if any(fault for each in own["state"].values() for fault in each.faults()):
            raise ValueError("a state is impossible")
        return cls(**{**data, **own})

    def pass_time(
        self, plant: Plant, seconds: float, drawn_kw: Mapping[str, float], last: Action | None
    ) -> None:
        """A load with no meter of its own is taken to have done as it was told."""
        state, hours = running_state(plant, self.state), seconds / 3600
        for each in plant.diesel:
            if (was := self.state.get(each.name)) and seconds > LONGEST_GAP_S:
                self.state[each.name] = replace(was, is_on=None, hours_in_state=None)
            elif was and was.is_on is not None:
                self.state[each.name] = each.advance(was, was.power_kw or 0, was.is_on, hours)
        response = plant.demand_response
        for load in (*response.switched, *response.energy, *response.sheddable) if last else ():
            assert last
            kw = -drawn_kw.get(f"{load.name}_kw", -last.power_kw.get(load.name, 0))
            is_on = last.is_on.get(load.name, True)
            self.state[load.name] = load.advance(state[load.name], kw, is_on, hours)
        self.out = {n: (s - seconds, why) for n, (s, why) in self.out.items() if s > seconds}
        self.dropped_s = {name: s - seconds for name, s in self.dropped_s.items() if s > seconds}

    def see(
        self,
        plant: Plant,
        time: datetime,
        values: Mapping[str, float],
        seconds: float,
        patience_s: float | None,
        out_s: float,
    ) -> Iterator[Alarm]:
        """With no `patience_s`, only a genset's own fault signal raises an alarm."""
        for store in plant.stores:
            now, was = AssetState(values[f"{store.name}.fraction"]), self.state.get(store.name)
            seen = AssetState(1) if (now.fraction or 0) >= FULL_BY_GAUGE else now
            counted = store.counted(seen, was or store.initial_state(), seconds / 3600)
            self.state[store.name] = replace(counted, fraction=now.fraction)
        for genset in plant.diesel:
            name, was = genset.name, self.state.get(genset.name, AssetState())
            kw = values.get(f"{name}_kw")
            # A controller may call a genset running that gives nothing.
            is_on = bool(values[f"{name}.is_on"]) if kw is None else kw > IDLE_SHARE * genset.max_kw
            now = genset.advance(was, 0, is_on, 0)
            hours = 0 if is_on and now.hours_in_state is None else now.hours_in_state
            self.state[name] = replace(
                now, power_kw=kw, hours_in_state=hours, asked_by=was.asked_by
            )
            if is_on and was.is_on is False:
                self.started_at[name] = time.timestamp()
            # A controller that is warming a genset up, or cooling it down, takes no power from it.
            is_excused = values.get(f"{name}.is_unloaded")
            fault = self._fault(name, was.is_on, is_on, seconds, None if is_excused else patience_s)
            fault = "reports a fault" if values.get(f"{name}.has_fault") else fault
            fault = "has an empty tank" if values.get(f"{name}.is_tank_empty") else fault
            if name in self.out and is_on and not fault:
                del self.out[name]
                yield Alarm(name, False, f"{name} is running again.")
            elif fault == _NO_START and (silent := self._not_started()):
                self.is_heeded = False
                for other in silent:
                    del self.out[other]
                    yield Alarm(
                        other,
                        False,
                        f"{name} did not start either, so nobody seems to act on the advice.",
                    )
            elif fault and name not in self.out:
                self.out[name] = out_s, fault
                yield Alarm(name, True, f"{name} {fault}.")

    def would_swap(self, wanted: Mapping[str, bool]) -> bool:
        """Whether it calls off a start that is under way, for another. Both would then run."""
        is_called_off = any(self.told.get(name) and not wanted[name] for name in self.waited_s)
        is_another = any(
            is_on and not (self.told.get(name) or self.state[name].is_on)
            for name, is_on in wanted.items()
        )
        return self.is_heeded and is_called_off and is_another

    def _not_started(self) -> list[str]:
        return [name for name, (_, why) in self.out.items() if why == _NO_START]

    def _fault(
        self, name: str, was_on: bool | None, is_on: bool, seconds: float, patience_s: float | None
    ) -> str | None:
        told, waited = self.told.get(name), self.waited_s.get(name, 0)
        if told is None or patience_s is None or was_on is None or name in self.out:
            self.waited_s.pop(name, None)
            return None
        if is_on == told:
            self.is_heeded |= is_on != was_on and waited <= patience_s
            self.waited_s.pop(name, None)
            return None
        self.waited_s[name] = waited + seconds
        is_late = self.waited_s[name] > patience_s
        if is_on:
            self.is_heeded &= not is_late
            return None
        if not self.is_heeded:
            return None
        return _TRIPPED if was_on else _NO_START if is_late else None
