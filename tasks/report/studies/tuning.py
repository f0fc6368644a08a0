"""A tuning's document: what to set, and what it saves."""

from collections.abc import Iterator

import yaml

from solver.inputs.panel import Panel
from solver.policies.displays import Displays
from solver.policies.makes import NAMES
from solver.policies.sheet import Sheet
from tasks.report.document.blocks import (
    Alert,
    Block,
    Document,
    Instruction,
    Instructions,
    Listing,
    OnPage,
    Section,
    Text,
)
from tasks.report.figure_text import IN_SENTENCES, Units, from_json, known, whole
from tasks.report.provenance import made_with
from tasks.report.sheet.expected import rule_name
from tasks.report.sheet.screens import changes_table, quiet_hours_caution
from tasks.report.sheet.settings import Sentences
from tasks.report.sheet.sheet_lines import genset_lines
from tasks.report.sheet.words import Words
from tasks.report.studies import saving
from tasks.site.model import Site
from tasks.store.records import Row

_VERDICTS = {
    "change": "Change the settings.",
    "no_saving": "Keep the current settings: any saving that was found could be due to chance.",
    "loses_load": "Keep the current settings: the cheapest ones found would lose more load.",
    "louder": (
        "Keep the current settings: the cheapest ones found would run gensets more in quiet hours."
    ),
}
_WORDS = Words("en")


def tuning_document(result: Row, site: Site) -> Document:
    """`result` is the tuning's JSON."""
    old, new, rule = (from_json(result["figures"][side]) for side in ("today", "found", "rule"))
    gains = ("surplus_kwh", "stored_kwh_change")
    saved = {name: old[name] - new[name] for name in known([new], without=gains)}
    first = "Current" if result["today"] else "Standard strategy"
    sides = {first: old, "Tuned": new, "Saving": saved} | (
        {} if rule == old else {"Best standard strategy": rule}
    )
    is_change, units = result["verdict"] == "change", Units.of(result)
    blocks: list[Block] = [
        *map(Alert, result["warnings"]),
        Text(_what_it_saves(result, site, new, old), "verdict"),
        *([_settings(result, site)] if is_change else []),
        units.side_by_side(f"The {result['days_judged']} test days", sides, IN_SENTENCES),
        Text(" ".join(_notes(result, site)), "notice"),
        *([_for_the_site_file(result)] if is_change else []),
        *([_backstop(result, site)] if site.link and result["backstop"] else []),
        OnPage(lambda: [made_with(result["tuning_id"])]),
    ]
    title = f"{result['site']}: {_VERDICTS[result['verdict']]}"
    kicker = f"controller settings · {result['first_day']} to {result['last_day']}"
    return Document(title, blocks, kicker, result["credit"])


def _stand_in(result: Row, site: Site) -> str:
    return rule_name(_WORDS, result["rule"] if site.panel.is_by_minute else "load_following")


def _what_it_saves(result: Row, site: Site, new: Row, old: Row) -> str:
    names = (
        f"On {result['days_judged']} test days that the search did not use, the tuned controller",
        "the current settings" if result["today"] else _stand_in(result, site),
    )
    interval = f"{' to '.join(map(whole, result['saving_interval']))} {site.currency or ''}"
    said = [
        *saving.money(new, old, names, Units.of(result)),
        f"The 95 % confidence interval of the saving is {interval.strip()}.",
        saving.fuel(new, old, Units.of(result)),
    ]
    return " ".join(said)


def _settings(result: Row, site: Site) -> Section:
    plant = Displays.of(site, result["most_net_kw"])
    today, found = (
        result[side] and Panel.model_validate(result[side]) for side in ("today", "found")
    )
    if found.follower != "person":
        name = NAMES.get(found.follower, "controller")
        table = changes_table(found, today, plant, ("Setting", "Current", "New"))
        blocks: list[Block] = [table, Text(quiet_hours_caution(_WORDS, found), "key")]
        return Section(f"Enter every setting on the {name}, in this order", blocks, "settings")
    free = [each.name for each in site.diesel if not (each.must_run or each.notice_h)]
    said = [*genset_lines(Sentences(_WORDS, found, plant, free), Sheet((), found))]
    lines = [Instruction("", "Setting", "", each.text, "set", each.table) for each in said]
    return Section(
        "Operating instructions", [Instructions(lines, ("From", "Kind", "What to do"))], "list"
    )


def _backstop(result: Row, site: Site) -> Section:
    today, beneath = (result[e] and Panel.model_validate(result[e]) for e in ("today", "backstop"))
    plant = Displays.of(site, result["most_net_kw"])
    lead = Text(
        "With `link.control: act`, enter these settings instead. The link then decides when the "
        "genset runs. These settings start it only if the link has not."
    )
    table = changes_table(beneath, today, plant, ("Setting", "Current", "Fallback"))
    return Section("Fallback settings for use with the live link", [lead, table], "backstop")


def _notes(result: Row, site: Site) -> Iterator[str]:
    panel, minutes = site.panel, result["step_minutes"]
    acts = (
        "The simulated controller acted every minute"
        if panel.is_by_minute
        else f"The simulated controller acted every {minutes} minutes"
    )
    if panel.follower == "person":
        acts = (
            f"The simulated operator checked the plant every {site.step_minutes} minutes, and "
            "before any load was lost"
        )
    yield (
        f"The search used {result['days_searched']} other days from {result['first_day']} to "
        f"{result['last_day']}. {acts}."
    )
    held = "" if panel.follower == "person" else ", applied as closely as this controller allows"
    yield f"The best standard dispatch strategy is {rule_name(_WORDS, result['rule'])}{held}."
    if besides := [*_also_simulated(site)]:
        yield (
            "The figures also assume the following, which these settings do not control, so "
            f"arrange it separately: {'; '.join(besides)}."
        )
    if result["found"].get("load_measurement") == "inverter_output":
        yield "The start on AC load assumes that all PV without dc_coupled_to is AC-coupled."
    if not result["today"]:
        yield (
            "The site file's `controller` section does not give the current settings, so "
            f"{_stand_in(result, site)} is assumed. Add the real settings to get the real saving."
        )


def _also_simulated(site: Site) -> Iterator[str]:
    for genset in site.diesel:
        own = {
            "test runs": genset.test_runs,
            "minimum stop time": genset.min_down_h,
            "limit on starts": genset.max_starts_per_day,
            "continuous running": genset.notice_h or genset.must_run,
        }
        if kept := [name for name, value in own.items() if value]:
            yield f"{genset.name}'s {' and '.join(kept)}"
    yield from (f"{each.name}'s full charges" for each in site.stores if each.full_charge)
    yield from (
        f"{each.name} on a timer, centred on 13:00" for each in site.demand_response.switched
    )


def controller_listing(keys: Row) -> Listing:
    section = {"controller": keys}
    return Listing(
        yaml.safe_dump(section, sort_keys=False, allow_unicode=True, default_flow_style=None)
    )


def _for_the_site_file(result: Row) -> Section:
    lead = Text(
        "When the new settings are in use, put this in place of `controller` in the site file:"
    )
    return Section("For the site file", [lead, controller_listing(result["controller"])], "section")
