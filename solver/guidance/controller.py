"""The controller: it follows a plan's guidance from the present measurements alone."""

import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cached_property

import numpy as np

from solver.engine.action import Action, entries_of
from solver.engine.engine import Engine
from solver.engine.loads import measured_columns
from solver.engine.request import CostTables, Request
from solver.engine.structs import OFF
from solver.guidance.believed import believed, ranges_of, sizes_of
from solver.guidance.guidance import Guidance
from solver.inputs.state import WHOLE_PLANT, AssetState, State
from solver.plant import Plant
from solver.policies.panel import serve_contracts_plainly
from solver.policies.script import Scripted
from solver.policies.timetable import Timetable, leave_for_later

RUN_H = 3.0
"""A pump's or a fuel cell's switching cost is spread over a run of this length."""
AIM_PULL = 0.1
"""With several stores, a kWh that one lacks for its aim counts for this share of a diesel kWh."""


class Controller:
    """Keeps no memory, so it can start at any step of the guidance."""

    def __init__(self, plant: Plant, guidance: Guidance) -> None:
        self._plant, self._guidance = plant, guidance
        own = tuple(measured_columns(plant)), tuple(each.name for each in plant.diesel)
        lacking = [
            e.name
            for e in (*plant.stores, *plant.demand_response.energy)
            if e.name not in guidance.values
        ]
        if own != (guidance.columns, guidance.gensets) or (lacking and guidance.values):
            raise ValueError("the guidance was made for another plant")
        sizes = sizes_of(plant)
        for name, size in guidance.sizes.items():
            if not math.isclose(size, sizes.get(name, 0), rel_tol=1e-6):
                raise ValueError(
                    f"the guidance was made for another plant: {name} had a size of {size:,g}, "
                    f"and has {sizes.get(name, 0):,g}"
                )

    def step(self, time: datetime, measured_kw: Mapping[str, float], state: State) -> Action:
        """What to do in the step that holds `time`.

        `measured_kw` has `demand_kw`, and `<name>_kw` for each PV array, turbine and sheddable
        consumer: what it could give, or would draw. `state` has each genset, store and energy
        contract.
        """
        plant, times = self._plant, self._guidance.times
        ends = times[-1].astimezone(UTC) + timedelta(minutes=plant.step_minutes)
        if time.tzinfo is None or not times[0] <= time.astimezone(UTC) < ends:
            raise ValueError(f"the guidance covers {times[0]} to {ends}, not {time}")
        needed = [
            *((each.name, "is_on") for each in plant.diesel),
            *((each.name, "fraction") for each in plant.stores),
            *((each.name, "delivered_kwh") for each in plant.demand_response.energy),
        ]
        lacking = [(n, key) for n, key in needed if getattr(state.get(n), key, None) is None]
        readings = {column: measured_kw.get(column) for column in self._guidance.columns}
        readings |= {
            f"{n}.fraction": e.fraction for n, e in state.items() if e.fraction is not None
        }
        values, wrong = believed(readings, ranges_of(plant))
        state = {
            name: replace(each, fraction=values.get(f"{name}.fraction"))
            for name, each in self._counted(state).items()
        }
        faults = [*(f"{name} needs {key}" for name, key in lacking), *wrong.values()]
        faults += [f"{name}: {fault}" for name, each in state.items() for fault in each.faults()]
        if faults:
            raise ValueError("; ".join(faults))
        measured = np.array([values[column] for column in self._guidance.columns])
        return self._engine.on([times[self._guidance.step_at(time)]]).act(self, measured, state)[0]

    def state_after(self, time: datetime, state: State, action: Action) -> dict[str, AssetState]:
        """The state a whole step later, for a plant that cannot measure all of it."""
        done = Scripted([time], entries_of(self._plant, [action]))
        unknown_kw = np.zeros(len(self._guidance.columns))
        _, after = self._engine.on([time]).act(done, unknown_kw, self._counted(state))
        return {n: each for n, each in after.items() if n != WHOLE_PLANT and each != AssetState()}

    @cached_property
    def _engine(self) -> Engine:
        return Engine.of(self._plant, self._guidance.times[:1])

    def _counted(self, state: State) -> State:
        """A genset that has run for an unknown time may only just have started."""
        return {
            name: replace(each, hours_in_state=0)
            if name in self._guidance.gensets and each.is_on and each.hours_in_state is None
            else each
            for name, each in state.items()
        }

    def request(self, engine: Engine, state: State) -> Request:
        guidance, plant = self._guidance, engine.plant
        request = engine.request(is_timed=True, switches_per_h=1 / RUN_H)
        orders, timetable = request.orders, Timetable(guidance.times, engine)
        timetable.write_orders(orders, guidance.orders)
        # A genset in none of a step's sets is out, whatever the plant given here says.
        for name, is_listed in zip(guidance.gensets, self._tables.sets.any(axis=1).T, strict=True):
            own, is_out = orders[:, engine.columns[name]], ~is_listed[timetable.step]
            own["is_on"][is_out], own["steps_on"][is_out] = OFF, 1
        later_kwh = {
            name: np.interp(timetable.place, np.arange(len(guidance.times)), own["later_kwh"])
            for name, own in guidance.values.items()
            if "later_kwh" in own
        }
        leave_for_later(engine, orders, later_kwh)
        if plant.is_on_off:
            serve_contracts_plainly(engine, orders)
        orders["worth"] = 0
        for store in plant.stores if len(plant.stores) > 1 else ():
            if aims := guidance.values.get(store.name):
                own = orders[:, engine.columns[store.name]]
                own["aim_kwh"] = store.tank.capacity_kwh * aims["aim_fraction"][timetable.step]
                own["pull"] = AIM_PULL * engine.lanes.buses["diesel_price"][0]
        request = request._replace(tables=self._tables._replace(place=timetable.place))
        if guidance.script and timetable.is_whole:
            return request._replace(script=guidance.script.tables(engine, timetable))
        return request

    @cached_property
    def _tables(self) -> CostTables:
        """Each step's are made as large as the largest, by repeating their last node and set."""
        tables = self._guidance.cost_ahead
        stock_kwh = np.unique(np.concatenate([each.stock_kwh for each in tables]))
        nodes = np.arange(max(2, *(len(each.nodes) for each in tables)))
        sets = np.arange(max(len(each.sets) for each in tables))
        return CostTables(
            stock_kwh=stock_kwh,
            weights=np.array([each.weights for each in tables]),
            nodes=np.array([each.nodes.take(nodes, mode="clip") for each in tables]),
            sets=np.array([each.sets.take(sets, 0, mode="clip") for each in tables]),
            cost=np.array(
                [
                    e.at(stock_kwh).take(nodes, 0, mode="clip").take(sets, 1, mode="clip")
                    for e in tables
                ]
            ),
        )
