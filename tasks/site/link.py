"""The keys under `link`: the plant's MQTT broker, and the topic of each reading."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from solver.fields import Count, Name, Number, Settings, added
from solver.guidance.believed import ranges_of
from solver.live.controller import needed_readings
from solver.plant import Plant

FACTORS = {"W": 1e-3, "kW": 1.0, "MW": 1e3, "%": 0.01, "fraction": 1.0}
_GENSET_FLAGS = ("is_on", "has_fault", "is_tank_empty", "is_unloaded")


def _topic(text: str) -> str:
    if not text or len(text.encode()) > 1000 or set(text) & set("+#\0"):
        raise ValueError("should be one topic, with no + or #")
    return text


def _listed(given: Any) -> Any:
    return [given] if isinstance(given, dict) else given


class Mqtt(Settings):
    host: Name
    """The broker's name or address."""
    port: Annotated[Count, Field(ge=1, le=65535)] | None = None
    """By default 1883, or 8883 with `tls`."""
    username: Name | None = None
    """The user name, if the broker asks for one."""
    password_env: Annotated[str, Field(pattern=r"^[A-Za-z_]\w*$")] = "SKERRY_MQTT_PASSWORD"
    """The environment variable that holds the password. Keep passwords out of the site file,
    because it is saved with each run."""
    tls: bool = False
    """Encrypt the connection, and check the broker's certificate."""
    ca_file: Name | None = None
    """With `tls`: a certificate to trust, such as a GX device's. Relative to the site file."""
    check_hostname: bool = True
    """With `ca_file`: false accepts that certificate whatever host it names."""

    @property
    def address(self) -> tuple[str, int]:
        return self.host, self.port or (8883 if self.tls else 1883)


class Topic(Settings):
    topic: Annotated[str, AfterValidator(_topic)]
    """The MQTT topic."""
    unit: Literal["W", "kW", "MW", "%", "fraction"] | None = None
    """By default the unit in the reading's name: kW, or a fraction."""
    key: Name | None = None
    """The field of a JSON payload. `a.b` is the field `b` within `a`."""
    scale: Annotated[Number, Field(ge=-1e6, le=1e6)] = 1
    """A factor. In a list of topics, -1 subtracts one."""
    when: tuple[Annotated[str, BeforeValidator(str)], ...] = ()
    """For a yes/no reading: the values that mean yes. By default 1, true, yes, on and running."""
    steady: bool = False
    """The value is sent only when it changes, so it never goes stale, and may be retained."""


