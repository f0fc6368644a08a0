"""The merit order: all that can give power besides the stores, from the cheapest to the dearest.

A load that is served only where that pays is in it too. It begins fully served, and gives power
by going without.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from solver.arrays import Floats, rising
from solver.compiled import inner
from solver.engine.bus import Bus
from solver.engine.consumers import ConsumerRow
from solver.engine.gensets import Chord, GensetRow, spare_kw
from solver.engine.structs import Slot, Struct, clip
from solver.plant import Plant

OFFER, GENSETS, CURTAILMENT, LATER, DUE, FIRM = range(6)
"""An energy contract has the last three: what can wait, what is due, and what a panel serves at
any cost."""
NONE = -1


class Block(Struct):
    kind: int
    column: int
    owner: int = NONE
    """An energy contract's consumer, or the store whose inverter an array shares."""
    reading: int = NONE
    """Where its most power stands among a step's measurements."""
    offer_least_kw: float
    offer_most_kw: float
    price: float
    reserve_share: float
    """The reserve that each kW of it calls for."""
    eats_reserve: float
    """The reserve that each kW of it uses up."""
    is_worthwhile: bool
    """It costs no more than curtailment."""

    least_kw: float
    width_kw: float
    forced_kw: float
    """What it must give, whatever its place."""
    closed_kw: float
    """What is not open to choice: the forced part, and any that cannot be used."""
    taken_kw: float


def merit_order(plant: Plant, columns: dict[str, int]) -> tuple[Any, Any]:
    """The blocks and the chords of a plant that is fully priced."""
    response, (bands, chords) = plant.demand_response, _bands(plant)
    rows = [*_offers(plant, columns), *bands, *_contracts(plant, columns)]
    curtails_at = np.inf
    if response.enabled and (price := response.curtailment_cost_per_kwh) is not None:
        rows.append({"kind": CURTAILMENT, "column": columns["curtailment"], "reading": 0})
        # A genset that is only switched on cannot be held back for curtailment.
        rows[-1] |= {"price": price, "rank": (curtails_at := np.inf if plant.is_on_off else price)}
    ranks = [round(row.pop("rank", row["price"]), 9) for row in rows]
    for row, rank in zip(rows, ranks, strict=True):
        row["is_worthwhile"] = rank <= round(curtails_at, 9)
    # At one price, what costs no reserve comes first.
    wants = [row.get("reserve_share", 0) + row.get("eats_reserve", 0) for row in rows]
    is_contract = [row["kind"] > CURTAILMENT for row in rows]
    order = np.lexsort((wants, is_contract, ranks)).tolist()
    for chord in chords:
        chord["block"] = order.index(len(plant.offers) + chord["block"])
    return Block.table([rows[each] for each in order]), Chord.table(chords)


def _offers(plant: Plant, columns: dict[str, int]) -> list[dict[str, Any]]:
    stores, rows = [each.name for each in plant.stores], []
    shared = {name: stores.index(cells) for cells, own in plant.dc_arrays.items() for name in own}
    renewables = len(plant.renewables)
    for number, (name, offer) in enumerate(plant.offers.items()):
        rows.append(
            {
                "kind": OFFER,
                "column": columns[name],
                "owner": shared.get(name, NONE),
                "reading": 1 + number if number < renewables else NONE,
                "offer_least_kw": offer.least_kw,
                "offer_most_kw": offer.most_kw,
                "price": offer.price,
                "reserve_share": offer.reserve_share,
                "eats_reserve": offer.drops_out,
            }
        )
        if plant.is_on_off and number >= renewables and offer.most_kw > 0:
            rows[-1]["rank"] = np.inf
    return rows


def _bands(plant: Plant) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """A band is one chord, or with `share_load` the same share of every genset."""
    gensets, chords, bands = plant.diesel, list[dict[str, Any]](), list[dict[str, Any]]()
    is_shared = plant.coordination.share_load and len(gensets) > 1
    for group in [range(len(gensets))] if is_shared else [[n] for n in range(len(gensets))]:
        shares = np.unique(np.concatenate([gensets[n].knots_kw / gensets[n].max_kw for n in group]))
        own = [_chords(plant, number, shares, len(bands)) for number in group]
        spans, prices = (
            np.array([[chord[key] for chord in each] for each in own])
            for key in ("span_kw", "price")
        )
        widths = spans.sum(axis=0)
        prices = (spans * prices).sum(axis=0) / np.maximum(widths, 1e-12)
        # A band is never chosen before the one below it.
        for rank, chord in zip(rising(prices, widths), own[0], strict=True):
            eats = is_shared or chord["from_kw"] >= gensets[group[0]].reserve_from_kw - 1e-9
            bands.append({"kind": GENSETS, "price": rank, "eats_reserve": eats})
        chords += [chord for each in own for chord in each]
    return bands, chords


def _chords(plant: Plant, number: int, shares: Floats, first: int) -> list[dict[str, Any]]:
    genset = plant.diesel[number]
    loads = (shares * genset.max_kw).clip(genset.min_kw, genset.max_kw)
    costs = genset.hourly_cost(loads, plant.fuel_price_per_l)
    points = zip(loads, costs, np.interp(loads, *genset.fuel_points), strict=True)
    return [
        {"genset": number, "block": block, "from_kw": low[0], "span_kw": high[0] - low[0]}
        | {"price": (high[1] - low[1]) / span, "l_per_kwh": (high[2] - low[2]) / span}
        for block, (low, high) in enumerate(pairwise(points), first)
        for span in [max(high[0] - low[0], 1e-12)]
    ]


