"""A plant and a record, set up so that many settings can be tried on them quickly."""

from collections.abc import Sequence
from datetime import datetime
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np

from solver.arrays import Floats, Ints, Mask
from solver.control.fleet import Fleet
from solver.control.inverters import Inverters
from solver.control.ladder import costs_of, standing
from solver.control.loads import Loads
from solver.control.merit import MeritOrder
from solver.control.prices import fully_priced
from solver.control.replay import running_state
from solver.control.stores import Stores
from solver.inputs.panel import Panel, PanelWindow
from solver.inputs.state import AssetState, State
from solver.plant import Plant
from solver.tuning import loop

COST_POINTS = 65
LOST_WEIGHT = 20
"""A search counts lost load this many times over, so that it buys no saving with it."""
HARDER = 1.1
"""Where gensets alone cannot always carry the load, none should be lost at this much more."""


class Trial:
    def __init__(
        self,
        plant: Plant,
        times: Sequence[datetime],
        loads: Loads,
        extra_kw: Floats | float,
        state: State,
        worth: tuple[Floats, Floats],
    ) -> None:
        """`loads` are by row and step. `worth` has stocks, and what each is worth at the end."""
        self.plant, self._worth = fully_priced(plant), worth
        self.fleet, self.stores = Fleet(plant), Stores(plant)
        zone, reserve = ZoneInfo(plant.timezone), plant.reserve
        clocks = (each.astimezone(zone) for each in times)
        self._minutes, slots = np.unique(
            [60 * e.hour + e.minute for e in clocks], return_inverse=True
        )
        self.net_kw = loads.net + extra_kw + plant.standing_kw
        offers = [plant.offers[each.name] for each in plant.renewables]
        renewable = loads.available.sum(axis=-1)
        price = loads.available @ [each.price for each in offers] / np.maximum(renewable, 1e-9)
        needed = np.zeros_like(renewable)
        if reserve:
            needed += reserve.for_load(loads.demand + loads.asked.sum(axis=-1))
            needed += loads.available @ [each.reserve_share for each in offers]
        may_run, may_start, surcharge = self._free(times, slots)
        inverters = Inverters.of(plant, self.stores)
        dc_kw = inverters.sun_kw(loads.available).sum(axis=-1) if inverters else 0 * renewable
        by_step = (
            slots,
            self._store_share(times),
            self._must_fill(times, state),
            may_run,
            may_start,
            surcharge,
        )
        self._record = loop.Record._make(
            map(
                np.ascontiguousarray,
                (self.net_kw, renewable, price, needed, dc_kw, *by_step),
            )
        )
        harder = self.net_kw + (HARDER - 1) * loads.demand
        can_fail = self.stores.devices and (harder > may_run @ self.fleet.max_kw).any()
        self._harder = (
            self._record._replace(net_kw=np.ascontiguousarray(harder)) if can_fail else None
        )
        self._machines, self._start = (
            self._plant_figures(),
            self._state_figures(running_state(plant, state)),
        )
        self._sets, self._holds = cache(self._sets_of), cache(self._minutes_in)

    def costs(self, panel: Panel) -> Floats:
        """By row: net of the energy put by, up to the middle and up to the end."""
        found, floor = self._run(self._record, panel), self._machines.floor_kwh
        lost = found[..., 1] + (self._run(self._harder, panel)[..., 1] if self._harder else 0)
        price = LOST_WEIGHT * max(self.plant.unserved_cost_per_kwh or 0, self._dearest)
        return np.asarray(
            found[..., 0] + price * lost - np.interp(found[..., 2] - floor, *self._worth)
        )

    def running_cost(self, panel: Panel) -> float:
        """The mean over the rows, with no credit for the energy put by."""
        return float(self._run(self._record, panel)[:, 1, 0].mean())

    def lost_kwh(self, panel: Panel) -> float:
        return float(self._run(self._record, panel)[:, 1, 1].sum())

    def _run(self, record: loop.Record, panel: Panel) -> Floats:
        found, count = np.zeros((len(record.net_kw), 2, 3)), len(self.fleet.names)
        usual = panel.model_copy(update={"windows": ()}).at(0)
        conditions = np.tile(np.array(usual, float), (len(self._minutes), 1))
        for window in panel.windows:
            inside = self._holds(window.start, window.end)
            conditions[inside] = panel.at(int(self._minutes[inside.argmax()]))
        sets = self._sets(tuple(each.gensets for each in panel.ladder))
        steps_kw = np.array([(0, 0), *panel.steps_kw, (1e30, 1e30)], float)
        flags = panel.charges, panel.keeps_reserve, float(panel.curtails_up_to_kw)
        scratch = np.zeros(count, bool), np.zeros(count)
        loop.run(
            record, self._machines, sets, conditions, steps_kw, *flags, self._start, *scratch, found
        )
        return found

    def _minutes_in(self, start: str, end: str) -> Mask:
        window = PanelWindow.model_construct(start=start, end=end)
        return np.array([window.holds(each) for each in self._minutes.tolist()])

    def _free(self, times: Sequence[datetime], slots: Ints) -> tuple[Mask, Mask, Floats]:
        """Quiet hours repeat, so without outages each time of day is looked up once."""
        plant, firsts = self.plant, np.unique(slots, return_index=True)[1]
        may_run, may_start = np.ones((2, len(times), len(plant.diesel)), bool)
        for n, genset in enumerate(plant.diesel):
            some = times if genset.outages else [times[each] for each in firsts]
            barred = np.array([genset.is_barred(each, plant) for each in some])
            may_run[:, n] = ~(barred if genset.outages else barred[slots])
            for ahead in range(
                min(max(genset.least_run_steps(plant.step_minutes / 60), 1), len(times))
            ):
                may_start[: len(times) - ahead, n] &= may_run[ahead:, n]
        prices = [[e.surcharge(times[first], plant) for e in plant.diesel] for first in firsts]
        return may_run, may_start, np.array(prices, float)[slots]

    def _must_fill(self, times: Sequence[datetime], state: State) -> Mask:
        """For a day's sheet. Settings for every day are found from no state, and leave it out."""
        found = np.zeros(len(times), bool)
        for store in self.stores.devices:
            if (rule := store.full_charge) and (was := state.get(store.name)):
                forced = (
                    rule.is_forced(store.counted(AssetState(), was, hours), time, self.plant)
                    for time in times
                    for hours in [(time.timestamp() - times[0].timestamp()) / 3600]
                )
                found |= list(forced)
        return found

    def _store_share(self, times: Sequence[datetime]) -> Floats:
        stores, share = self.stores, np.ones(len(times))
        for store, kw in zip(stores.devices, stores.each.discharge_kw, strict=True):
            if store.outages:
                limits = np.array([store.outage_limit(time, self.plant) for time in times])
                share -= (kw - limits).clip(0) / stores.pooled.discharge_kw
        return share

    def _plant_figures(self) -> loop.Machines:
        plant, each, pooled = self.plant, self.stores.each, self.stores.pooled
        reserve, response = plant.reserve, plant.demand_response
        self._dearest = max((e.dearest_kwh for e in plant.diesel), default=0)
        takers = plant.takers
        widths = np.array([each.most_kw - each.least_kw for each in takers], float)
        shares, charge_kw = widths / max(widths.sum(), 1e-9), np.full(2, pooled.charge_kw)
        if any(tank.taper for tank in self.stores.tanks):
            stocks = np.linspace(0, pooled.full_kwh, COST_POINTS)
            charge_kw = self.stores.most_in_kw(stocks, plant.step_minutes / 60)
        figures = (
            plant.step_minutes / 60,
            each.floor_kwh.sum(),
            max(each.full_kwh.sum(), 1e-9),
            pooled.round_trip,
            pooled.discharge_kw,
            self.stores.pooled_inverter_kw if plant.dc_arrays else 1e30,
            reserve.inverter_share if reserve else 1,
            pooled.leak_per_h,
            widths.sum(),
            shares @ [each.price for each in takers],
            shares @ [each.drops_out for each in takers],
            pooled.cost_per_kwh,
            plant.dump_cost_per_kwh or 0,
            (reserve.shortfall_cost_per_kwh or 0) if reserve else 0,
            reserve.duration_h if reserve else 1,
        )
        curtails = response.enabled and response.curtailment_cost_per_kwh is not None
        times = (
            np.array([getattr(e, k) for e in plant.diesel], float)
            for k in ("min_up_h", "min_down_h")
        )
        flags = plant.coordination.renewable_charging_only, curtails
        return loop.Machines._make(
            [*map(float, figures), *flags, charge_kw, self.fleet.start_cost, *times]
        )

    def _state_figures(self, state: State) -> tuple[float, Mask, Floats, int]:
        own = [state[name] for name in self.fleet.names]
        is_on = np.array([bool(each.is_on) for each in own], bool)
        held_h = np.array(
            [1e9 if e.hours_in_state is None else e.hours_in_state for e in own], float
        )
        asked_by = next((e.asked_by for e in own if e.asked_by is not None), 3 * bool(is_on.any()))
        return float(self.stores.levels_kwh(state).sum()), is_on, held_h, int(asked_by)

    def _sets_of(self, ladder: tuple[tuple[str, ...], ...]) -> loop.Sets:
        plant, fleet, base = self.plant, self.fleet, standing(self.plant)
        is_on = np.array(
            [base | np.isin(fleet.names, names) for names in ((), *ladder, fleet.names)]
        )
        least, worthwhile = MeritOrder(plant).span_kw(is_on, (fleet.min_kw, fleet.max_kw))
        most, reserve = is_on @ fleet.max_kw, plant.reserve
        top = most + sum(
            max(each.most_kw, 0) for each in list(plant.offers.values())[len(plant.renewables) :]
        )
        if self._machines.curtails:
            top = np.full(len(top), HARDER * max(self.net_kw.max(), least.max() + 1))
        spare = is_on @ np.array(
            [each.spare_kw(np.array(each.min_kw)) for each in plant.diesel], float
        )
        trip = (is_on * fleet.max_kw).max(axis=1, initial=0) * bool(
            reserve and reserve.largest_unit
        )
        is_enough = is_on.sum(axis=1) >= (reserve.min_gensets_on if reserve else 0)
        cost = np.ascontiguousarray(
            costs_of(plant, is_on, np.linspace(least, top, COST_POINTS, axis=1) - plant.standing_kw)
        )
        return loop.Sets(is_on, is_enough, least, worthwhile, most, trip, spare, top, cost)
