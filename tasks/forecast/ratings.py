"""What the site file says that each power series can be."""

from tasks.ingest.cleaning.limits import Rating
from tasks.site.model import Site


def supply_kw(site: Site) -> float:
    """Every genset, store and renewable at once."""
    return (
        sum(each.max_kw for each in site.diesel)
        + sum(each.tank.discharger.max_kw for each in site.stores)
        + sum(each.rated_kw for each in site.renewables)
    )


def ratings(site: Site) -> dict[str, Rating]:
    found = {}
    if supply := supply_kw(site):
        found = {each: Rating("consumer", supply) for each in site.columns if each.endswith("_kw")}
        found["demand_kw"] = Rating("demand", supply)
    for device in site.renewables:
        if (column := f"{device.name}_kw") in device.columns:
            found[column] = Rating("pv" if device.kind == "pv" else "wind", device.rated_kw)
    return found
