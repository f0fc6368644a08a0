"""The search for a controller that only starts and stops: a Victron GX, or any such relay."""

from collections.abc import Iterator
from functools import cached_property
from itertools import product

import numpy as np

from solver.inputs.panel import Panel
from solver.inputs.time_windows import minutes_of
from solver.policies.ladder import readable
from solver.policies.makes import MOST_W
from solver.policies.rules import SET_POINTS
from solver.tuning.by_ladder import LadderDescent
from solver.tuning.descent import Change, Changes, window_of
from solver.tuning.trial import HARDER


class ForARelay(LadderDescent):
    """The settings themselves keep the quiet hours and spare the inverter, as a Victron's must."""

    def plainest(self) -> Iterator[Panel]:
        panel, is_victron = self.with_a_ladder(), self.follower.follower == "victron"
        own: Change = self.pair(self.levels[0]) if self.levels else {}
        if is_victron:
            own |= {"starts_on_overload": True, "keeps_reserve": False}
        if len(self.plant.diesel) == 1:
            own["ladder"] = ()
        if self.levels and self._needs_load_start:
            own |= self._load_pair(self._highest_kw)
        if self._quiet:
            own["windows"] = (window_of(*self._quiet, self.pair(self.levels[0])),)
        yield self._quiet_loads(panel.model_copy(update=own))

    def textbook(self) -> dict[str, list[Panel]]:
        """The textbook rules, as near as this controller can hold them."""
        (panel,) = self.plainest()
        stops = (round(self.floor + (1 - self.floor) * each, 2) for each in SET_POINTS[1:])
        charging = [
            panel.model_copy(update=self.pair(low, e)) for e in stops for low in self.levels[:1]
        ]
        return {"load_following": [panel]} | ({"cycle_charging": charging} if charging else {})

    def basics(self) -> list[Changes]:
        own: list[Changes] = [
            self.level_pairs,
            *[self._quiet_windows] * bool(self._quiet),
            self.run_times,
        ]
        own += [self._load_pairs] * self._needs_load_start
        is_victron = self.follower.follower == "victron"
        return own if is_victron else [*own, *self.ladder_changes(), self.backstops]

    def extras(self) -> list[list[Changes]]:
        if not self.levels:
            return []
        found: list[list[Changes]] = [[self._load_pairs, self.level_pairs]]
        if self.follower.follower == "victron" and self.plant.renewables:
            # It holds only if the site file is right about which PV is on the AC side.
            found.append([self._by_inverter_output, self.level_pairs])
        return found if self._quiet else [*found, self.window()]

    @cached_property
    def _rated_kw(self) -> float:
        tanks = (each.tank for each in self.plant.stores)
        return sum(e.inverter_kw if e.inverter_kw < np.inf else e.discharger.max_kw for e in tanks)

    @cached_property
    def _highest_kw(self) -> float:
        return readable(min(self.margins.loading_fraction * self._rated_kw, MOST_W / 1000))

    @cached_property
    def _needs_load_start(self) -> bool:
        switched_kw = sum(each.power_kw for each in self.plant.demand_response.switched)
        most_kw = HARDER * self.trial.inverter_kw.max() + switched_kw
        return bool(self.levels and most_kw > self._rated_kw)

    def _load_pair(self, start_kw: float, gap: float = 0) -> Change:
        stop_kw = readable(start_kw * (1 - self.margins.load_band_fraction - gap))
        return {"start_above_kw": start_kw, "stop_below_kw": stop_kw}

    def _load_pairs(self, panel: Panel) -> Iterator[Change]:
        trial = self.trial
        seen = {
            "net": trial.net_kw,
            "consumption": trial.load_kw,
            "inverter_output": trial.inverter_kw,
        }
        load_kw = seen[panel.load_measurement][trial.net_kw > 0]
        usual = np.quantile(load_kw, np.linspace(0.3, 0.98, 8)) if len(load_kw) else ()
        starts = {min(readable(each), self._highest_kw) for each in (*usual, self._highest_kw)}
        for start_kw, gap in product(sorted(starts - {0}, reverse=True), (0, 0.15, 0.3)):
            changed = self._quiet_loads(panel.model_copy(update=self._load_pair(start_kw, gap)))
            yield dict(changed)

    def _by_inverter_output(self, panel: Panel) -> Iterator[Change]:
        return self._load_pairs(panel.model_copy(update={"load_measurement": "inverter_output"}))

    @cached_property
    def _quiet(self) -> tuple[int, int] | None:
        """The longest of the quiet hours, in minutes from the midnight before they begin."""
        windows = (each for genset in self.plant.diesel for each in genset.quiet_hours)
        spans = [(minutes_of(each.start), minutes_of(each.end)) for each in windows]
        spans = [(start, end + 1440 * (end <= start)) for start, end in spans]
        spans = [(start, end) for start, end in spans if end - start < 1440 and self.levels]
        return max(spans, key=lambda span: span[1] - span[0], default=None)

    def _quiet_loads(self, panel: Panel) -> Panel:
        """In quiet hours, only a load that the inverter could not carry starts the genset."""
        if not (self._quiet and panel.start_above_kw):
            return panel
        window = panel.windows[0].model_copy(update=self._load_pair(self._highest_kw))
        return panel.model_copy(update={"windows": (window,)})

    def _quiet_windows(self, panel: Panel) -> Iterator[Change]:
        """A window that reaches into the day leaves high levels to the hours before the night."""
        assert self._quiet
        (start, end), low = self._quiet, self.pair(self.levels[0])
        starts = (each for each in self.levels[2::2] if each + self.margins.band_fraction <= 1)
        pairs = [{}, *map(self.pair, starts)]
        for earlier, later, pair in product((0, 60), range(0, 1440, 120), pairs):
            if end + later - start + earlier < 1440:
                window = window_of(start - earlier, end + later, low)
                yield dict(
                    self._quiet_loads(panel.model_copy(update=pair | {"windows": (window,)}))
                )
