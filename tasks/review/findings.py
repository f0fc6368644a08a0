"""What a review finds wrong, each with its evidence and what it cost over the period."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from solver.arrays import Mask
from tasks.past.metered import Metered
from tasks.past.seen_levels import seen_levels
from tasks.past.tank import TankEvent
from tasks.review.avoidable import Replays
from tasks.review.missing_fuel import by_the_dips, by_the_log
from tasks.review.wear import capacity_kept, pv_yield_kept
from tasks.site.fuel_unit import fuel_unit
from tasks.store.records import Row

PV_FALLEN, CAPACITY_FALLEN = 0.91, 0.88
"""Clouds and meters explain what lies above these shares."""


def finding(code: str, text: str, worth: float | None = None) -> Row:
    return {"code": code, "text": text, "worth": worth}


class Inquiry:
    """`unchecked` gains what could not be looked into, with what that needs."""

    def __init__(self, metered: Metered, first: date, replays: Replays | None) -> None:
        self._metered, self._site, self._first = metered, metered.site, first
        self._replays, self.unchecked = replays, list[str]()
        self._steps: Mask = metered.dates >= first

    def findings(self, tank: Sequence[TankEvent]) -> list[Row]:
        return [*self._fuel(tank), *self._pv(), *self._panel(), *self._batteries()]

    def _fuel(self, tank: Sequence[TankEvent]) -> Iterator[Row]:
        site, unit = self._site, fuel_unit({"fuel_unit": self._site.fuel_unit})
        logged = by_the_log(self._metered.days, self._first)
        found = [*filter(None, (logged, by_the_dips(self._metered, tank, self._first)))]
        if site.diesel and not found:
            has_both = "expected_fuel_l" in self._metered.days
            also = "" if has_both else "fuel curves, the gensets' meters, and "
            self.unchecked.append(
                f"To check for missing fuel, give {also}a week of measured.daily_litres or of "
                "fuel_tank readings."
            )
        if not (clear := [each for each in found if each.is_clear]):
            return
        excess = max(clear)
        over, expected = (f"{e / unit.litres:,.0f} {unit.word}" for e in excess[:2])
        began = f", and it began by {excess.since}" if excess.since < self._first else ""
        text = (
            f"Since {max(excess.since, self._first)}, the {excess.source} shows {over} more than "
            f"the {expected} expected from the gensets' meters. That is "
            f"{excess.litres / excess.expected_l:.0%} more{began}. "
            if excess.expected_l
            else f"The {excess.source} shows {over} used, but the gensets' meters show no running. "
        )
        text += "Look for theft, a leak, a meter that reads low, or a wrong fuel curve."
        if self._metered.logs.output and len(site.diesel) > 1:
            text += (
                " With one meter for all gensets, the cause may also be that too many were running."
            )
        price = site.fuel_price_per_l
        yield finding("fuel_unexplained", text, price and price * excess.litres)

    def _pv(self) -> Iterator[Row]:
        for array in self._site.pv:
            if (kept := pv_yield_kept(self._metered, array.name, self._first)) is None:
                self.unchecked.append(
                    f"To check the yield of {array.name}, give its meter data for the previous "
                    "three weeks, with some hours when it was not curtailed. Without latitude and "
                    "longitude, two months are needed."
                )
            elif kept < PV_FALLEN:
                text = (
                    f"Under a clear sky, {array.name} produced at least {1 - kept:.0%} less in "
                    f"the last two weeks than in the three weeks before {self._first}, allowing "
                    "for season and curtailment. Look for dirt, shade or a failed string."
                )
                own, mended = self._replays, {f"{array.name}_kw": 1 / max(kept, 0.1)}
                worth = own.cost(own.best) - own.cost(own.best, None, **mended) if own else None
                yield finding("pv_yield_fallen", text, worth)

    def _panel(self) -> Iterator[Row]:
        stated = self._site.controller
        if not (stated and stated.start_below_fraction is not None):
            return
        if (seen := seen_levels(self._metered, self._steps)) is None:
            self.unchecked.append(
                "To check the controller's settings, give the gensets' meters and measured.levels "
                "for the site's one battery. The data must show four genset runs, most with the "
                "same start and stop state of charge."
            )
            return
        pairs = [stated.conditions(each)[:2] for each in (None, *stated.windows)]
        errors = np.abs(np.subtract(pairs, (seen.start, seen.stop))).min(axis=0)
        if (errors <= seen.within).all():
            return
        text = (
            f"Over {seen.runs} runs the genset usually started at {seen.start:.0%} and stopped at "
            f"{seen.stop:.0%} state of charge. The site file says {pairs[0][0]:.0%} and "
            f"{pairs[0][1]:.0%}. Set the controller to match, or correct `controller`."
        )
        own = self._replays
        worth = own.cost(own.under(seen.on(stated))) - own.cost(own.under(stated)) if own else None
        yield finding("panel_levels_differ", text, worth)

    def _batteries(self) -> Iterator[Row]:
        for battery in self._site.battery:
            if (found := capacity_kept(self._metered, battery, self._steps)) is None:
                self.unchecked.append(
                    f"To check the capacity of {battery.name}, give measured.levels and a meter "
                    "on every source and load. It must be the only storage, and must have carried "
                    "the load alone four times."
                )
            elif (kept := found[0]) < CAPACITY_FALLEN:
                kwh = kept * battery.capacity_kwh
                text = (
                    f"{battery.name} holds about {kwh:,.0f} kWh, which is {kept:.0%} of its "
                    f"capacity_kwh. This is estimated from {found[1]} periods when it carried the "
                    "load alone. Test it, and correct capacity_kwh. An unmetered load would give "
                    "the same result."
                )
                yield finding("battery_capacity_low", text, self._cost_of_holding_only(kwh))

    def _cost_of_holding_only(self, kwh: float) -> float | None:
        if not (own := self._replays):
            return None
        worn = self._site.with_devices(
            lambda e: {"capacity_kwh": kwh} if e.kind == "battery" else {}
        )
        return own.cost(own.best, worn) - own.cost(own.best)
