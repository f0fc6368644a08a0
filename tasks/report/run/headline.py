"""How a run ended, and what must be known before it is followed."""

from tasks.report.provenance import synthetic_label
from tasks.report.sheet.words import Words
from tasks.store.records import Record, Row
from tasks.store.views import GOOD_STATUSES
from tasks.store.warning_rows import lost_load


def has_plan(record: Record) -> bool:
    return record["runs"][0]["status"] in GOOD_STATUSES


def money(run: Row, amount: float) -> str:
    return f"{round(amount, 2) + 0.0:,.2f} {run.get('currency') or ''}".rstrip()


def status(record: Record) -> str:
    run = record["runs"][0]
    gap = "" if run.get("gap") is None else f" (gap {run['gap']:.2%})"
    return (
        f"{run['status'].replace('_', ' ')}{gap}, {'verified' if has_plan(record) else 'no plan'}"
    )


def headline(record: Record) -> str:
    run = record["runs"][0]
    title = f"{run['site']}, {run['day']}"
    if run.get("revision"):
        # It loads the site's model, which `skerry sql` would wait a second for.
        from tasks.site.day import on_clock

        first = on_clock(run["timezone"], run["valid_from"], run["day"])
        title += f", revision {run['revision']} from {first}"
    title += synthetic_label(record)
    is_lost = bool(lost_load(record)) or (run.get("followed_unserved_kwh") or 0) > 1e-4
    marks = ["LOSES LOAD"] * is_lost + ["DEGRADED"] * bool(run.get("degraded"))
    if not (has_plan(record) and run.get("follows")):
        return f"{title}: {', '.join([*marks, status(record)])}"
    return f"{title}: {', '.join(marks + ['all load is met'] * (not is_lost))}"


def alerts(record: Record) -> list[str]:
    """What must be known before the first line is followed. The warnings have the detail."""
    run, found = record["runs"][0], []
    words = Words(run.get("language"))
    _ = words.gettext
    if has_plan(record) and run.get("kind") == "study":
        found.append(_("NOT ISSUED: this is a study, not an issued plan. Do not follow it."))
    if lost := lost_load(record):
        # The alert says that itself.
        detail = lost.removeprefix("Unserved energy: ")
        found.append(
            _("UNSERVED LOAD: the plant may not supply all the demand. {detail}", detail=detail)
        )
    if run.get("degraded"):
        found.append(_("DEGRADED: some data was missing, stale or faulty. See the warnings."))
    return found


def valid_from(run: Row) -> str | None:
    return run["valid_from"].isoformat(timespec="seconds") if run.get("valid_from") else None


def changes(record: Record) -> list[str]:
    rows = sorted(record.get("changes", []), key=lambda row: row["position"])
    return [row["message"] for row in rows]
