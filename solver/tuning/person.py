"""The search for rules that a person can follow from the plant's displays."""

import math
from collections.abc import Iterator
from itertools import product

from solver.inputs.panel import Panel
from solver.policies.ladder import readable
from solver.policies.rules import can_cycle_charge
from solver.tuning.by_ladder import LadderDescent
from solver.tuning.descent import Change, Changes

COVERS_H = (
    *((0.5, 1), (0.5, 2), (1, 2), (1, 3), (1, 5), (1.5, 3), (2, 3), (2, 4)),
    *((2, 6), (3, 5), (3, 8), (4, 6), (4, 12), (6, 9), (6, 18), (9, 12)),
)
"""The hours of cover at which to start or step up, and to stop or step down."""
FIRST_COVER = 0.3
"""The search begins near this share of the time for which full stores carry the mean load."""
IDLE_SHARES = (0.1, 0.2, 0.3, 0.45, 0.6)
"""Of the smallest set's rating."""
NEGLIGIBLE = 0.001
"""A change that saves less than this share is more likely luck, and is not worth a line."""

_NO_LEVELS: Change = {"start_below_fraction": None, "stop_above_fraction": None, "windows": ()}


class ForAPerson(LadderDescent):
    least_step = NEGLIGIBLE

    def plainest(self) -> Iterator[Panel]:
        panel, may_charge = self.with_a_ladder(), can_cycle_charge(self.plant)
        lasts_h = self.trial.stock.usable_kwh.sum() / max(self.trial.load_kw.mean(), 1e-9)
        hours = min(
            COVERS_H, key=lambda each: abs(math.sqrt(math.prod(each)) - FIRST_COVER * lasts_h)
        )
        own = self._cover(*hours) | self._help(*hours) if self.levels else {}
        for charges in [True] if self.plant.is_on_off else sorted({False, may_charge}):
            yield panel.model_copy(update=own | {"charges": charges})

    def basics(self) -> list[Changes]:
        ladder: list[Changes] = [self.backstops, *self.ladder_changes()]
        if not self.levels:
            return ladder
        rest = [self._covers, self._helps, self._idling, self.level_pairs, self._discharging]
        return [self._covers_and_helps, *ladder, *rest]

    def extras(self) -> list[list[Changes]]:
        return [self.window()] if self.levels else []

    def best(self) -> Panel:
        panel = super().best()
        lines = ({key: None} for key in ("idle_below_kw", "discharges_above_fraction"))
        for without in (_NO_LEVELS, *lines, self._help(), self._cover()):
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
        yield self.after(found, self.window())

    def _cover(self, start_h: float | None = None, stop_h: float | None = None) -> Change:
        return {"start_below_cover_h": start_h, "stop_above_cover_h": stop_h}

    def _help(self, up_h: float | None = None, down_h: float | None = None) -> Change:
        return {"help_h": up_h, "down_help_h": down_h} if len(self.sets) > 1 else {}

    def _covers_and_helps(self, _: Panel) -> Iterator[Change]:
        return (self._cover(*each) | self._help(*each) for each in COVERS_H)

    def _covers(self, _: Panel) -> Iterator[Change]:
        return (self._cover(*each) for each in (*COVERS_H, ()))

    def _helps(self, _: Panel) -> Iterator[Change]:
        return (self._help(*each) for each in (*COVERS_H, ()))

    def _idling(self, _: Panel) -> Iterator[Change]:
        yield {"idle_below_kw": None}
        for share, (_names, rating_kw) in product(IDLE_SHARES, self.sets[:1]):
            yield {"idle_below_kw": readable(share * rating_kw)}

    def _discharging(self, panel: Panel) -> Iterator[Change]:
        for level in () if panel.charges else (None, *self.levels[:-1]):
            yield {"discharges_above_fraction": level}
