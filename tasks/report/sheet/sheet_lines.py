"""A sheet's settings, in the order in which they are printed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from solver.policies.displays import Displays
from solver.policies.makes import NAMES
from solver.policies.sheet import Sheet
from tasks.report.sheet.screens import changes_table, screen
from tasks.report.sheet.settings import Sentences
from tasks.report.sheet.words import Said, Words


def sheet_lines(
    words: Words, sheet: Sheet, plant: Displays, clocks: Sequence[str]
) -> Iterator[Said]:
    """`clocks` has the start of each step."""
    free = [name for name in plant.ratings_kw if name not in {*sheet.orders, *sheet.always_on}]
    if any(not e.ladder and (e.first, e.end) == (0, len(sheet.times)) for e in sheet.spells):
        free = []
    plant = replace(plant, stores=[*sheet.stores] or plant.stores)
    yield from genset_lines(Sentences(words, sheet.panel, plant, free), sheet, clocks)
    yield from _always(words, sheet, plant)
    yield from _contracts(words, sheet, plant, clocks)
    yield from _upkeep(words, sheet)
    if free and sheet.displays and sheet.panel.follower != "person":
        yield _against_today(words, sheet, plant)


def genset_lines(say: Sentences, sheet: Sheet, clocks: Sequence[str] = ()) -> Iterator[Said]:
    rule, panel = sheet.setting, sheet.panel
    if not say.gensets:
        yield from say.sharing()
        return
    if rule.panel:
        said = [*say.starting(), *_ladders(say, sheet, clocks), *say.sharing()]
    else:
        said = [*say.textbook(rule), *_ladders(say, sheet, clocks)]
    yield from said
    yield from say.limits(weighs_reserve=not rule.panel)
    by_load = panel.load_measurement == "net" and any(
        e.start_above_kw for e in (panel, *panel.windows)
    )
    by_load |= bool(rule.charges_below_kw or panel.idle_below_kw)
    yield from say.terms(net_load=by_load or any(each.table for each in said))


def _ladders(say: Sentences, sheet: Sheet, clocks: Sequence[str]) -> Iterator[Said]:
    _, is_a_guide = say.words.gettext, not sheet.setting.panel
    if len(say.gensets) < 2:
        return
    if not sheet.panel.ladder:
        yield Said("ladder", _("Run the cheapest gensets that can carry the net load."))
        return
    # A load demand scheme passes over a genset that is out by itself.
    spells = [each for each in sheet.spells if each.ladder and not sheet.panel.is_by_minute]
    for each in spells:
        own = say.ladder(each.ladder, is_a_guide=is_a_guide)
        when = {"start": clocks[each.first], "end": clocks[each.end]}
        yield own._replace(text=_("From {start} to {end}: {rule}", rule=own.text, **when))
    if not spells or sum(each.end - each.first for each in spells) < len(sheet.times):
        own = say.ladder(sheet.panel.ladder, is_a_guide=is_a_guide)
        yield own._replace(text=_("At other times: {rule}", rule=own.text)) if spells else own


def _against_today(words: Words, sheet: Sheet, plant: Displays) -> Said:
    _ = words.gettext
    name = NAMES.get(sheet.panel.follower, _("controller"))
    if sheet.today and screen(sheet.today, plant) == screen(sheet.panel, plant):
        return Said(
            "panel", _("The {panel} already has these settings. Leave it as it is.", panel=name)
        )
    text = _(
        "Check that the {panel} has these settings. The site file does not give its current ones:",
        panel=name,
    )
    if sheet.source == "for_the_day":
        text = _(
            "The usual settings would lose load today. "
            "Enter these on the {panel}, and restore the usual ones tomorrow:",
            panel=name,
        )
    elif sheet.today:
        text = _(
            "These settings differ from the current ones. "
            "Enter them once on the {panel}, and update the site file:",
            panel=name,
        )
    return Said(
        "panel",
        text,
        changes_table(sheet.panel, sheet.today, plant, (_("Setting"), _("Current"), _("Set to"))),
    )


def _always(words: Words, sheet: Sheet, plant: Displays) -> Iterator[Said]:
    _ = words.gettext
    if sheet.always_on:
        yield Said(
            "always", _("Keep {gensets} running all day.", gensets=words.listed(sheet.always_on))
        )
    least_on = max(sheet.least_on, sheet.panel.follower == "deep_sea")
    if least_on > len(sheet.always_on):
        yield Said("least", _("Keep at least {count} of the gensets running.", count=int(least_on)))
    for name, hours in plant.notice_h.items():
        if name not in sheet.orders:
            text = _(
                "Give notice when {name} is needed, and start it {notice} later.",
                name=name,
                notice=words.duration(hours),
            )
            yield Said(f"call {name}", text)
    if len(sheet.stores) > 1 and sheet.setting.panel:
        first, rest = sheet.stores[0], ", ".join(sheet.stores[1:])
        yield Said(
            "order", _("Charge and discharge {first} first, then {rest}.", first=first, rest=rest)
        )


def _contracts(
    words: Words, sheet: Sheet, plant: Displays, clocks: Sequence[str]
) -> Iterator[Said]:
    _ = words.gettext
    spare = _(
        "Supply {name} with surplus PV and wind, up to {energy} today.",
        name="{name}",
        energy="{energy}",
    )
    for name, each in sheet.top_ups.items():
        least, most = (words.amount(kwh, "kWh") for kwh in (each.least_kwh, each.most_kwh))
        said = []
        if each.most_kwh and (each.most_kwh > each.least_kwh or each.step):
            said.append(spare.format(name=name, energy=most))
        if each.least_kwh:
            values = {
                "time": clocks[each.step],
                "name": name,
                "power": words.kw(each.kw),
                "energy": least,
            }
            said.append(
                _("From {time}, supply {name} at {power} until it has received {energy}.", **values)
            )
        yield Said(f"give {name}", " ".join(said) or _("Do not supply {name} today.", name=name))
    for name, (kwh, price) in plant.contracts.items():
        if name not in sheet.top_ups:
            when = (
                _("evenly over its allowed hours")
                if sheet.setting.spreads_contracts
                else _("as late as possible")
            )
            rest = _(
                "Supply the rest of that energy {when}, but only from sources that cost less than "
                "{price} per kWh.",
                when=when,
                price=words.number(price, "#,##0.00#"),
            )
            yield Said(
                f"give {name}", f"{spare.format(name=name, energy=words.amount(kwh, 'kWh'))} {rest}"
            )
    if sheet.curtails_above_kw is not None:
        yield Said("curtail", " ".join(_curtailing(words, sheet)))


def _curtailing(words: Words, sheet: Sheet) -> Iterator[str]:
    _, kw = words.gettext, sheet.panel.curtails_up_to_kw
    if not sheet.setting.panel:
        yield _("Curtail demand when that costs less than running a genset.")
    elif kw:
        yield _(
            "If no other line needs a genset, curtail up to {power} of demand before you start "
            "one.",
            power=words.kw(kw),
        )
    else:
        yield _("Start a genset before any demand is curtailed.")
    for name, most_kw in (sheet.curtails_above_kw or {}).items():
        yield _(
            "Curtail demand to keep {name} at or below {power}.", name=name, power=words.kw(most_kw)
        )


def _upkeep(words: Words, sheet: Sheet) -> Iterator[Said]:
    _ = words.gettext
    for name, start, end in sheet.test_runs:
        text = _(
            "Do the test run of {name} from {start} to {end}.", name=name, start=start, end=end
        )
        yield Said("upkeep", text)
    for name, clock in sheet.full_charges.items():
        said = _(
            "Give {name} all surplus PV and wind first, until it has been fully charged.", name=name
        )
        if clock:
            said += " " + _(
                "From {time}, also charge it from a genset until it is full.", time=clock
            )
        yield Said("upkeep", said)
    if sheet.may_break_quiet and not sheet.panel.is_by_minute:
        gensets = words.listed(sheet.may_break_quiet)
        yield Said(
            "quiet", _("In quiet hours, run {gensets} only to avoid losing load.", gensets=gensets)
        )
    if sheet.takes_surplus:
        loads = words.listed(sheet.takes_surplus)
        yield Said(
            "surplus",
            _("Supply {loads} with any surplus power that nothing else can use.", loads=loads),
        )
