"""What a stored kWh is worth in each step of each scenario, and a switched load's kWh in each day.

These are the duals of a relaxation in which each step may mix its sets of orders and starts are
free. A solver would take seconds over them. They need not be exact, so Newton's method climbs a
blurred dual instead, and the blur shrinks as it goes.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.linalg import solveh_banded

from solver.arrays import Floats, Ints
from solver.dynamic.relaxed import Prices, Relaxed, at_worth, weighted

SIZES = 20
"""Of a large fleet's sets, only the cheapest of about each size takes part."""
BLURS = (0.1, 0.03, 0.01, 0.003, 0.001)
"""As shares of the cost of a step on diesel."""
MOST_STEPS = 8
DAMPING = 0.01


def fit_prices(plant: Relaxed, prices: Prices) -> Prices:
    """It starts from `prices`, and leaves the weights and the contracts' prices as they are."""
    dual, step_cost = _Dual(plant, prices), plant.busbar.step_cost
    point = np.append(prices.worth, np.zeros(len(dual.shared)))
    # Rounding can spoil the curvature where sizes are extreme. The prices so far still serve.
    with suppress(np.linalg.LinAlgError):
        for blur in BLURS:
            point = _climbed(dual, point, blur * step_cost, step_cost)
    worth, quotas = point[: prices.worth.size].reshape(prices.worth.shape), prices.quotas.copy()
    quotas[dual.shared] += point[prices.worth.size :, None]
    return replace(prices, worth=worth, quotas=quotas)


def _climbed(dual: "_Dual", point: Floats, blur: float, step_cost: float) -> Floats:
    here = dual.at(point, blur)
    for _ in range(MOST_STEPS if np.isfinite(here) else 0):
        move, gain = dual.newton_step(blur, step_cost)
        for length in 3.0 ** -np.arange(9):
            if (there := dual.at(point + length * move, blur)) >= here + 0.1 * length * gain:
                break
        else:
            break
        point, here = point + length * move, there
        if gain < blur:
            break
    return point


def _likely_commitments(plant: Relaxed) -> Ints:
    """By step, as many for each. Some may not be allowed in their step."""
    units, kw, cost = plant.units, plant.busbar.full_kw, plant.busbar.full_cost
    is_between = units.rules.is_graded & (units.sets > 0) & (units.sets < units.sets[-1])
    whole = np.flatnonzero(~is_between.any(axis=1))
    sets, is_allowed = units.running(units.sets[whole]), units.is_allowed[:, whole]
    if len(sets) <= SIZES:
        return np.tile(whole, (len(is_allowed), 1))
    size = (SIZES * (sets @ kw / (sets[-1] @ kw)) ** 0.7).round()
    # Beyond the last two loads, only the number that are on is told apart.
    loads = sets[:, kw == 0][:, ::-1]
    group = size + (SIZES + 1) * (loads @ 2 ** np.arange(loads.shape[1]).clip(max=2))
    dearness = sets @ cost / np.maximum(sets @ kw, 1e-9)
    chosen = []
    for each in np.unique(group):
        commitments = np.flatnonzero(group == each)
        chosen.append(
            commitments[
                np.where(is_allowed[:, commitments], dearness[commitments], np.inf).argmin(1)
            ]
        )
    return np.asarray(whole[np.transpose(chosen)])


