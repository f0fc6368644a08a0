"""A plant and its calendar, made into arrays once, on which any number of requests can be run."""

import copy
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np

from solver.arrays import Floats
from solver.engine import step
from solver.engine.action import Action
from solver.engine.calendar import Clock, slots_of
from solver.engine.fleet import Fleet
from solver.engine.machines import Knot, Lanes, Room, columns_of
from solver.engine.merit import merit_order
from solver.engine.request import Request, ScriptTables, Strategy
from solver.engine.stores import Wait, wait_rows
from solver.engine.structs import FREE, Entry, Order, repeated
from solver.inputs.state import WHOLE_PLANT, AssetState, State
from solver.inputs.time_windows import is_among
from solver.plant import Plant


class Policy(Protocol):
    """One that a real panel carries out also has `is_by_minute`, and is run on those steps."""

    def request(self, engine: "Engine", state: State) -> Request:
        """For all the engine's steps, which begin in that state."""
        ...


class Engine:
    def __init__(self, plant: Plant, clock: Clock) -> None:
        if unknown := plant.milp_only:
            raise ValueError(f"the controller does not know how to run {', '.join(unknown)}")
        self.plant, self.clock, self.columns = plant.fully_priced(), clock, columns_of(plant)
        self.lanes, self.slots = Lanes.of(self.plant), slots_of(plant, clock)
        self.blocks, self.chords = merit_order(self.plant, self.columns)
        self._waits, self._sets = Wait.table([*wait_rows(plant)]), Fleet(plant).sets_to_try()

    @classmethod
    def of(cls, plant: Plant, times: Sequence[datetime]) -> Self:
        return cls(plant, Clock.of(plant, times))

    def on(self, times: Sequence[datetime]) -> Self:
        """The same plant, on other steps."""
        other = copy.copy(self)
        other.clock = Clock.of(self.plant, times)
        other.slots = slots_of(self.plant, other.clock)
        return other

    def request(self, *, is_timed: bool = False, **strategy: Any) -> Request:
        """One for a policy to fill in. As it stands, it leaves all to the merit order.

        Spare power goes into the stores, and energy contracts are served as late as they can be.
        Its orders have a row for each step only if they are to be timed.
        """
        plant, contracts = self.plant, self.plant.demand_response.energy
        orders = Order.blank(
            len(self.clock.times) if is_timed or contracts else 1, len(self.columns)
        )
        stores = [self.columns[each.name] for each in plant.stores]
        orders["worth"][:, stores], orders["charging_worth"][:, stores] = self._worths
        for each in contracts:
            column = self.columns[each.name]
            orders["due_kwh"][:, column] = each.energy_kwh - self.slots["fits_kwh"][:, column]
        return Request(Strategy.table([strategy]), orders, np.arange(len(stores)))

    @cached_property
    def _worths(self) -> tuple[Floats, Floats]:
        """By store: the least worth of a kWh at which spare power goes in, and diesel."""
        plant, stores, prices = self.plant, self.lanes.stores[0], self.chords["price"]
        spare = max((source.cost_per_kwh for source in plant.renewables), default=0)
        wear = stores["cost_per_kwh"] + 2 * stores["cost_per_kw2_h"] * stores["charge_kw"] + 1e-4
        curtailment = plant.demand_response.curtailment_cost_per_kwh or np.inf
        diesel = min(prices.max(initial=0), 0.99 * curtailment)
        least = (spare + wear) / stores["round_trip"]
        if values := [offer.price for offer in plant.takers]:
            # A store fills before a surplus load and is not emptied into it, but saves diesel.
            filled = (max(values) + wear) / stores["round_trip"]
            least = np.maximum(least, np.minimum(filled, prices.min(initial=np.inf) - wear))
        return least, np.maximum((diesel + wear) / stores["round_trip"], least)

    def start(self, state: State, count: int = 1) -> Lanes:
        """So many lanes in that state. What it leaves out is as the plant describes."""
        state, lanes = running_state(self.plant, state), self.lanes.copies(1)
        for each in self.plant.demand_response.energy:
            if state[each.name].delivered_kwh is None:
                first = self.clock.horizon(self.plant, slice(1), state)
                daily_kwh = each.energy_kwh * is_among(first.local_times[0], each.days)
                state[each.name] = AssetState(delivered_kwh=daily_kwh - each.quotas(first)[0][1])
        lanes.set_state(self.plant, state)
        return lanes.copies(count)

    def room(self, knots: int = 0, sets: int = 0) -> Room:
        """For a cost ahead with so many knots and sets of gensets."""
        gensets, knots = len(self.plant.diesel), max(knots, 2)
        most_points = 16 + knots + len(self.blocks) + len(self._waits) + 3 * len(self.columns)
        return Room(
            self._waits,
            repeated(self.chords, 1)[0],
            repeated(self.blocks, 1)[0],
            Knot.blank(knots),
            np.zeros((2, most_points)),
            np.zeros((sets, knots)),
            np.zeros((sets + 1, gensets), bool),
        )

    def run(
        self, lanes: Lanes, request: Request, measured_kw: Floats, steps: slice, trace: Any = None
    ) -> None:
        """Takes the lanes through those steps. Measurements and trace go by lane and step."""
        first, last, _ = steps.indices(len(self.clock.times))
        step.run(
            lanes,
            self.room(len(request.tables.stock_kwh), request.tables.sets.shape[1]),
            request,
            self._sets,
            self.slots,
            self.clock.minutes,
            self.clock.ends_day,
            np.ascontiguousarray(measured_kw, float),
            first,
            last,
            Entry.blank(len(measured_kw), 1, len(self.columns)) if trace is None else trace,
        )

    def act(
        self, policy: Policy, measured_kw: Floats, state: State, held: Mapping[str, bool] = {}
    ) -> tuple[Action, dict[str, AssetState]]:
        """In the first step, and the state after it. `held` gensets do so if they have no order.

        A `held` load does so whatever its order.
        """
        request, entries = policy.request(self, state), Entry.blank(1, 1, len(self.columns))
        gensets = [each.name for each in self.plant.diesel]
        for name, is_on in held.items():
            order = request.orders[0, self.columns[name]]
            if order["is_on"] == FREE or name not in gensets:
                order["is_on"], order["steps_on"] = is_on, np.inf if is_on else 1
        request = request._replace(script=ScriptTables()) if held else request
        self.run(lanes := self.start(state), request, measured_kw[None, None], slice(1), entries)
        return Action.of(self.plant, entries[0, 0]), lanes.state(self.plant, 0)


def running_state(plant: Plant, state: State) -> dict[str, AssetState]:
    own = {e.name: e.running_state(state.get(e.name) or e.initial_state()) for e in plant.devices}
    return own | ({WHOLE_PLANT: state[WHOLE_PLANT]} if WHOLE_PLANT in state else {})
