"""A genset's data sheet as it stands, in kVA, per cent and US gallons, put into kW and litres."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any

LITRES_PER_GAL = 3.785411784
USUAL_POWER_FACTOR = 0.8
_PER_CENTS = {0, 10, 25, 50, 75, 100, 110}


def in_kw_and_litres(given: dict[str, Any]) -> dict[str, Any]:
    """A value that is no number is left as it is, to be reported under its own key."""
    keys = {key: value for key, value in given.items() if value is not None}
    for one, other in (("rated_kva", "max_kw"), ("fuel_curve_gal_per_h", "fuel_curve_l_per_h")):
        if one in keys and other in keys:
            raise ValueError(f"give {one} or {other}, not both")
    if "power_factor" in keys and "rated_kva" not in keys:
        raise ValueError("power_factor needs rated_kva")
    found = dict(given)
    if "rated_kva" in keys:
        found["max_kw"] = 1e9
        with suppress(TypeError, ValueError):
            kw = float(keys["rated_kva"]) * float(keys.get("power_factor", USUAL_POWER_FACTOR))
            found["max_kw"] = round(kw, 9) if 0 < kw <= 1e9 else 1e9
    for key in ("fuel_curve_l_per_h", "fuel_curve_gal_per_h"):
        if isinstance(curve := keys.get(key), dict):
            found[key] = _by_kw(key, curve, found.get("max_kw"))
    if isinstance(curve := found.get("fuel_curve_gal_per_h"), dict):
        with suppress(TypeError, ValueError):
            litres = {kw: LITRES_PER_GAL * float(gallons) for kw, gallons in curve.items()}
            found["fuel_curve_l_per_h"] = litres
    return found


def _by_kw(key: str, curve: dict[Any, Any], max_kw: Any) -> dict[Any, Any]:
    marked = [str(load).strip().endswith("%") for load in curve]
    if not any(marked):
        return curve
    if not all(marked):
        raise ValueError(f"{key} should have every load in per cent, or every load in kW")
    if max_kw is None:
        raise ValueError(f"{key} in per cent needs max_kw or rated_kva")
    try:
        shares = [float(load.strip().removesuffix("%")) / 100 for load in curve]
        loads = [share * float(max_kw) for share in shares]
    except (TypeError, ValueError):
        raise ValueError(f"{key} needs loads such as 25%, and a number for the rating") from None
    if len(set(loads)) < len(loads):
        raise ValueError(f"{key} gives one load twice")
    return dict(zip(loads, curve.values(), strict=True))


def looks_like_per_cent(loads: Collection[float]) -> bool:
    return {50, 100} < set(loads) <= _PER_CENTS
