"""The controller for a real plant. It may be asked at any time, and as often as is wanted."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np

from solver.arrays import Floats
from solver.engine.action import Action
from solver.engine.engine import Engine, Policy, running_state
from solver.engine.loads import Loads, measured_columns
from solver.guidance.believed import believed, ranges_of
from solver.guidance.controller import Controller
from solver.guidance.guidance import Guidance
from solver.inputs.panel import Panel
from solver.inputs.state import State
from solver.live.advice import Advice, likely_next, reason
from solver.live.quarters import Quarters
from solver.live.safe import safe_action
from solver.live.watch import Alarm, Watch
from solver.plant import Plant
from solver.policies.makes import todays_settings
from solver.policies.rules import Rule, plainest
from solver.verify.advice import Moment, advice_faults

AHEAD_MINUTES = 5
"""Each choice must serve the load for this long, which leaves a genset time to start."""
SETTLING_CALLS = 6
"""Loads are smoothed over so many calls, and a change that can wait must be wanted for as many."""
LONGEST_SETTLING_S = 120
VALID_CALLS = 3
MORE_LOAD, LESS_RENEWABLE = 1.03, 0.9
"""The gensets that are advised must also cope with such a turn for the worse."""
DROPPED_S = 900
"""A switched load that has had to give way stays off this long, so that it does not chatter."""


def needed_readings(plant: Plant) -> list[tuple[str, ...]]:
    """One name from each group."""
    profiled = {f"{e.name}_kw" for e in plant.demand_response.sheddable if e.profile_kw}
    return [
        *((column,) for column in measured_columns(plant) if column not in profiled),
        *((f"{each.name}.fraction",) for each in plant.stores),
        *((f"{each.name}.is_on", f"{each.name}_kw") for each in plant.diesel),
    ]


class LiveController:
    def __init__(
        self,
        plant: Plant,
        guidance: Guidance | None = None,
        *,
        every_s: float = 10,
        start_within_s: float | None = 300,
        out_for_h: float = 4,
    ) -> None:
        self._every_s, self._out_s = every_s, 3600 * out_for_h
        self.start_within_s = start_within_s
        """None while nothing is asking the gensets to do as advised."""
        self.backstop_fraction = 0.0
        """The level at which the plant's own controller is known to start a genset."""
        self._settling_s = min(SETTLING_CALLS * every_s, LONGEST_SETTLING_S)
        self.watch, self.values = Watch(), dict[str, float]()
        """What it has seen so far, and the readings that it believed at the last call."""
        self.time: datetime | None = None
        self._unseen_s = 0.0
        self._last: Action | None = None
        self._smooth: Floats | None = None
        self._wanted: tuple[dict[str, bool], float] = {}, 0
        self.take_up(plant, guidance)

    def take_up(
        self, plant: Plant, guidance: Guidance | None, panel: Panel | None = None, lack: str = ""
    ) -> None:
        """`panel` is the rule for times that no guidance covers, and `lack` says why none does."""
        self._plant = self._planned = plant.model_copy(update={"step_minutes": AHEAD_MINUTES})
        controller = Controller(self._plant, guidance) if guidance else None
        self._guidance, self._controller, self._ranges = guidance, controller, ranges_of(plant)
        # A genset that is only switched on and off would only start more often for this.
        self._quarters = None
        if guidance and controller and not plant.is_on_off:
            self._quarters = Quarters(plant, guidance, controller)
        self._length, self._lack = timedelta(minutes=plant.step_minutes), lack
        # Advice sees more than a real panel does, so it starts a genset before load is lost.
        panel = panel or todays_settings(plant)
        self._rule = Rule(
            replace(plainest(plant), panel=panel and panel.model_copy(update={"panel": None}))
        )
        self._engines: dict[int, Engine] = {}
        self._back: set[str] = set()

    def advise(
        self,
        time: datetime,
        readings: Mapping[str, float | str | None],
        elapsed_s: float | None = None,
    ) -> Advice:
        """A reading that is text says why there is none.

        `elapsed_s` is the time since the last call, for a caller whose clock may be reset.
        """
        if time.tzinfo is None:
            raise ValueError("the time needs a time zone")
        time, zone = time.astimezone(UTC), ZoneInfo(self._plant.timezone)
        if elapsed_s is None:
            elapsed_s = max((time - (self.time or time)).total_seconds(), 0)
        is_new_day = self.time and self.time.astimezone(zone).date() != time.astimezone(zone).date()
        self.time, self._unseen_s = time, self._unseen_s + elapsed_s
        advice = partial(Advice, time, time + timedelta(seconds=VALID_CALLS * self._every_s))
        if is_new_day:
            self.watch.state = {n: each.on_a_new_day() for n, each in self.watch.state.items()}
        self.values, faults = believed(readings, self._ranges)
        if lacking := [e for e in needed_readings(self._plant) if self.values.keys().isdisjoint(e)]:
            causes = (
                next((faults[name] for name in group if name in faults), f"{group[0]} is missing")
                for group in lacking
            )
            return advice("none", self._without_advice(causes))

        seconds, self._unseen_s = self._unseen_s, 0
        alarms = self._see(time, seconds)
        if doubts := self.watch.checks.faults(self._plant, time, self.values, seconds):
            # What cannot be true must not reach the log, which forecasts are made from.
            said = " ".join(doubts)
            self.values = {name: each for name, each in self.values.items() if name not in said}
            return advice(
                "none", self._without_advice(doubts), faults=self._faults(), alarms=alarms
            )

        self._put_back_in_service(time)
        source, policy, why = self._source(time)
        loads = self._loads(time.astimezone(zone))
        state = running_state(self._plant, self.watch.state)
        minute = time.minute - time.minute % AHEAD_MINUTES
        begins = time.replace(minute=minute, second=0, microsecond=0)
        action = self._choose(policy, begins, loads, state, seconds)
        why = self._held_by(state, action) or why
        now = self._moment(time, loads, state)
        if fault := next(advice_faults(now, action.is_on, action.power_kw), None):
            action, why = (
                safe_action(now, action.is_on),
                f"this is the safe choice, because the usual one would {fault}",
            )
            self.watch.told = {each.name: action.is_on[each.name] for each in self._plant.diesel}
        self._last = action
        ahead: tuple[str, ...] = ()
        if self._guidance and source == "guidance":
            step = self._guidance.step_at(time)
            ahead = tuple(likely_next(self._plant, self._guidance, step, action.is_on))
        return advice(
            source,
            reason(self._plant, action, loads, state, why),
            action.is_on,
            action.power_kw,
            ahead,
            self._faults(),
            alarms,
        )

    def _without_advice(self, causes: Iterable[str]) -> str:
        self.watch.told, self._smooth = {}, None
        return f"There is no advice: {'; '.join(causes)}."

    def _faults(self) -> tuple[str, ...]:
        return tuple(f"{name} {fault}." for name, (_, fault) in self.watch.out.items())

    def _put_back_in_service(self, time: datetime) -> None:
        """A genset that has started since its outage began is over it, whatever the plan says."""
        zone, ended = self._planned.timezone, {}
        for genset in self._planned.diesel:
            since = self.watch.started_at.get(genset.name, -math.inf)
            spans = ((each, *each.timestamps(zone)) for each in genset.outages if not each.max_kw)
            if over := [e for e, start, end in spans if start <= since and time.timestamp() < end]:
                ended[genset.name] = tuple(each for each in genset.outages if each not in over)
        if ended.keys() != self._back:
            self._plant = self._planned.with_devices(
                lambda e: {"outages": ended.get(e.name, e.outages)}
            )
            self._back, self._engines = {*ended}, {}

    def _moment(self, time: datetime, loads: Loads, state: State) -> Moment:
        plant, consumers = self._plant, self._plant.demand_response.sheddable
        load_kw = {e.name: float(kw) for e, kw in zip(consumers, loads.asked, strict=True)}
        available_kw = {
            e.name: float(kw) for e, kw in zip(plant.renewables, loads.available, strict=True)
        }
        load_kw["demand"] = float(loads.demand) + plant.standing_kw
        return Moment(plant, time, AHEAD_MINUTES / 60, load_kw, available_kw, state, self.watch.out)

    def _see(self, time: datetime, seconds: float) -> tuple[Alarm, ...]:
        """Takes in the readings, that long after the last ones. Returns any alarms."""
        watch = self.watch
        watch.pass_time(self._plant, seconds, self.values, self._last)
        before = self._running()
        alarms = tuple(
            watch.see(self._plant, time, self.values, seconds, self.start_within_s, self._out_s)
        )
        # Somebody has switched a genset of their own accord, so the last advice is out of date.
        switched = any(
            on not in (before[n], watch.told.get(n)) for n, on in self._running().items()
        )
        if switched or alarms:
            watch.told = {}
        return alarms

    def _running(self) -> dict[str, bool]:
        state = running_state(self._plant, self.watch.state)
        return {each.name: bool(state[each.name].is_on) for each in self._plant.diesel}

    def _source(self, time: datetime) -> tuple[Literal["guidance", "rule"], Policy, str]:
        times = self._guidance.times if self._guidance else ()
        if self._back:
            return (
                "rule",
                self._rule,
                f"this follows the site's usual strategy, because the plan has {min(self._back)} "
                "out of service",
            )
        if self._controller and times[0] <= time < times[-1].astimezone(UTC) + self._length:
            return (
                "guidance",
                self._controller,
                "this is the cheapest choice according to the day's plan",
            )
        lack = self._lack or "no plan covers this time"
        return "rule", self._rule, f"this follows the site's usual strategy, because {lack}"

    def _engine(self, time: datetime, minutes: int) -> Engine:
        """For one step of so many minutes."""
        if minutes not in self._engines:
            plant = self._plant.model_copy(update={"step_minutes": minutes})
            self._engines[minutes] = Engine.of(plant, [time])
        elif self._engines[minutes].clock.times != (time,):
            self._engines[minutes] = self._engines[minutes].on([time])
        return self._engines[minutes]

    def _held_by(self, state: State, action: Action) -> str | None:
        young = [
            each.name
            for each in self._plant.diesel
            if state[each.name].is_on and not state[each.name].has_lasted(each.min_up_h)
        ]
        is_all = young and len(young) == sum(action.is_on[e.name] for e in self._plant.diesel)
        return "the minimum run time is not over" if is_all and self._controller else None

    def _loads(self, local: datetime) -> Loads:
        consumers = (each for each in self._plant.demand_response.sheddable if each.profile_kw)
        known = {f"{e.name}_kw": float(e.profile_at([local])[0]) for e in consumers} | self.values
        kw = np.array([known[column] for column in measured_columns(self._plant)])
        return Loads(kw, len(self._plant.renewables))

    def _above_backstop(self, state: State) -> State:
        """The guidance counts on all that lies above the floor. A backstop keeps some of it."""
        lowered = dict(state)
        for each in self._plant.stores:
            floor, level = each.tank.floor / each.tank.capacity, state[each.name].fraction or 0
            left = level - max(self.backstop_fraction - floor, 0)
            lowered[each.name] = replace(state[each.name], fraction=max(left, min(level, floor)))
        return lowered

    def _choose(
        self, policy: Policy, time: datetime, loads: Loads, state: State, seconds: float
    ) -> Action:
        """The gensets change at once only where load is at stake, or their own limits say so."""
        watch, names = self.watch, [each.name for each in self._plant.diesel]
        older = math.exp(-seconds / self._settling_s)
        self._smooth = (
            loads.kw if self._smooth is None else older * self._smooth + (1 - older) * loads.kw
        )
        worse = Loads(loads.kw * MORE_LOAD, loads.renewables)
        worse.available[:] = LESS_RENEWABLE * loads.available

        def under(seen: Loads, held: Mapping[str, bool]) -> Action:
            held = {**held, **dict.fromkeys(watch.dropped_s, False)}
            return self._engine(time, AHEAD_MINUTES).act(policy, seen.kw, state, held)[0]

        def set_of(action: Action) -> dict[str, bool]:
            return {name: action.is_on[name] for name in names}

        def short_kw(action: Action) -> float:
            return round(action.power_kw.get("unserved", 0), 3)

        barred = dict.fromkeys(watch.out, False)
        judge, minutes = policy, AHEAD_MINUTES
        if self._quarters and policy is self._controller:
            judge, minutes = self._quarters.policy(time, Loads(self._smooth, loads.renewables))
        usable = self._above_backstop(state) if policy is self._controller else state
        wish, after = self._engine(time, minutes).act(judge, self._smooth, usable, barred)
        wanted, since = set_of(wish), self._wanted[1] + seconds
        self._wanted = wanted, since if wanted == self._wanted[0] else 0
        is_settled = self._wanted[1] >= self._settling_s - 1e-6 and not watch.would_swap(wanted)
        choices = [wanted] if is_settled or not watch.told else []
        choices += [watch.told] if watch.told and watch.told not in choices else []
        tried = []
        # A genset that has failed is asked for again only if nothing else will serve.
        for held in (*choices, barred, {}):
            tried.append(under(worse, held))
            if not short_kw(tried[-1]) and held.items() <= tried[-1].is_on.items():
                break
        watch.told = set_of(min(tried, key=short_kw) if short_kw(tried[-1]) else tried[-1])
        for name in names:
            watch.state[name] = replace(watch.state[name], asked_by=after[name].asked_by)
        action, switched = under(loads, watch.told), self._plant.demand_response.switched
        # A switched load waits for a genset that it needs, and that is still starting.
        held, running, was_on = watch.told, self._running(), self._last.is_on if self._last else {}
        due = [e.name for e in switched if action.is_on[e.name] and not was_on.get(e.name)]
        is_starting = any(held[name] and not running[name] for name in names)
        if due and is_starting and short_kw(under(loads, running)):
            action = under(loads, held := held | dict.fromkeys(due, False))
        for load in switched:
            if action.is_on[load.name] and short_kw(action):
                watch.dropped_s[load.name] = DROPPED_S
                action = under(loads, held)
        return action
