"""The best settings for whoever follows them at a site."""

from solver.inputs.panel import Panel
from solver.inputs.scenarios import Scenarios
from solver.plant import Plant
from solver.tuning.deep_sea import ForADeepSea
from solver.tuning.on_off import ForARelay
from solver.tuning.person import ForAPerson
from solver.tuning.trial import Trial, trial_of

_LAST: list[tuple[object, Panel] | None] = [None]


def tuned(plant: Plant, record: Scenarios, value_per_kwh: float) -> Panel:
    if not plant.diesel:
        return plant.panel
    trial = trial_of(plant, record, value_per_kwh)
    return (panel_search(trial) or ForAPerson(trial)).best()


def usual_settings(plant: Plant, record: Scenarios, value_per_kwh: float) -> Panel:
    """The same, remembered: a simulation asks for them on each day of a fortnight."""
    key = plant, record.times, value_per_kwh, *(each.tobytes() for each in record.values.values())
    if (last := _LAST[0]) is None or last[0] != key:
        last = _LAST[0] = key, tuned(plant, record, value_per_kwh)
    return last[1]


def panel_search(trial: Trial) -> ForARelay | ForADeepSea | None:
    """None where a person runs the plant."""
    follower = trial.plant.panel.follower
    if follower == "person":
        return None
    return ForADeepSea(trial) if follower == "deep_sea" else ForARelay(trial)
