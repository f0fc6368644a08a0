"""Runs designs on the measured days: quickly and unchecked, or as `simulate` does and verified."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from solver.engine.calendar import Clock
from solver.engine.engine import Engine
from solver.engine.loads import Loads, measured_columns
from solver.engine.replay import Trace
from solver.engine.structs import Entry
from solver.inputs.state import State
from solver.policies.rules import Rule, Setting
from tasks.past.measured import MeasuredDay, joined
from tasks.site.model import Site
from tasks.size.designs import Design, Designs
from tasks.size.year import Steps
from tasks.tune.days import judged_stretches

_STRETCH_DAYS = 31
"""The most days in one verified trace, which may have a step for each minute."""


class Bench:
    """It carries all its data, so that a worker needs no disk."""

    def __init__(self, designs: Designs, days: Sequence[MeasuredDay]) -> None:
        self.designs, self.days = designs, [each for each in days if each.fine]
        self.judged = judged_stretches(self.days)
        self.demand_kw = [day.fine.values["demand_kw"][0] for day in self.days if day.fine]
        """By day and step."""
        self._steps: dict[int, tuple[Clock, Loads]] = {}

    def scaled(self, day: MeasuredDay, design: Design, demand: float = 1) -> MeasuredDay:
        """As that design's meters would have read, at so many times the demand."""
        assert day.actual and day.fine
        scales = {f"{name}_kw": each for name, each in self.designs.scales(design).items()}
        scales["demand_kw"] = demand
        return replace(day, actual=day.actual.scaled(scales), fine=day.fine.scaled(scales))

    def loads(self, design: Design, plant: Site) -> Loads:
        """On the steps of `plant`, which is that design's."""
        every, scales = measured_columns(self.designs.whole), self.designs.scales(design)
        own = measured_columns(plant)
        kw = self._on(plant.step_minutes)[1].kw.take([every.index(each) for each in own], axis=-1)
        kw *= [scales.get(each.removesuffix("_kw"), 1) for each in own]
        return Loads(kw, len(plant.renewables))

    def _on(self, minutes: int) -> tuple[Clock, Loads]:
        """Of the site with every candidate. A design's PV and wind are multiples of these."""
        if minutes not in self._steps:
            whole, record = self.designs.whole.without_outages(), joined(self.days)
            assert record
            plant, record = whole.run_every(minutes), record.every(minutes, whole.acting_minutes)
            self._steps[minutes] = Clock.of(plant, record.times), Loads.of(plant, record)
        return self._steps[minutes]

    def runs(
        self, plant: Site, loads: Loads, ways: Iterable[tuple[Setting, float]]
    ) -> Iterator[Steps]:
        """Unverified, for each setting and multiple of demand. Each overwrites the one before."""
        engine, today_kw = Engine(plant, self._on(plant.step_minutes)[0]), loads.demand.copy()
        entries = Entry.blank(*loads.demand.shape, len(engine.columns))
        for setting, demand in ways:
            loads.demand[:] = demand * today_kw
            request = Rule(setting).request(engine, {})
            engine.run(engine.start({}), request, loads.kw, slice(None), entries)
            yield entries[0], loads.demand[0]

    def verified(
        self, design: Design, plant: Site, setting: Setting, demand: float
    ) -> Iterator[Steps]:
        """One run, in parts. Raises `PlanRejected`."""
        rule, days = Rule(setting), [self.scaled(day, design, demand) for day in self.days]
        state: State = {}
        for record in filter(None, map(joined, _stretches(days))):
            trace = Trace(plant, record, state, policies=[rule]).follow(rule)
            if trace.outcome.plan:
                state = trace.end
                yield trace.entries[0], trace.loads.demand[0]


def _stretches(days: Sequence[MeasuredDay]) -> Iterator[list[MeasuredDay]]:
    """Of days that follow on."""
    for _, run in groupby(enumerate(days), lambda e: e[1].date.toordinal() - e[0]):
        own = [day for _, day in run]
        yield from (own[n : n + _STRETCH_DAYS] for n in range(0, len(own), _STRETCH_DAYS))