class Link(Settings):
    mqtt: Mqtt
    preset: Literal["victron"] | None = None
    """`victron` reads a GX device's own topics. `readings` can add to them or replace some."""
    control: Literal["advise", "trial", "act"] = added("advise")
    """With `preset: victron`: `act` starts and stops the genset, and `trial` only logs what `act`
    would do. `advise` sends no commands to the plant."""
    most_starts_per_day: Annotated[Count, Field(ge=1, le=48)] = added(8)
    """With `control`: the maximum number of genset starts that the link makes in a day."""
    readings: dict[
        str, Annotated[tuple[Topic, ...], BeforeValidator(_listed), Field(min_length=1)]
    ] = Field(default_factory=dict)
    """The topic of each reading, by name, such as `demand_kw` or `battery.fraction`. The values of
    a list of topics are added."""
    every_s: Annotated[Number, Field(ge=0.1, le=300)] = 10
    """How often advice is sent."""
    stale_after_s: Annotated[Number, Field(gt=0, le=3600)] = 90
    """A reading older than this is not used."""
    start_within_s: Annotated[Number, Field(gt=0, le=7200)] | None = 300
    """A genset that is not running this long after a start was advised has failed to start. Set it
    to `null` if nobody acts on the advice yet: a missed start or stop then raises no alarm."""
    out_for_h: Annotated[Number, Field(gt=0, le=168)] = 4
    """How long the advice leaves out a genset that has failed, unless it is seen running."""

    def names(self, plant: Plant) -> set[str]:
        """Of the readings that it gives."""
        return {*self.readings, *(victron_names(plant).values() if self.preset else ())}

    def faults(self, plant: Plant) -> Iterator[str]:
        flags = [f"{each.name}.{key}" for each in plant.diesel for key in _GENSET_FLAGS]
        flags += [f"{each.name}.is_limited" for each in plant.renewables]
        known, names = [*ranges_of(plant), *flags], self.names(plant)
        units: tuple[str, ...]
        for name, topics in self.readings.items():
            units = ("%", "fraction") if name.endswith(".fraction") else ("W", "kW", "MW")
            units = () if name in flags else units
            if name not in known:
                yield (
                    f"link.readings.{name}: "
                    f"is not a known reading; this plant has {', '.join(known)}"
                )
            elif any(each.unit not in (None, *units) for each in topics):
                yield f"link.readings.{name}: `unit` should be {' or '.join(units) or 'left out'}"
            elif name not in flags and any(each.when for each in topics):
                yield f"link.readings.{name}: `when` is only for a yes/no reading"
            elif "%" in units and len(topics) > 1:
                yield f"link.readings.{name}: states of charge cannot be added; give one topic"
        lacking = [" or ".join(each) for each in needed_readings(plant) if names.isdisjoint(each)]
        if self.preset and "demand_kw" not in self.readings:
            # A GX device's load includes them, and a plan's demand does not.
            lacking += [each for each in own_loads(plant) if each not in names]
        if lacking:
            yield f"link.readings: lacks {', '.join(lacking)}"
        if (self.mqtt.ca_file and not self.mqtt.tls) or not (
            self.mqtt.check_hostname or self.mqtt.ca_file
        ):
            yield "link.mqtt: `ca_file` needs `tls: true`, and `check_hostname` needs `ca_file`"
        if self.control != "advise" and not (
            self.preset and len(plant.diesel) == len(plant.battery) == 1
        ):
            yield "link.control: needs preset: victron, with one genset and one battery"
        elif self.control != "advise" and not plant.is_on_off:
            yield "link.control: the link only starts and stops, so set controller.panel to victron"
        if plant.milp_only:
            yield f"link: no controller can run {', '.join(plant.milp_only)}"


def own_loads(plant: Plant) -> list[str]:
    """The readings of the loads that are no part of the demand."""
    response = plant.demand_response
    return [f"{e.name}_kw" for e in (*response.sheddable, *response.switched, *response.energy)]


def victron_names(plant: Plant) -> dict[str, str]:
    """By quantity. A GX device gives totals, which say nothing of one asset among several."""
    names = {"load": "demand_kw"}
    arrays = [each for each in plant.renewables if each.kind == "pv"]
    if len(arrays) == 1:
        names |= {"pv": f"{arrays[0].name}_kw", "limited": f"{arrays[0].name}.is_limited"}
    if len(plant.battery) == 1:
        names["level"] = f"{plant.battery[0].name}.fraction"
    if len(plant.diesel) == 1:
        name = plant.diesel[0].name
        names |= {key: f"{name}.{key}" for key in _GENSET_FLAGS}
    return names


def logged_sources(link: Link, plant: Plant, site: str) -> dict[str, Any]:
    """The site file's source keys, as the link's own log gives them."""
    names = link.names(plant)

    def sources(devices: Any, form: str) -> list[dict[str, Any]]:
        return [
            {
                "service": "link",
                "station": site,
                "name": e.name,
                "column": form.format(e.name),
                "use": "history",
            }
            for e in devices
            if form.format(e.name) in names or form.endswith(".is_on")
        ]

    metered = [
        each
        for each in (*plant.renewables, *plant.demand_response.sheddable)
        if each.columns == (f"{each.name}_kw",) and not getattr(each, "profile_kw", None)
    ]
    powers = sources(plant.diesel, "{}_kw")
    return {
        "demand": {"service": "link", "station": site, "column": "demand_kw", "use": "history"},
        "series": sources(metered, "{}_kw"),
        "levels": sources(plant.stores, "{}.fraction"),
        "running": sources(plant.diesel, "{}.is_on"),
        "curtailed": sources([e for e in metered if e in plant.renewables], "{}.is_limited"),
        "gensets": powers if len(powers) == len(plant.diesel) else [],
    }