class _Dual:
    def __init__(self, plant: Relaxed, prices: Prices) -> None:
        commitments, quotas = _likely_commitments(plant), plant.busbar.quotas
        self._stock, self._shape = plant.stock, (*commitments.shape, len(prices.weight))
        # A scenario with no weight would leave its prices free.
        self._weight = np.maximum(prices.weight, 1e-6)
        self._step_of = np.arange(len(commitments)).repeat(commitments.shape[1])
        self._steps = plant.steps(self._step_of, commitments.ravel(), prices)
        self._is_allowed = np.take_along_axis(plant.units.is_allowed, commitments, axis=1)
        # The grades of the first step may bar all that take part here.
        self._is_allowed[0] |= not self._is_allowed[0].any()
        self.shared = [number for number, each in enumerate(quotas) if each.is_shared]
        self._owed = np.array([quotas[number].kwh for number in self.shared])
        self._served = np.zeros((*commitments.shape, len(self.shared)))
        for column, number in enumerate(self.shared):
            kind, kwh = plant.busbar.switched_kwh(quotas[number].asset)
            day = quotas[number].day
            self._served[day, :, column] = kwh * plant.units.sets[commitments[day], kind]

    def at(self, point: Floats, blur: float) -> float:
        """The blurred dual. It keeps what `newton_step` needs."""
        (count, _, rows), stock = self._shape, self._stock
        worth, more = point[: count * rows].reshape(count, rows), point[count * rows :]
        found = at_worth(self._steps, self._step_of, worth, blur)
        least, self._change, self._spread = found.reshape(3, *self._shape)
        cost = np.where(self._is_allowed, weighted(least, self._weight), np.inf)
        cost -= self._served @ more
        if not np.isfinite(cost.min(axis=1)).all():
            return -np.inf
        by_step, self._share = _blurred_least(cost, blur)
        by_end, self._end_share = _blurred_least(
            stock.end_cost + worth[-1, :, None] * stock.end_kwh, blur
        )
        self._rise = stock.room_kwh * np.diff(worth, axis=0)
        held = -(self._rise + np.hypot(self._rise, 2 * blur)).sum(axis=0) / 2
        carrying = held + by_end - worth[0] * stock.first_kwh
        return float(by_step.sum() + self._weight @ carrying + self._owed @ more)

    def newton_step(self, blur: float, step_cost: float) -> tuple[Floats, float]:
        """From the last point that was valued: the move, and the slope along it.

        A step's worths are tied to each other by its choice of set, and to the next step's by the
        stock, so the curvature is banded. The switched loads' prices add a border to it.
        """
        (count, _, rows), stock, share, weight = self._shape, self._stock, self._share, self._weight
        flows = np.concatenate([weight * self._change, self._served], axis=-1)
        mean = np.einsum("tk,tks->ts", share, flows)
        apart = flows - mean[:, None]
        curvature = (apart * share[..., None]).swapaxes(1, 2) @ apart / blur
        span = np.hypot(self._rise, 2 * blur)
        last = (self._end_share * stock.end_kwh).sum(axis=1)
        level = np.vstack(
            [np.full(rows, stock.first_kwh), stock.room_kwh * (1 + self._rise / span) / 2, last]
        )
        slope = (weight * np.diff(level, axis=0) - mean[:, :rows]).ravel()
        link = weight * 2 * (blur * stock.room_kwh) ** 2 / span**3
        own = np.einsum("tk,tks->ts", share, self._spread) / blur
        own[-1] += (self._end_share * (stock.end_kwh - last[:, None]) ** 2).sum(axis=1) / blur
        # Far from the top the dual is flat, and an undamped step would have no end.
        damping = DAMPING * np.abs(self._change).max() ** 2 / step_cost + 1e-9
        bands = np.zeros((rows + 1, count, rows))
        for offset in range(rows):
            bands[offset, :, : rows - offset] = curvature[:, :rows, :rows].diagonal(-offset, 1, 2)
        bands[0] += weight * (own + damping)
        bands[0, 1:] += link
        bands[0, :-1] += link
        bands[rows, :-1] = -link
        border = curvature[:, :rows, rows:].reshape(count * rows, len(self.shared))
        solved = solveh_banded(
            bands.reshape(rows + 1, -1)[: count * rows],
            np.column_stack([slope, border]),
            lower=True,
        )
        corner = curvature[:, rows:, rows:].sum(axis=0) - border.T @ solved[:, 1:]
        corner += np.diag(DAMPING * self._owed**2 / step_cost + 1e-9)
        rest = self._owed - mean[:, rows:].sum(axis=0)
        more = np.linalg.solve(corner, rest - border.T @ solved[:, 0])
        move = np.append(solved[:, 0] - solved[:, 1:] @ more, more)
        return move, float(np.append(slope, rest) @ move)


def _blurred_least(costs: Floats, blur: float) -> tuple[Floats, Floats]:
    """Along the last axis, with each one's share in it."""
    least = costs.min(axis=-1, keepdims=True)
    shares = np.exp((least - costs) / blur)
    total = shares.sum(axis=-1, keepdims=True)
    return (least - blur * np.log(total))[..., 0], shares / total
