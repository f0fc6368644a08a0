"""The controller: it follows a plan's guidance from the present measurements alone."""

import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from solver.arrays import Floats, Mask
from solver.control.believed import believed, ranges_of, sizes_of
from solver.control.dispatch import Dispatcher
from solver.control.guidance import Guidance
from solver.control.loads import Loads, measured_columns
from solver.control.merit import interpolate
from solver.control.policy import Action
from solver.control.prices import cheapest_diesel_kwh
from solver.control.replay import advance, running_state
from solver.control.situation import Afterwards, Situation
from solver.control.timetable import Timetable
from solver.inputs.state import AssetState, State
from solver.plant import Plant

RUN_H = 3.0
"""A pump's or a fuel cell's switching cost is spread over a run of this length."""
AIM_PULL = 0.1
"""With several stores, a kWh that one lacks for its aim counts for this share of a diesel kWh."""


class Controller:
    """Keeps no memory, so it can start at any step of the guidance."""

    def __init__(self, plant: Plant, guidance: Guidance) -> None:
        self._dispatcher, self._guidance = Dispatcher(plant), guidance
        own = tuple(measured_columns(plant)), tuple(self._dispatcher.fleet.names)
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
        self._timetable = Timetable(guidance.times, plant.step_minutes)
        self._pull = AIM_PULL * cheapest_diesel_kwh(plant)

    def step(self, time: datetime, measured_kw: Mapping[str, float], state: State) -> Action:
        """What to do in the step that holds `time`.

        `measured_kw` has `demand_kw`, and `<name>_kw` for each PV array, turbine and sheddable
        consumer: what it could give, or would draw. `state` has each genset, store and energy
        contract.
        """
        plant, times = self._dispatcher.plant, self._guidance.times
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
        loads = Loads(np.array([values[c] for c in self._guidance.columns]), len(plant.renewables))
        return self.act(times[self._timetable.step(time)], loads, running_state(plant, state))

    def state_after(self, time: datetime, state: State, action: Action) -> dict[str, AssetState]:
        """The state a whole step later, for a plant that cannot measure all of it."""
        plant = self._dispatcher.plant
        after = advance(plant, time, running_state(plant, self._counted(state)), action)
        return {name: each for name, each in after.items() if each != AssetState()}

    def _counted(self, state: State) -> State:
        """A genset that has run for an unknown time may only just have started."""
        return {
            name: replace(each, hours_in_state=0)
            if name in self._guidance.gensets and each.is_on and each.hours_in_state is None
            else each
            for name, each in state.items()
        }

    def act(
        self, time: datetime, loads: Loads, state: State, held: Mapping[str, Floats] | None = None
    ) -> Action:
        """As `step`, for a step's very start and whole inputs. `held` are further orders."""
        guidance, dispatcher = self._guidance, self._dispatcher
        step, script = self._timetable.step(time), guidance.script
        # Within a step of the plan, all that lies ahead is between that of its two ends.
        left, before = self._timetable.share_left(time), max(step - 1, 0)
        later = {n: own["later_kwh"] for n, own in guidance.values.items() if "later_kwh" in own}
        now = Situation(
            time,
            loads,
            state,
            {**(held or {}), **self._orders(time)},
            {name: kwh[step] + left * (kwh[before] - kwh[step]) for name, kwh in later.items()},
            guidance.cost_ahead[step].stock_kwh.tolist()
            if len(dispatcher.stores.devices) == 1
            else (),
        )
        at_end = self._afterwards(step, loads)
        at_start = self._afterwards(before, loads) if left else at_end

        def between(sets: Mask, levels: Floats) -> Floats:
            return left * at_start(sets, levels) + (1 - left) * at_end(sets, levels)

        own = dispatcher.best(
            now, between if left else at_end, switch_share=dispatcher.hours / RUN_H
        )
        if (
            script
            and not held
            and self._timetable.is_whole
            and abs(script.measured_kw[step] - loads.kw).sum() < 8e-5
            and np.allclose(script.before[step], fingerprint(dispatcher.plant, state), 0, 1e-5)
            and not script.actions[step].loses_more(own)
        ):
            return script.actions[step]
        return own

    def _orders(self, time: datetime) -> dict[str, Floats]:
        """A genset in none of a step's sets is out, whatever the plant given here says."""
        guidance = self._guidance
        may_run = guidance.cost_ahead[self._timetable.step(time)].sets.any(axis=0)
        out = {name: np.zeros(1) for name in np.array(guidance.gensets)[~may_run].tolist()}
        return self._timetable.ahead(guidance.orders, time) | out

    def _afterwards(self, step: int, loads: Loads) -> Afterwards:
        table, values = self._guidance.cost_ahead[step], self._guidance.values
        cost, fleet, stores = table.given(loads.kw), self._dispatcher.fleet, self._dispatcher.stores

        def afterwards(sets: Mask, levels: Floats) -> Floats:
            by_set = (fleet.change_cost(sets, table.sets)[..., None] + cost).min(axis=1)
            held = stores.stock_kwh(levels).clip(0, table.stock_kwh[-1])
            ahead = interpolate(held, table.stock_kwh, by_set)
            if len(stores.devices) > 1 and stores.devices[0].name in values:
                aims = [values[each.name]["aim_fraction"][step] for each in stores.devices]
                ahead += self._pull * (stores.each.full_kwh * aims - levels).clip(0).sum(axis=-1)
            return ahead

        return afterwards


def fingerprint(plant: Plant, state: State) -> Floats:
    """What of a state decides the next step."""
    found = []
    for genset in plant.diesel:
        was = state[genset.name]
        least_h = genset.min_up_h if was.is_on else genset.min_down_h
        held_h = least_h if was.hours_in_state is None else min(was.hours_in_state, least_h)
        found += [float(bool(was.is_on)), held_h, (was.power_kw or 0) * bool(genset.ramp_kw_per_h)]
    for store in plant.stores:
        was, tank = state[store.name], store.tank
        found += [
            (was.fraction or 0) * tank.capacity,
            (was.power_kw or 0) * bool(tank.charger.ramp_kw_per_h),
        ]
    return np.array(
        found + [state[each.name].delivered_kwh or 0 for each in plant.demand_response.energy]
    )
