"""What is advised when the usual choice fails its check. It is plain enough to need no engine."""

from collections.abc import Mapping

from solver.engine.action import Action
from solver.verify.advice import SLACK_KW, Moment


def safe_action(now: Moment, usual: Mapping[str, bool]) -> Action:
    """What runs stays on, and more start until the load is served. Else switched loads wait."""
    plant, response = now.plant, now.plant.demand_response
    is_on = {**usual, **{each.name: bool(now.state[each.name].is_on) for each in plant.diesel}}
    usable = (e for e in plant.diesel if now.most_kw(e) and (usual[e.name] or not e.notice_h))
    for genset in sorted(usable, key=lambda e: (e.name in now.failed, not usual[e.name])):
        is_on[genset.name] |= now.short_kw(is_on) > SLACK_KW
    for load in response.switched:
        is_on[load.name] &= now.short_kw(is_on) <= SLACK_KW
    power_kw = dict.fromkeys((each.name for each in plant.devices), 0.0) | dict(now.available_kw)
    power_kw |= {each.name: -each.power_kw * is_on[each.name] for each in response.switched}
    power_kw |= {e.name: -now.load_kw[e.name] * is_on[e.name] for e in response.sheddable}
    left_kw = now.load_kw["demand"] - sum(power_kw.values())
    running = [each for each in plant.diesel if is_on[each.name]]
    ranges = {each.name: now.range_kw(each) for each in plant.stores}
    # The gensets also fill the stores, which is what keeps the next hour safe.
    wanted_kw = left_kw - sum(low for low, _ in ranges.values()) * (
        not plant.coordination.renewable_charging_only
    )
    share = wanted_kw / max(sum(map(now.most_kw, running)), 1e-9)
    for each in running:
        power_kw[each.name] = min(max(share * now.most_kw(each), each.min_kw), now.most_kw(each))
        left_kw -= power_kw[each.name]
    for name, (low_kw, high_kw) in ranges.items():
        power_kw[name] = max(min(left_kw, high_kw), low_kw)
        left_kw -= power_kw[name]
    for name, kw in now.available_kw.items():
        power_kw[name] += (cut_kw := max(min(left_kw, 0), -kw))
        left_kw -= cut_kw
    if response.curtails:
        power_kw["curtailment"] = min(max(left_kw, 0), now.load_kw["demand"])
        left_kw -= power_kw["curtailment"]
    return Action(power_kw | {"unserved": max(left_kw, 0.0), "dump": min(left_kw, 0.0)}, is_on)
