"""The search for rules that a person can follow from the plant's displays."""

from collections.abc import Iterator
from itertools import product

from solver.inputs.panel import Panel
from solver.policies.ladder import readable
from solver.policies.rules import can_cycle_charge
from solver.tuning.by_ladder import LadderDescent
from solver.tuning.descent import Change, Changes

COVER_H = (0.5, 1, 1.5, 2, 3, 4, 6, 9, 12, 18)
HELP_H = (1, 2, 3, 5, 8, 12, 24)
IDLE_SHARES = (0.1, 0.2, 0.3, 0.45, 0.6)
"""Of the smallest set's rating."""
NEGLIGIBLE = 0.001
"""A line of the sheet that saves less than this share is left off it."""

_NO_LEVELS: Change = {"start_below_fraction": None, "stop_above_fraction": None, "windows": ()}
_NO_COVER: Change = {"start_below_cover_h": None, "stop_above_cover_h": None}


class ForAPerson(LadderDescent):
    def plainest(self) -> Iterator[Panel]:
        panel = self.with_a_ladder()
        if self.levels:
            panel = panel.model_copy(update=self._cover(1, 3) | {"help_h": 5})
        for charges in (
            [True] if self.plant.is_on_off else sorted({False, can_cycle_charge(self.plant)})
        ):
            yield panel.model_copy(update={"charges": charges})

    def basics(self) -> list[Changes]:
        stores = [self._covers, self._help, self._idling, self.level_pairs, self._discharging]
        return [*(stores if self.levels else []), self.loadings, self.fewer_rungs, self.backstops]

    def extras(self) -> list[list[Changes]]:
        return [self.window()] if self.levels else []

    def best(self) -> Panel:
        panel = super().best()
        lines = ({key: None} for key in ("idle_below_kw", "help_h", "discharges_above_fraction"))
        for without in (_NO_LEVELS, *lines, _NO_COVER):
            shorter = panel.model_copy(update=without)
            before, after = self.trial.costs([panel, shorter])[..., 1].sum(axis=1)
            panel = shorter if after <= before + NEGLIGIBLE * abs(before) else panel
        return panel

    def departures(self, panel: Panel) -> Iterator[Panel]:
        """For the draws of one day, the smallest change first. The ladder stays."""
        if not self.levels:
            return
        plain = {"windows": (), "discharges_above_fraction": None}
        starts = [panel.model_copy(update=plain | {"charges": e.charges}) for e in self.plainest()]
        changes = [self._covers, self.level_pairs]
        yield (found := self.cheapest([self.after(each, changes) for each in (panel, *starts)]))
        yield self.after(found, self.extras()[0])

    def _cover(self, start_h: float, stop_h: float) -> Change:
        return {"start_below_cover_h": start_h, "stop_above_cover_h": stop_h}

    def _covers(self, panel: Panel) -> Iterator[Change]:
        """Those with the same start or stop, and a coarse grid of the rest."""
        now = panel.start_below_cover_h, panel.stop_above_cover_h
        yield _NO_COVER
        for (low, start_h), (high, stop_h) in product(enumerate(COVER_H[:-3]), enumerate(COVER_H)):
            if stop_h > start_h and (start_h == now[0] or stop_h == now[1] or high - low in (1, 3)):
                yield self._cover(start_h, stop_h)

    def _help(self, panel: Panel) -> Iterator[Change]:
        return ({"help_h": each} for each in (None, *HELP_H) if len(panel.ladder) > 1)

    def _idling(self, _: Panel) -> Iterator[Change]:
        yield {"idle_below_kw": None}
        for share, (_names, rating_kw) in product(IDLE_SHARES, self.sets[:1]):
            yield {"idle_below_kw": readable(share * rating_kw)}

    def _discharging(self, panel: Panel) -> Iterator[Change]:
        for level in () if panel.charges else (None, *self.levels[:-1]):
            yield {"discharges_above_fraction": level}
