"""What the plant's own meters showed: each day's figures, and the reviews of them."""

from tasks.figures import FIGURES, Figure
from tasks.store.tables.columns import table

METERED = {
    "served_kwh": Figure("kWh", "Load served", "The load on the demand's meters.", None),
    "blackout_h": Figure("h", "Blackout", "Hours in which the demand's meter read zero.", None),
    "renewable_kwh": Figure("kWh", "PV and wind", "The energy on the PV and wind meters.", None),
    "spilt_kwh": Figure(
        "kWh",
        "Curtailed PV and wind",
        "An estimate of the PV and wind energy that was curtailed.",
        None,
    ),
    "diesel_kwh": FIGURES["diesel_kwh"],
    "fuel_l": Figure("l", "Fuel logged", "The fuel in the site's fuel log or meter.", None),
    "expected_fuel_l": Figure(
        "l",
        "Fuel from fuel curves",
        "The fuel calculated from the gensets' meters and fuel curves.",
        None,
    ),
    "running_h": FIGURES["running_h"],
    "low_load_h": Figure("h", "At low load", "Running hours below 30 % of rated power.", None),
    "starts": FIGURES["starts"],
    "stored_kwh_change": FIGURES["stored_kwh_change"],
}
_COLUMNS = "\n".join(f"{name} DOUBLE {each.meaning}" for name, each in METERED.items())

TABLES = [
    table(
        "measured_days",
        "A day's figures from the meters alone. A day is stored again if its figures change.",
        """
        site VARCHAR The site's name.
        day DATE The local day.
        created_at TIMESTAMPTZ When the meters were read.
        """,
        _COLUMNS,
    ),
    table(
        "reviews",
        "How a plant ran over a period. What its meters cannot show is NULL.",
        """
        review_id VARCHAR The review.
        site VARCHAR The site's name.
        first_day DATE The first day of the period.
        last_day DATE The last day of the period.
        created_at TIMESTAMPTZ When the review ended.
        currency VARCHAR The site's label for costs.
        availability DOUBLE The share of the metered time with no blackout.
        renewable_fraction DOUBLE 1 - the gensets' energy / the load served.
        co2_kg DOUBLE From the fuel logged, or else from the fuel curves.
        cost DOUBLE The metered cost of gensets and lost load, allowing for stored energy.
        avoidable_cost DOUBLE What the best settings would have saved of that cost.
        result VARCHAR JSON: the whole review, as `skerry review --json` gives it for the site.
        """,
        _COLUMNS,
    ),
    table(
        "review_findings",
        "What a review found wrong, or soon due.",
        """
        review_id VARCHAR The review.
        code VARCHAR The kind of finding, such as fuel_unexplained.
        text VARCHAR The finding and its evidence, in words.
        worth DOUBLE What it cost over the period. NULL if it has no price.
        """,
    ),
]
