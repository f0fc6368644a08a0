"""How a table is described, and the columns that several share."""

from dataclasses import dataclass, replace

from tasks.figures import FIGURES, FIRST_VERSION

Default = str | float | bool | None


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    comment: str
    default: Default = None
    """Its value in rows that were written before it existed."""


@dataclass(frozen=True)
class Table:
    name: str
    comment: str
    columns: tuple[Column, ...]


def table(name: str, comment: str, *blocks: str, **defaults: Default) -> Table:
    lines = [line for block in blocks for line in block.strip().splitlines()]
    described = (line.split(maxsplit=2) for line in lines)
    columns = {key: Column(key, kind, text) for key, kind, text in described}
    columns |= {key: replace(columns[key], default=value) for key, value in defaults.items()}
    return Table(name, comment, tuple(columns.values()))


def figures(names: str, prefix: str = "", under: str = "") -> str:
    """The columns of those figures, as a block for `table`."""
    lines = []
    for name in names.split():
        kind = "INTEGER" if FIGURES[name].unit == "count" else "DOUBLE"
        lead = f"Under {under}. " if under else ""
        lines.append(f"{prefix}{name} {kind} {lead}{FIGURES[name].meaning}")
    return "\n".join(lines)


LATER = " ".join(name for name, each in FIGURES.items() if each.since > FIRST_VERSION)
"""The figures that every table of figures ends with, where an upgrade would put them."""

RUN = "run_id VARCHAR The run, as in runs."
SCENARIO = f"{RUN}\nscenario INTEGER The scenario, from 0, the likeliest first."
TIME = "time TIMESTAMPTZ The start of the step."
LOCAL = "local_time VARCHAR The start of the step on the site's clock, with its UTC offset."
ASSET = "asset VARCHAR The asset, as in assets."
COST = """
    asset VARCHAR The asset, or reserve.
    term VARCHAR What is paid for, such as diesel, starts, renewables, shedding or unserved.
    cost DOUBLE The cost, in the site's currency.
"""
CONTRACT = """
    asset VARCHAR The consumer, or curtailment for the general demand.
    kind VARCHAR curtailment, sheddable or energy_contract.
    requested_kwh DOUBLE The energy wanted.
    served_kwh DOUBLE The energy given.
    shed_h DOUBLE Hours disconnected, for a sheddable consumer.
    payment DOUBLE What the consumer is paid.
"""
