"""Settings as a panel's screen names them. The makers' words are not translated."""

from collections.abc import Sequence

from solver.inputs.panel import Panel, steps_kw
from solver.policies.displays import Displays
from solver.policies.makes import LoadDemand, run_minutes, victron_settings
from tasks.report.document.blocks import Table
from tasks.report.sheet.words import Words

_ON_A_VICTRON = {
    "Soc/Enabled": "Battery SOC: Use Battery SOC value to start/stop",
    "Soc/StartValue": "Battery SOC: Start when Battery SOC is lower than",
    "Soc/QuietHoursStartValue": "Battery SOC: Start value during quiet hours",
    "Soc/StartTimer": "Battery SOC: Start after the condition is reached for",
    "Soc/StopValue": "Battery SOC: Stop when Battery SOC is higher than",
    "Soc/QuietHoursStopValue": "Battery SOC: Stop value during quiet hours",
    "Soc/StopTimer": "Battery SOC: Stop after the condition is reached for",
    "AcLoad/Enabled": "AC load: Use AC load to start/stop",
    "AcLoad/Measurement": "AC load: Measurement",
    "AcLoad/StartValue": "AC load: Start when power is higher than",
    "AcLoad/QuietHoursStartValue": "AC load: Start value during quiet hours",
    "AcLoad/StartTimer": "AC load: Start after the condition is reached for",
    "AcLoad/StopValue": "AC load: Stop when power is lower than",
    "AcLoad/QuietHoursStopValue": "AC load: Stop value during quiet hours",
    "AcLoad/StopTimer": "AC load: Stop after the condition is reached for",
    "InverterOverload/Enabled": "Inverter overload: Start on overload warning",
    "MinimumRuntime": "Minimum run time",
    "QuietHours/StartTime": "Quiet hours: Start time",
    "QuietHours/EndTime": "Quiet hours: End time",
    # Last, since the panel's own values for the window would start the genset at once.
    "QuietHours/Enabled": "Quiet hours",
}
_MEASUREMENTS = ("Total consumption", "Inverter total AC out")
_LOADS = {
    "net": "load minus PV and wind",
    "consumption": "total load",
    "inverter_output": "inverter's output",
}


def changes_table(new: Panel, today: Panel | None, plant: Displays, header: Sequence[str]) -> Table:
    """`header` has the setting, today's value and the new one. A dash is a value not in play."""
    sides = [screen(each, plant) for each in (today, new) if each]
    names = [
        name
        for name in dict.fromkeys([*sides[-1], *sides[0]])
        if name in sides[-1] or not new.is_by_minute
    ]
    rows = [(name, *(each.get(name, "-") for each in sides)) for name in names]
    return Table("", header if today else header[::2], rows, len(sides) + 1, "whole")


def quiet_hours_caution(words: Words, panel: Panel) -> str:
    """An operator would expect a genset to run less in them."""
    usual = panel.conditions(None)[0]
    if panel.follower != "victron" or all(panel.conditions(e)[0] <= usual for e in panel.windows):
        return ""
    return words.gettext(
        "The Victron's quiet hours are used here only as a second set of levels. The genset "
        "starts sooner in them."
    )


def screen(panel: Panel, plant: Displays) -> dict[str, str]:
    """Every value that the settings bring into play, by its name."""
    if panel.follower == "victron":
        values = victron_settings(panel, min(plant.min_up_h.values()))
        found = {
            name: _shown(path, values[path])
            for path, name in _ON_A_VICTRON.items()
            if path in values
        }
        return found | {"Every other condition": "Off"}
    if panel.follower == "deep_sea":
        return _on_a_deep_sea(panel, plant)
    return _on_any_relay(panel, plant)


def _shown(path: str, value: int) -> str:
    if path.endswith("Enabled"):
        return "On" if value else "Off"
    if path.endswith("Measurement"):
        return _MEASUREMENTS[value]
    if path.endswith("Time"):
        return "{:02}:{:02}".format(*divmod(value // 60, 60))
    units = {"Timer": "s", "Runtime": "min", "Soc/": "%", "AcLoad/": "W"}
    return f"{value} {next(unit for part, unit in units.items() if part in path)}"


def _on_a_deep_sea(panel: Panel, plant: Displays) -> dict[str, str]:
    scheme, level = LoadDemand.of(panel.ladder, plant.ratings_kw), panel.discharges_above_fraction
    found = {"Load demand scheme": "Enabled"}
    found |= {f"Run priority {number}": name for number, name in enumerate(scheme.order, 1)}
    found |= {
        "Sets that always run": str(scheme.always_on),
        "Calling for more sets": f"{scheme.more_percent} %",
        "Calling for less sets": f"{scheme.less_percent} %",
    }
    found |= _run_times(panel, plant)
    if plant.stores:
        first = "Never" if level is None else f"Above {100 * level:g} %"
        found[f"On its own controller: {' + '.join(plant.stores)} supplies the load first"] = first
    return found


def _run_times(panel: Panel, plant: Displays) -> dict[str, str]:
    minutes = {n: run_minutes(panel, h) for n, h in plant.min_up_h.items()}
    if len({*minutes.values()}) == 1:
        return {"Minimum run time": f"{max(minutes.values())} min"}
    return {f"Minimum run time of {name}": f"{each} min" for name, each in minutes.items()}


def _on_any_relay(panel: Panel, plant: Displays) -> dict[str, str]:
    """With each thing that it was taken to do, since not every controller does."""
    found, load = {}, _LOADS[panel.load_measurement]
    for number, window in enumerate((None, *panel.windows)):
        low, high, start_kw, stop_kw = panel.conditions(window)
        name = "the window" if number < 2 else f"window {number}"
        where = f", in {name}" * bool(window)
        if window:
            found[f"Times of {name}"] = f"{window.start} to {window.end}"
        if low >= 0:
            found[f"Start at this state of charge{where}"] = f"{100 * low:g} %"
            found[f"Stop at this state of charge{where}"] = f"{100 * high:g} %"
        if start_kw < 1e29:
            found[f"Start at this {load}{where}"] = f"{start_kw:,g} kW"
            found[f"Stop at this {load}{where}"] = f"{stop_kw:,g} kW"
    for rung, steps in zip(panel.ladder, steps_kw(panel.ladder), strict=True):
        for way, kw in zip(("down", "up"), steps, strict=True):
            if abs(kw) < 1e29:
                found[f"Step {way} from {' + '.join(rung.gensets)} at this net load"] = (
                    f"{kw:,g} kW"
                )
    found |= _run_times(panel, plant)
    found["Start on inverter overload, and before storage reaches its minimum state of charge"] = (
        "On"
    )
    for name, start, end in plant.quiet_hours:
        found[f"Keep {name} off from {start} to {end}, unless load would be lost"] = "On"
    if panel.keeps_reserve:
        found["Start to keep the operating reserve"] = "On"
    if panel.curtails_up_to_kw:
        found["Demand curtailment before a start, up to"] = f"{panel.curtails_up_to_kw:,g} kW"
    return found
