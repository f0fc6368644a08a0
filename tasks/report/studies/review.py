"""A review's documents: one for each site, and the table that ranks several."""

from collections.abc import Iterator
from datetime import date

from tasks.report.document.blocks import (
    Alert,
    Block,
    Bullets,
    Document,
    Section,
    Table,
    Text,
    warnings_alert,
)
from tasks.report.figure_text import whole
from tasks.site.fuel_unit import fuel_unit
from tasks.store.records import Row
from tasks.store.tables.metered import METERED

_ONE_GENSET = "measured.gensets"
_NEEDS = {
    "renewable_kwh": "series",
    "spilt_kwh": "measured.levels",
    "diesel_kwh": "measured.output",
    "renewable_fraction": "measured.output",
    "fuel_l": "measured.daily_litres",
    "stored_kwh_change": "measured.levels",
    **dict.fromkeys(("expected_fuel_l", "l_per_kwh", "co2_kg"), "measured.output, and fuel curves"),
    **dict.fromkeys(("running_h", "low_load_h", "starts"), _ONE_GENSET),
}
_CAUSES = {
    "more_diesel": (
        "Diesel used in place of PV or wind that was curtailed, or energy lost in storage"
    ),
    "low_load": "Gensets run at low load, or in a more expensive combination",
    "starts": "Starts",
    "lost_load": "Load lost in blackouts",
}
_LARGE_SHARE = 0.25
_TOO_GOOD = (
    "A difference this large may mean that the site file lacks one of the plant's constraints, "
    "such as a genset that must always run. Check that before you act on it."
)
_METHOD = (
    "The best settings are chosen after the event, among those that the site's controller "
    "supports. They are simulated on the same load, PV and wind. Both costs include genset "
    "running, starts and lost load, and allow for the change in stored energy. The operators may "
    "have had reasons that the site file does not describe."
)


def _money(amount: float | None, result: Row) -> str:
    return "-" if amount is None else f"{whole(amount)} {result['currency'] or ''}".strip()


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.1f} %"


def period_name(result: Row) -> str:
    first, last = (date.fromisoformat(result[key]) for key in ("first_day", "last_day"))
    is_month = first.day == 1 and (last.month, date.fromordinal(last.toordinal() + 1).day) == (
        first.month,
        1,
    )
    return f"{first:%B %Y}" if is_month and first.year == last.year else f"{first} to {last}"


def review_document(result: Row) -> Document:
    found = [
        Alert(each["text"] + (f" Cost: {_money(each['worth'], result)}." * bool(each["worth"])))
        for each in result["findings"]
    ]
    due = {each["text"] for each in result["findings"]}
    coming = [*filter(None, [result["fuel"]]), *result["services"], *result["batteries"]]
    blocks: list[Block] = [
        warnings_alert(result["warnings"]),
        Text(_verdict(result), "verdict"),
        Alert(_TOO_GOOD * ((result["avoidable_share"] or 0) > _LARGE_SHARE), id="too-good"),
        Section("Findings", found or [Text("The checks found nothing wrong.")], "findings"),
        Section("What happened", [_happened(result)], "happened"),
        Section("Avoidable cost", [*_causes(result)], "avoidable"),
        Section(
            "Fuel, services and battery life",
            [Bullets([e["text"] for e in coming if e["text"] not in due])],
        ),
        Section("What could not be checked", [Bullets(result["unchecked"])], "unknown"),
    ]
    kicker = f"review · {result['days_metered']} of {result['days']} days metered"
    return Document(
        f"{result['site']}, {period_name(result)}", blocks, kicker, result.get("credit")
    )


def _verdict(result: Row) -> str:
    if result["cost"] is None:
        return (
            "The operating cost is not known. "
            "It needs the gensets' meters, under `measured` in the site file."
        )
    cost = _money(result["cost"], result)
    said = f"Over {result['days_replayed']} days, running the plant cost {cost}."
    if round(result["avoidable_cost"]):
        saved = (
            f"{_money(result['avoidable_cost'], result)} ({_percent(result['avoidable_share'])})"
        )
        return f"{said} The best settings would have saved {saved}."
    return f"{said} No settings that skerry found would have cost less."


def _happened(result: Row) -> Table:
    fuel = fuel_unit(result)
    units = {"kWh": (", kWh", 1.0), "l": (f", {fuel.word}", fuel.litres), "h": (", hours", 1.0)}
    lines = {n: (e.label, *units.get(e.unit, ("", 1.0)), 0) for n, e in METERED.items()} | {
        "availability": ("Availability", ", %", 0.01, 2),
        "renewable_fraction": ("Renewable fraction", ", %", 0.01, 1),
        "l_per_kwh": ("Fuel per diesel kWh", f", {fuel.word}", fuel.litres, 3),
        "co2_kg": ("CO2", ", kg", 1.0, 0),
        "days_metered": ("Days metered", "", 1.0, 0),
    }
    rows = []
    for name, (label, unit, size, decimals) in lines.items():
        values = result[name], result["before"][name]
        texts = (
            "-" if e is None else f"{round(e / size, decimals) + 0.0:,.{decimals}f}" for e in values
        )
        needs = f" (needs {_NEEDS[name]})" if values[0] is None and name in _NEEDS else ""
        rows.append((label + unit + needs, *texts))
    return Table("", ("", period_name(result), "Previous period"), rows, style="whole")


def _causes(result: Row) -> Iterator[Block]:
    if result["causes"]:
        rows = [(text, _money(result["causes"][key], result)) for key, text in _CAUSES.items()]
        rows.append(("Total", _money(result["cost"] - result["best_cost"], result)))
        yield Table("", ("Cause", "Extra cost over the best settings"), rows, style="totalled")
        yield Text(_METHOD, "key")


def ranking_document(result: Row) -> Document:
    """Each site's money is in its own currency, so there is no total."""
    rows = [
        (
            each["site"],
            ", ".join(dict.fromkeys(e["code"].replace("_", " ") for e in each["findings"])) or "-",
            *(_percent(each[key]) for key in ("availability", "renewable_fraction")),
            *(_money(each[key], each) for key in ("cost", "avoidable_cost")),
            _percent(each["avoidable_share"]),
        )
        for each in result["sites"]
        if not each["error"]
    ]
    header = "Site", "Findings", "Availability", "Renewable", "Cost", "Avoidable", "Share"
    broken = [f"{each['site']}: {each['error']}" for each in result["sites"] if each["error"]]
    blocks: list[Block] = [Table("Sites, worst first", header, rows, 2, "")]
    blocks += [Alert("These could not be reviewed", broken, is_grave=True)] * bool(broken)
    return Document(f"{len(result['sites'])} sites, {period_name(result)}", blocks, "review")
