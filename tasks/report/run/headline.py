"""How a run ended, and what must be known before it is followed."""

from datetime import datetime

from solver.findings import UNSERVED_LOAD, Finding
from tasks.report.provenance import synthetic_label
from tasks.report.sheet.words import Words
from tasks.store.followed_day import Loss, earlier_loss, loss_in
from tasks.store.in_force import InForce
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


def whole_day_lost_load(day: InForce) -> Finding | None:
    """In English: the newest run's warning, and what the steps before it were to lose."""
    said = [*filter(None, [lost_load(day.record)])]
    if loss := earlier_loss(day):
        start, end = (_clock(day.run, each) for each in (loss.start, loss.end))
        text = f"Before this revision, {loss.kwh:,.1f} kWh of load were expected to go unserved"
        said.append(Finding(UNSERVED_LOAD, f"{text}, between {start} and {end}."))
    return Finding(UNSERVED_LOAD, " ".join(said)) if said else None


def headline(day: InForce) -> str:
    record, run, words = day.record, day.totals, Words(day.run.get("language"))
    _, title = words.gettext, f"{run['site']}, {run['day']}"
    if run.get("revision"):
        first = _clock(run, run["valid_from"])
        title += ", " + _("revision {number} from {time}", number=run["revision"], time=first)
    labels = {"partly": _("on partly synthetic inputs"), "wholly": _("on synthetic inputs")}
    if label := synthetic_label(record):
        title += f", {labels['partly' if 'partly' in label else 'wholly']}"
    is_lost = bool(whole_day_lost_load(day)) or (run.get("followed_unserved_kwh") or 0) > 1e-4
    marks = [_("LOSES LOAD")] * is_lost + [_("DEGRADED")] * bool(run.get("degraded"))
    if not (has_plan(record) and run.get("follows")):
        return f"{title}: {', '.join([*marks, status(record)])}"
    marks += [_("no load is lost")] * (not is_lost)
    return f"{title}: {', '.join(marks)}"


def alerts(day: InForce, *, is_for_operators: bool = False) -> list[str]:
    """What must be known before the first line is followed. The warnings have the detail."""
    run, words, found = day.totals, Words(day.run.get("language")), []
    _ = words.gettext
    if has_plan(day.record) and run.get("kind") == "study":
        found.append(_("NOT ISSUED: this is a study, not an issued plan. Do not follow it."))
    if lost := whole_day_lost_load(day):
        # The alert says that itself.
        detail, loss = lost.removeprefix("Unserved energy: "), loss_in(day.spans)
        if is_for_operators or words.language != "en":
            detail = (
                _("This happens only on a day with high load or little PV and wind.")
                if loss is None
                else _in_words(loss, day, words)
            )
        found.append(
            _("UNSERVED LOAD: the plant may not supply all the demand. {detail}", detail=detail)
        )
    if run.get("degraded"):
        found.append(_("DEGRADED: some data was missing, stale or faulty. See the warnings."))
    return found


def _in_words(loss: Loss, day: InForce, words: Words) -> str:
    start, end = (_clock(day.run, each) for each in (loss.start, loss.end))
    energy = words.amount(max(loss.kwh, 0.1), "kWh")
    said = {"energy": energy, "start": start, "end": end}
    return words.gettext(
        "About {energy} of load is expected to be lost, between {start} and {end}.", **said
    )


def _clock(run: Row, time: datetime) -> str:
    # It loads the site's model, which `skerry sql` would wait a second for.
    from tasks.site.day import on_clock

    return on_clock(run["timezone"], time, run["day"])


def valid_from(run: Row) -> str | None:
    return run["valid_from"].isoformat(timespec="seconds") if run.get("valid_from") else None


def changes(record: Record) -> list[str]:
    rows = sorted(record.get("changes", []), key=lambda row: row["position"])
    return [row["message"] for row in rows]
