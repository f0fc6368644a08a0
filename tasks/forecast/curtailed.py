"""PV and wind that were turned down, and what they could have given.

An off-grid array is held down to the load once the stores are full. Its meter then shows less than
was there to be had. Arrays here are on one even grid of steps, with NaN where nothing is known.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Ints, Mask

FULL = 0.97
TOLERANCE = 0.04
"""Output that is within this share of the load follows it."""
LOSSES = np.arange(0.96, 1.2, 0.02)
"""What a meter on the array shows for each kW of the load that it serves."""
LEAST_DAYS = 3
BLOCK_DAYS, DAYS_BEFORE = 7, 14
TAPERED = 0.85
"""Steps that give under this share of the sun's curve, all told, were not free."""
HAZE = 1.2
"""Low sun loses more on its way, so output goes as the cosine of incidence to this power."""


@dataclass(frozen=True, eq=False)
class MeteredBus:
    renewable_kw: Floats
    """Of all PV and wind meters."""
    load_kw: Floats
    switched_kw: Sequence[float]
    """Loads that the load's meter leaves out."""
    charge_kw: float
    """The most that the stores can take."""
    per_hour: int

    def at_full_stores(self, is_full: Mask) -> Mask:
        """Output far above the load had somewhere to go, and output below it was all wanted."""
        most = 1.3 * (self.load_kw + sum(self.switched_kw))
        return is_full & (self.renewable_kw > 0.9 * self.load_kw) & (self.renewable_kw < most)

    def following_the_load(self) -> Mask:
        """Only if that is far commoner than output just above or below the load."""
        offsets = {0.0, sum(self.switched_kw), *self.switched_kw}
        hours = [self._runs(self._near(each, offsets)).sum() for each in LOSSES]
        loss = LOSSES[np.argmax(hours)]
        chance = max(self._runs(self._near(each * loss, offsets)).sum() for each in (0.7, 1.45))
        if max(hours) < max(4 * chance, 2 * LEAST_DAYS * self.per_hour):
            return np.zeros(len(self.load_kw), bool)
        # Before they are full, the stores may have been taking all that they can.
        at_limit = self._runs(self._near(loss, {self.charge_kw + each for each in offsets}))
        return np.asarray(self._near(loss, offsets) | at_limit)

    def _near(self, loss: float, offsets: set[float]) -> Mask:
        gaps = [abs(self.renewable_kw / loss - self.load_kw - each) for each in offsets]
        is_near = np.min(gaps, axis=0) < TOLERANCE * self.load_kw
        # Two meters never quite agree, and one odd reading in an hour ends no run.
        if self.per_hour >= 4:
            is_near[1:-1] |= is_near[:-2] & is_near[2:]
        return np.asarray(is_near)

    def _runs(self, steps: Mask) -> Mask:
        """Those that last an hour, and two steps."""
        least = np.ones(max(self.per_hour, 2))
        return np.convolve(np.convolve(steps, least, "valid") == len(least), least) > 0


def with_tapers(kw: Floats, spare_kw: Floats, is_held: Mask, days: Ints) -> Mask:
    """A charge that tapers holds the array down for hours before the battery is full.

    The tables are those of `sun_available`. While the sun rises, a free array's spare power rises
    too. So the steps since that stopped are held, if the rest of the day shows more sun in them.
    """
    spare_kw = np.nan_to_num(spare_kw)
    has_peaked = (spare_kw >= 0.9 * spare_kw.max(axis=1, keepdims=True)).cumsum(axis=1) > 0
    is_held_later = is_held[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
    is_suspect = has_peaked & is_held_later & ~is_held & (spare_kw > 0)
    available = sun_available(kw, is_held | is_suspect, days)
    is_tapered = np.nansum(kw[is_suspect]) < TAPERED * np.nansum(available[is_suspect])
    return is_held | is_suspect if is_tapered else is_held


def with_onsets(is_held: Mask) -> Mask:
    """The step in which the stores filled was held down for a part of its length."""
    return np.asarray(is_held | np.append(is_held[1:], False))


def wind_available(kw: Floats, is_held: Mask) -> Floats:
    """A line between the free readings on either side, which errs on the low side."""
    free = np.flatnonzero(~is_held & ~np.isnan(kw))
    line = np.interp(np.arange(len(kw)), free, kw[free]) if len(free) else kw
    return np.where(is_held, np.maximum(kw, line), kw)


def sun_available(kw: Floats, is_held: Mask, days: Ints) -> Floats:
    """Tables with a row for each of `days`, as ordinals, and a column for each time of day.

    Each week's curve is fitted with the two weeks before it, so that it follows the season.
    """
    found = kw.copy()
    for block in np.unique(days[is_held.any(axis=1)] // BLOCK_DAYS):
        last = np.searchsorted(days, (block + 1) * BLOCK_DAYS)
        near = slice(max(last - BLOCK_DAYS - DAYS_BEFORE, 0), last)
        own = is_held[near] & (days[near, None] // BLOCK_DAYS == block)
        found[near][own] = np.fmax(kw[near], _fitted_sun(kw[near], is_held[near]))[own]
    return np.where(np.isnan(kw), np.nan, found)


def _fitted_sun(kw: Floats, is_held: Mask) -> Floats:
    """Each day's brightness, times one curve through the free steps.

    On any fixed plane the cosine of incidence is a + b cos(hour) + c sin(hour), so the morning and
    the late afternoon tell the curve at noon, with no need of the site's position.
    """
    hours = 2 * np.pi * np.arange(kw.shape[1]) / kw.shape[1]
    waves = np.column_stack([np.ones_like(hours), np.cos(hours), np.sin(hours)])
    seen = np.nan_to_num(kw).clip(0) ** (1 / HAZE)
    usual = seen.mean(axis=0)
    is_free, lit = ~is_held & ~np.isnan(kw), np.flatnonzero(usual > 0.01 * usual.max())
    # Dawn and dusk are hazy. They count only where a large array has no other free afternoon.
    is_bright = usual > 0.15 * usual.max()
    dusk = lit[len(lit) * 2 // 3 :]
    is_one_sided = (is_free & is_bright)[:, dusk].sum() < len(kw) / 2
    is_free &= usual > 0.01 * usual.max() if is_one_sided else is_bright
    brightness, curve = np.ones(len(kw)), usual
    for _ in range(8):
        row, column = np.nonzero(is_free)
        terms = brightness[row, None] * waves[column]
        curve = (waves @ np.linalg.lstsq(terms, seen[row, column], rcond=None)[0]).clip(0)
        # A day with few free steps is taken to be like the others.
        prior = 0.02 * (curve**2).sum() + 1e-9
        brightness = ((is_free * seen) @ curve + prior) / (is_free @ curve**2 + prior)
        brightness /= max(brightness.mean(), 1e-9)
    return np.asarray((brightness[:, None] * curve) ** HAZE)
