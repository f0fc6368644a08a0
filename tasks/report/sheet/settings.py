"""A sheet's settings as sentences, in quantities that a panel shows."""

from collections.abc import Iterator
from dataclasses import dataclass

from solver.inputs.panel import Conditions, Panel
from solver.policies.sheet import Sheet
from tasks.report.sheet.words import Words


@dataclass(frozen=True)
class Controlled:
    """As much of it as the words depend on."""

    gensets: list[str]
    stores: list[str]
    has_renewables: bool


def controller_lines(words: Words, panel: Panel, plant: Controlled) -> Iterator[str]:
    _ = words.gettext
    if not plant.gensets:
        return
    levels = [_by_level(words, each, plant) for each in (panel, *panel.windows)]
    for window, level in zip(panel.windows, levels[1:], strict=True):
        yield _("From {start} to {end}: {rule}", start=window.start, end=window.end, rule=level)
    if levels[0]:
        yield _("At other times: {rule}", rule=levels[0]) if panel.windows else levels[0]
    if (start := panel.start_above_kw) is not None:
        stop = start if panel.stop_below_kw is None else panel.stop_below_kw
        yield _(
            "Start a genset when {load} reaches {start}, and stop it at {stop}.",
            load=_load(words, plant),
            start=words.amount(start, "kW"),
            stop=words.amount(stop, "kW"),
        )
    if len(plant.gensets) > 1 and panel.ladder:
        yield _ladder(words, panel, plant)
    if plant.stores and panel.charges:
        yield _(
            "A running genset gives all that the load and {stores} can take.",
            stores=words.listed(plant.stores),
        )
    elif plant.stores:
        yield _("A running genset only follows the load, and stops when there is none left for it.")
    if panel.keeps_reserve:
        yield _("Always start a genset, or step up, before load is lost or the reserve runs short.")
    else:
        yield _("Always start a genset, or step up, before load is lost.")


def _by_level(words: Words, own: Conditions, plant: Controlled) -> str:
    if (start := own.start_below_fraction) is None:
        return ""
    return words.gettext(
        "Start a genset when the level of {stores} is down to {start}, and stop it at {stop}.",
        stores=" + ".join(plant.stores),
        start=words.percent(start),
        stop=words.percent(own.stop_above_fraction or start),
    )


def _load(words: Words, plant: Controlled) -> str:
    """The net load, as the meters that show it."""
    _ = words.gettext
    if not plant.has_renewables:
        return _("the load")
    if not plant.stores:
        return _("the load on the gensets")
    sources = [_("the gensets"), *plant.stores]
    return _("the power from {sources} together", sources=words.listed(sources))


def _ladder(words: Words, panel: Panel, plant: Controlled) -> str:
    _, names = words.gettext, [" + ".join(each.gensets) for each in panel.ladder]
    if len(names) == 1:
        return _("Run {gensets} first.", gensets=names[0])
    downs, ups = zip(*panel.steps_kw, strict=True)
    rungs = [
        _("{gensets} up to {load}", gensets=each, load=words.amount(up, "kW"))
        for each, up in zip(names[:-1], ups, strict=False)
    ]
    return _(
        "Choose gensets by {load}: {rungs}, then {last}. Step back down below {downs}.",
        load=_load(words, plant),
        rungs=", ".join(rungs),
        last=names[-1],
        downs=words.listed([words.amount(each, "kW") for each in downs[1:]]),
    )


def other_lines(words: Words, sheet: Sheet, clocks: list[str]) -> Iterator[str]:
    _ = words.gettext
    if sheet.always_on:
        yield _("Keep {gensets} running all day.", gensets=words.listed(sheet.always_on))
    if sheet.least_on > len(sheet.always_on):
        yield _("Keep at least {count} of the gensets running.", count=sheet.least_on)
    if len(sheet.stores) > 1:
        first, rest = sheet.stores[0], ", ".join(sheet.stores[1:])
        yield _("Fill and use {first} first, then {rest}.", first=first, rest=rest)
    for name, each in sheet.top_ups.items():
        least, most = (words.amount(kwh, "kWh") for kwh in (each.least_kwh, each.most_kwh))
        said, power = [], words.amount(each.kw, "kW")
        if each.most_kwh and (each.most_kwh > each.least_kwh or each.step):
            said.append(
                _(
                    "Give {name} the PV and wind that are left over, up to {energy} today.",
                    name=name,
                    energy=most,
                )
            )
        if each.least_kwh:
            values = {"time": clocks[each.step], "name": name, "power": power, "energy": least}
            said.append(_("From {time}, give {name} {power} until it has had {energy}.", **values))
        yield " ".join(said) or _("Give {name} nothing today.", name=name)
    if sheet.curtails_above_kw is not None:
        said = [
            _(
                "Curtail demand that is not covered, but start a genset for more than {power}.",
                power=words.amount(sheet.panel.curtails_up_to_kw, "kW"),
            )
        ]
        said += [
            _("Curtail before {name} goes above {power}.", name=name, power=words.amount(kw, "kW"))
            for name, kw in sheet.curtails_above_kw.items()
        ]
        yield " ".join(said)


def upkeep_lines(words: Words, sheet: Sheet) -> Iterator[str]:
    _ = words.gettext
    for name, start, end in sheet.test_runs:
        yield _("Run {name} for its test from {start} to {end}.", name=name, start=start, end=end)
    for name, clock in sheet.full_charges.items():
        said = _("Until {name} has been full, give it all spare PV and wind first.", name=name)
        if clock:
            forced = _("From {time}, charge it by genset too, until it is full.", time=clock)
            said = f"{said} {forced}"
        yield said
    if sheet.may_break_quiet:
        gensets = words.listed(sheet.may_break_quiet)
        yield _("In quiet hours, run {gensets} only if load would be lost.", gensets=gensets)
    if sheet.takes_surplus:
        loads = words.listed(sheet.takes_surplus)
        yield _("Give {loads} the power that nothing else can take.", loads=loads)
