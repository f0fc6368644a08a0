"""A tuning for people and for programs: what to set, and what it saves."""

from collections.abc import Iterator
from pathlib import Path

import yaml

from solver.inputs.panel import Panel
from tasks.report import saving_text
from tasks.report.page_tables import versions
from tasks.report.render import write_html
from tasks.report.saving_text import whole
from tasks.report.text_tables import TextTable
from tasks.site.fuel_unit import fuel_unit
from tasks.store.records import Record, Row

_ON_A_VICTRON = {
    "start_below_fraction": ("Start at this level", "Battery SOC: start value"),
    "stop_above_fraction": ("Stop at this level", "Battery SOC: stop value"),
    "start_above_kw": ("Start at this net load", "AC load: start value"),
    "stop_below_kw": ("Stop at this net load", "AC load: stop value"),
}


def verdict(result: Row) -> list[str]:
    new, old = (result["figures"][side] for side in ("found", "today"))
    lead = {
        "change": "Change the settings.",
        "no_saving": "Leave the settings alone: no saving was found that could not be chance.",
        "loses_load": "Leave the settings alone: the cheapest ones found would lose more load.",
    }[result["verdict"]]
    names = (
        f"Over {result['days_judged']} days that the search did not see, the best setting found",
        "today's" if result["today"] else "load following",
    )
    low, high = map(whole, result["saving_interval"])
    said = [
        *saving_text.money(new, old, names, result["currency"]),
        f"The 95 % interval of the saving is {low} to {high}.",
        saving_text.fuel(new, old, fuel_unit(result)),
    ]
    return [lead, " ".join(said)]


def notes(result: Row) -> list[str]:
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


def tables(result: Row, ratings_kw: dict[str, float]) -> list[TextTable]:
    new, old = (result["figures"][side] for side in ("found", "today"))
    unit = fuel_unit(result)
    labels = {
        "cost": f"Cost {result['currency'] or ''}".strip(),
        "fuel_l": f"Fuel, {unit.word}",
        "diesel_kwh": "Diesel, kWh",
        "starts": "Starts",
        "running_h": "Running hours",
        "unserved_kwh": "Load lost, kWh",
    }
    rows = [
        (label, *(whole(unit.shown(key, e)) for e in (old[key], new[key], old[key] - new[key])))
        for key, label in labels.items()
        if new[key] is not None
    ]
    figures = TextTable(
        f"The {result['days_judged']} days judged", ("", "Today", "Found", "Saved"), rows
    )
    if result["verdict"] != "change":
        return [figures]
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
    return [
        TextTable("Settings", ("Setting", "Today", "New", "On the panel"), settings, 4),
        figures,
    ]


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


def section(result: Row) -> str:
    """To paste into the site file. Empty if nothing is to change."""
    if result["verdict"] != "change":
        return ""
    return yaml.safe_dump(
        {"controller": result["controller"]},
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=None,
    )


def write_tuning_page(
    path: Path, record: Record, result: Row, ratings_kw: dict[str, float]
) -> None:
    write_html(
        path,
        "tuning.html.j2",
        {},
        result=result,
        verdict=verdict(result),
        tables=tables(result, ratings_kw),
        notes=notes(result),
        section=section(result),
        credit=result["credit"],
        provenance=[
            ("Tuning", result["tuning_id"]),
            ("Versions", versions(record["tunings"][0]["versions"])),
        ],
    )