def _contracts(plant: Plant, columns: dict[str, int]) -> list[dict[str, Any]]:
    response, rows = plant.demand_response, []
    spare_price = max((each.cost_per_kwh for each in plant.renewables), default=0) + 1e-3
    for each in response.energy:
        price = each.shortfall_cost_per_kwh if response.enabled else plant.default_shortfall_price
        own = {"column": columns[each.name], "owner": plant.consumers.index(each)}
        own["eats_reserve"] = each.is_reserve
        rows += [
            {**own, "kind": LATER, "price": min(price, spare_price)},
            {**own, "kind": DUE, "price": price},
            {**own, "kind": FIRM, "price": price, "rank": np.inf},
        ]
    return rows


@inner
def open_offer(block: Block, slot: Slot, measured_kw: Floats) -> None:
    """What it can give in this step. Measurements have had their outages taken off."""
    if block.reading == NONE:
        block.least_kw = clip(block.offer_least_kw, -slot.limit_kw, slot.limit_kw)
        block.width_kw = clip(block.offer_most_kw, -slot.limit_kw, slot.limit_kw) - block.least_kw
    else:
        block.width_kw = measured_kw[block.reading]


@inner
def open_contract(block: Block, contract: ConsumerRow, is_firm: bool) -> None:
    if block.kind == LATER:
        block.width_kw = contract.later_kw
    else:
        block.width_kw = contract.due_kw * (is_firm == (block.kind == FIRM))
    block.least_kw, block.forced_kw, block.closed_kw = -block.width_kw, 0.0, 0.0


@inner
def stack(
    bus: Bus, gensets: Sequence[GensetRow], chords: Sequence[Chord], blocks: Sequence[Block]
) -> bool:
    """Puts the gensets that run into the merit order. False if they cannot share their load."""
    bus.least_kw, bus.least_cost = 0.0, 0.0
    bus.wanted_kw = bus.reserve_fraction * bus.consumers_kw + bus.reserve_fixed_kw
    held_kw = bus.dropping_kw
    for block in blocks:
        if block.kind == GENSETS:
            block.width_kw = 0.0
        else:
            bus.least_kw += block.least_kw
            bus.least_cost += block.least_kw * block.price
            bus.wanted_kw += block.least_kw * block.reserve_share
            held_kw -= block.least_kw * block.eats_reserve
    low_share, high_share = _common_shares(gensets) if bus.shares_load else (0.0, 1.0)
    bus.gensets_least_kw, bus.uncovered_kw = 0.0, 0.0
    for genset in gensets:
        # Where ramps keep gensets that must run from an equal share, the ramps hold.
        genset.kw = clip(low_share * genset.rating_kw, genset.low_kw, genset.high_kw) * genset.runs
        if genset.runs:
            bus.gensets_least_kw += genset.kw
            bus.least_cost += genset.least_cost + genset.surcharge
            bus.uncovered_kw = max(bus.uncovered_kw, genset.rating_kw)
            held_kw += spare_kw(genset, genset.kw)
    bus.least_kw += bus.gensets_least_kw
    bus.wanted_kw -= held_kw
    bus.uncovered_kw -= held_kw
    bus.gensets_most_kw = bus.gensets_least_kw
    for chord in chords:
        _add_chord(bus, chord, gensets[chord.genset], blocks[chord.block], high_share)
    return low_share <= high_share + 1e-9


@inner
def _common_shares(gensets: Sequence[GensetRow]) -> tuple[float, float]:
    low, high = 0.0, 1.0
    for genset in gensets:
        if genset.runs:
            low = max(low, genset.low_kw / genset.rating_kw)
            high = min(high, genset.high_kw / genset.rating_kw)
    return low, high


@inner
def _add_chord(bus: Bus, chord: Chord, genset: GensetRow, band: Block, high_share: float) -> None:
    chord.free_kw = 0.0
    if not genset.runs:
        return
    scale = genset.rating_kw / genset.max_kw if bus.shares_load else 1.0
    begins, span_kw = scale * chord.from_kw, scale * chord.span_kw
    below_kw = clip(genset.kw - begins, 0.0, span_kw)
    top_kw = min(genset.high_kw, high_share * genset.rating_kw)
    bus.least_cost += below_kw * chord.price
    free_kw = clip(top_kw - begins, 0.0, span_kw) - below_kw
    if free_kw > 0:
        from_kw = begins + below_kw
        eaten_kw = spare_kw(genset, from_kw) - spare_kw(genset, from_kw + free_kw)
        # A band that several gensets share has the mean of their prices.
        own = 1 / (band.width_kw + free_kw)
        others = own * band.width_kw
        band.price = others * band.price + own * free_kw * chord.price
        band.eats_reserve = others * band.eats_reserve + own * eaten_kw
        band.width_kw, chord.free_kw = band.width_kw + free_kw, free_kw
        bus.gensets_most_kw += free_kw * band.is_worthwhile


@inner
def supply(bus: Bus, blocks: Sequence[Block], load_kw: float) -> None:
    """Serves a load, the cheapest first. What is then short of reserve is left to the stores."""
    left_kw, cost = load_kw - bus.least_kw, bus.least_cost
    called_kw, eaten_kw = 0.0, 0.0
    for block in blocks:
        taken_kw = block.forced_kw
        if left_kw > 0 and block.width_kw > 0:
            more_kw = min(left_kw, block.width_kw - block.closed_kw)
            left_kw, taken_kw = left_kw - more_kw, taken_kw + more_kw
        block.taken_kw = taken_kw
        if taken_kw > 0:
            cost += taken_kw * block.price
            called_kw += taken_kw * block.reserve_share
            eaten_kw += taken_kw * block.eats_reserve
    bus.lost_kw, bus.supply_cost = left_kw, cost
    bus.short_kw = bus.wanted_kw + called_kw + eaten_kw
    if bus.covers_a_trip:
        bus.short_kw = max(bus.short_kw, bus.uncovered_kw + eaten_kw)
