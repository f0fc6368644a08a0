"""A run's warnings as an operator reads them: by their codes, in the site's language."""

import re
from collections.abc import Collection, Iterable, Iterator

from solver.findings import UNSERVED_LOAD, Finding
from tasks.report.sheet.words import Words

_TOLD_ABOVE = ("not_issued",)
_OF_THE_WHOLE_PLANT = (UNSERVED_LOAD, "dumped_energy", "reserve_shortfall", "load_above_supply")
# A path, a key of the site file, a run's id, a command or the solver's own words.
_TECHNICAL = re.compile(r"[/\\`]|\w_\w|--|\bMILP\b|\bscenarios?\b|\bfixed orders\b")


def _sentences(words: Words) -> dict[str, str]:
    _ = words.gettext
    by_sentence = {
        _("Load may be lost."): UNSERVED_LOAD,
        _("It is time to order fuel."): "fuel_due",
        _("Its service is due within a week."): "service_due",
        _("A data source was unavailable, late or faulty, so a fallback is used."): "degraded",
        _("The stored energy may not last through the following night."): "night_short",
        _("Some power may have to be dumped."): "dumped_energy",
        _("The operating reserve may be too low."): "reserve_shortfall",
        _("The load may be more than the plant can supply."): "load_above_supply",
        _("It starts below its minimum state of charge."): "below_floor",
        _("It may end the day with a low state of charge."): "store_left_low end_target_missed",
        _(
            "It cannot receive all the energy that it needs today."
        ): "contract_cannot_fit hours_cannot_fit",
        _("It may miss the full charge that is due."): "full_charge_missed",
        _("Its last full charge is not known, so one is due today."): "full_charge_unknown",
        _("It misses its test run."): "test_run_missed",
        _("It may have to run in its quiet hours."): "runs_in_quiet_hours",
        _("An instruction that was given in advance has had to change."): (
            "notice_overruled stays_connected planned_afresh stopped_early"
        ),
        _("It is still assumed to be out of service."): "still_out outage_stands",
        _("It is now assumed to be back in service."): "outage_dropped",
        _("The starting state is an estimate. Check it against the plant."): (
            "state_assumed no_state_file log_is_old log_not_carried"
        ),
        _(
            "Its logged state of charge is not plausible, so it is not used. Check the sensor."
        ): "level_doubted",
        _("Some of today's readings could not be used."): "readings_are_old readings_unused",
        _("Some meter readings look wrong, and are not used."): "meter_fault meter_gone_quiet",
        _("The load is unlike that of recent days."): (
            "load_has_changed load_unlike_past load_out_of_scale"
        ),
        _("The weather is unlike that of recent days."): "weather_unlike_past",
    }
    return {code: text for text, codes in by_sentence.items() for code in codes.split()}


def notices(findings: Iterable[Finding], names: Collection[str], words: Words) -> Iterator[str]:
    """`names` are the plant's devices. What concerns only whoever set skerry up is left out."""
    sentences, said = _sentences(words), set[str]()
    for each in (each for each in findings if each.code in sentences):
        named = [n for n in names if re.search(rf"(?<![\w.]){re.escape(n)}(?!\w)", each)]
        named *= each.code not in _OF_THE_WHOLE_PLANT
        text = f"{words.listed(named)}: " * bool(named) + sentences[each.code]
        if is_plain_english(each, names, words):
            text = each.text
        if text not in said:
            said.add(text)
            yield text


def left_to_analysts(findings: Iterable[Finding], words: Words) -> str:
    told = {*_sentences(words), *_TOLD_ABOVE}
    count = sum(each.code not in told for each in findings)
    return words.gettext("Notes for analysts: {count}.", count=count) if count else ""


def is_plain_english(text: str, names: Collection[str], words: Words) -> bool:
    """If so it is better than a sentence by its code, since it has the figures."""
    for name in sorted(names, key=len, reverse=True):
        text = text.replace(name, "")
    return words.language == "en" and not _TECHNICAL.search(text)
