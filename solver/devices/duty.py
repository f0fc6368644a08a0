"""Gensets that can stand in for each other, and the order in which they run."""

from collections.abc import Sequence

from solver.devices.diesel import Diesel
from solver.inputs.rules import Coordination
from solver.inputs.state import State


def alike(gensets: Sequence[Diesel]) -> dict[str, list[Diesel]]:
    """By name: each genset's kind, which is all that are just like it, itself among them."""
    kinds: dict[str, list[Diesel]] = {}
    found = {each.name: kinds.setdefault(repr(each.traits), []) for each in gensets}
    for each in gensets:
        found[each.name].append(each)
    return found


def duty_lists(gensets: Sequence[Diesel], state: State, rules: Coordination) -> list[list[Diesel]]:
    """Each kind of which there are several, with the first to run first.

    A running genset counts as `changeover_h` younger, so it hands over only when that far ahead.
    """

    def place(genset: Diesel) -> tuple[float, bool]:
        was = state[genset.name]
        return genset.hour_meter(was) - rules.changeover_h * bool(was.is_on), not was.is_on

    kinds = alike(gensets) if rules.duty_order else {}
    return [sorted(e, key=place) for name, e in kinds.items() if e[1:] and e[0].name == name]
