"""The order in which like gensets run."""

from collections.abc import Mapping, Sequence

from solver.devices.diesel import Diesel
from solver.inputs.rules import Coordination
from solver.inputs.state import AssetState


def duty_lists(
    gensets: Sequence[Diesel], state: Mapping[str, AssetState], rules: Coordination
) -> list[list[Diesel]]:
    """Each kind of which there are several, with the first to run first.

    A running genset counts as `changeover_h` younger, so it hands over only when that far ahead.
    """
    if not rules.duty_order:
        return []

    def place(genset: Diesel) -> tuple[float, bool]:
        was = state[genset.name]
        return genset.hour_meter(was) - rules.changeover_h * bool(was.is_on), not was.is_on

    traits, kinds = [each.traits for each in gensets], dict[int, list[Diesel]]()
    for genset, own in zip(gensets, traits, strict=True):
        kinds.setdefault(traits.index(own), []).append(genset)
    return [sorted(alike, key=place) for alike in kinds.values() if len(alike) > 1]
