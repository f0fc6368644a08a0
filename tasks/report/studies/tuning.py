"""A tuning's document: what to set, and what it saves."""

from collections.abc import Iterator

import yaml

from solver.inputs.panel import Panel
from tasks.report.document.blocks import (
    Alert,
    Block,
    Document,
    Listing,
    OnPage,
    Section,
    Table,
    Text,
)
from tasks.report.figure_text import IN_SENTENCES, Units, from_json, known, whole
from tasks.report.provenance import made_with
from tasks.report.studies import saving
from tasks.site.model import Site
from tasks.store.records import Row

_VERDICTS = {
    "change": "Change the settings.",
    "no_saving": "Leave the settings alone: no saving was found that could not be chance.",
    "loses_load": "Leave the settings alone: the cheapest ones found would lose more load.",
}
_ON_A_VICTRON = {
    "start_below_fraction": ("Start at this level", "Battery SOC: start value"),
    "stop_above_fraction": ("Stop at this level", "Battery SOC: stop value"),
    "start_above_kw": ("Start at this net load", "AC load: start value"),
    "stop_below_kw": ("Stop at this net load", "AC load: stop value"),
}


def tuning_document(result: Row, site: Site) -> Document:
    """`result` is the tuning's JSON."""
    old, new = (from_json(result["figures"][side]) for side in ("today", "found"))
    gains = ("surplus_kwh", "stored_kwh_change")
    saved = {name: old[name] - new[name] for name in known([new], without=gains)}
    sides, judged = {"Today": old, "Found": new, "Saved": saved}, result["days_judged"]
    is_change = result["verdict"] == "change"
    blocks: list[Block] = [
        *map(Alert, result["warnings"]),
        Text(_what_it_saves(result, new, old), "verdict"),
        *([_changes(result, site)] if is_change else []),
        Units.of(result).side_by_side(f"The {judged} days judged", sides, IN_SENTENCES),
        Text(" ".join(_notes(result)), "notice"),
        *([_for_the_site_file(result)] if is_change else []),
        OnPage(lambda: [made_with(result["tuning_id"])]),
    ]
    title = f"{result['site']}: {_VERDICTS[result['verdict']]}"
    kicker = f"controller settings · {result['first_day']} to {result['last_day']}"
    return Document(title, blocks, kicker, result["credit"])


def _what_it_saves(result: Row, new: Row, old: Row) -> str:
    names = (
        f"Over {result['days_judged']} days that the search did not see, the best setting found",
        "today's" if result["today"] else "load following",
    )
    low, high = map(whole, result["saving_interval"])
    said = [
        *saving.money(new, old, names, Units.of(result)),
        f"The 95 % interval of the saving is {low} to {high}.",
        saving.fuel(new, old, Units.of(result)),
    ]
    return " ".join(said)


def _notes(result: Row) -> list[str]:
    found = [
        f"The search ran on {result['days_searched']} other days from {result['first_day']} to "
        f"{result['last_day']}, with the controller acting every {result['step_minutes']} minutes.",
        "A genset that started ran for at least that long, and for its `min_up_h`. Give the panel "
        "the same minimum run time, or it will start more often.",
    ]
    if not result["today"]:
        found.append(
            "The site file has no `controller` section, so load following stands in for today's "
            "settings. Add the real ones to learn the real saving."
        )
    return found


def _changes(result: Row, site: Site) -> Table:
    ratings_kw = {each.name: each.max_kw for each in site.diesel}
    today, found = (
        {label: rest for label, *rest in _settings(Panel.model_validate(data), ratings_kw)}
        if data
        else {}
        for data in (result["today"], result["found"])
    )
    settings = [
        (
            label,
            *(side.get(label, ["off"])[0] for side in (today, found)),
            (today | found)[label][1],
        )
        for label in found | today
    ]
    return Table("Settings", ("Setting", "Today", "New", "On the panel"), settings, 4, "whole")


def _settings(panel: Panel, ratings_kw: dict[str, float]) -> Iterator[tuple[str, str, str]]:
    """Each with its value, and its name on a panel that has it."""
    for number, own in enumerate((panel, *panel.windows)):
        window = "window" if number < 2 else f"window {number}"
        if number:
            each = panel.windows[number - 1]
            yield (
                f"Times of the {window}",
                f"{each.start} to {each.end}",
                "Victron, Quiet hours: start and end time",
            )
        for key, (label, name) in _ON_A_VICTRON.items():
            if (value := getattr(own, key)) is not None:
                text = f"{100 * value:g} %" if key.endswith("fraction") else f"{value:,g} kW"
                yield (
                    label + f", in the {window}" * bool(number),
                    text,
                    f"Victron, {name}" + " during quiet hours" * bool(number),
                )
    sets = [(" + ".join(e.gensets), sum(ratings_kw[n] for n in e.gensets)) for e in panel.ladder]
    for (names, rating), (down, up) in zip(sets, panel.steps_kw, strict=True):
        for way, kw, name in (("down", down, "less"), ("up", up, "more")):
            if abs(kw) < 1e29:
                text = f"{kw:,g} kW ({kw / rating:.0%} of their rating)"
                yield (
                    f"Step {way} from {names} at",
                    text,
                    f"Deep Sea, Load demand: calling for {name} sets",
                )
    yield "A running genset charges the stores", "yes" if panel.charges else "no", ""
    if panel.curtails_up_to_kw:
        yield "Curtail before a start, up to", f"{panel.curtails_up_to_kw:,g} kW", ""
    if panel.keeps_reserve:
        yield (
            "A genset starts to keep the reserve",
            "yes",
            "Deep Sea, Load demand: spinning reserve",
        )


def _for_the_site_file(result: Row) -> Section:
    keys = {"controller": result["controller"]}
    text = yaml.safe_dump(keys, sort_keys=False, allow_unicode=True, default_flow_style=None)
    lead = Text("Once the panel is set, put this in place of that section of the site file:")
    return Section("For the site file", [lead, Listing(text)], "section")
