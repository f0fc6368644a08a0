"""What a run was made from: its inputs, their checks, and the versions."""

from collections.abc import Iterator
from datetime import datetime

from tasks.report.document.blocks import Facts, Section, Table, Text
from tasks.report.provenance import versions_text
from tasks.report.run.arrays import RunArrays
from tasks.store.records import Record


def sections(arrays: RunArrays) -> Iterator[Section]:
    yield checks(arrays.record)
    yield Section("Inputs and versions", [_inputs(arrays), _provenance(arrays)], "inputs")


def checks_passed(record: Record) -> str:
    outcomes = [row["outcome"] for row in record.get("checks", [])]
    passed = f"{outcomes.count('passed')} of {len(outcomes)} passed with nothing to note"
    return passed if outcomes else "not checked"


def checks(record: Record) -> Section:
    notable = [row for row in record["checks"] if row["outcome"] != "passed"]
    rows = [(row["outcome"], row["source"], row["name"], row["detail"]) for row in notable]
    table = Table("", ("Outcome", "Source", "Check", "Detail"), sorted(rows), 4, "prose")
    said = checks_passed(record) if record["checks"] else "The data was not checked"
    return Section("Data checks", [Text(f"{said}."), table], "checks")


def _moment(arrays: RunArrays, moment: datetime | None) -> str:
    return f"{moment.astimezone(arrays.zone):%Y-%m-%d %H:%M (%z)}" if moment else ""


def _inputs(arrays: RunArrays) -> Table:
    rows = [
        (
            row["source"],
            f"{row['origin']}\n{row['format']}, {row['size_bytes']:,} bytes"
            + (f", fetched {_moment(arrays, row['known_at'])}" if row["known_at"] else ""),
            row["sha256"],
        )
        for row in arrays.record["inputs"]
    ]
    return Table("", ("Source", "Read from", "SHA-256"), rows, 3, "inputs")


def _provenance(arrays: RunArrays) -> Facts:
    run = arrays.run
    solver = f"{run['backend'].upper()}, {run['mode']}, {run['rules']} rules"
    if run["solve_seconds"] is not None:
        solver += f", {run['solve_seconds']:.1f} s"
    lines = {
        "Run": run["run_id"],
        "Compared with": run["baseline_run_id"],
        "Began": _moment(arrays, run["created_at"]),
        "Site file": run["site_path"],
        "Overrides": "\n".join(run["overrides"] or ()),
        "Solver": solver,
        "Seed": str(run["seed"]),
        "Versions": versions_text(run["versions"]),
    }
    return Facts([(name, text) for name, text in lines.items() if text])
