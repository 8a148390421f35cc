"""Who dropped out, when and why; who came back; and which spare rows were taken into use."""

import re
from collections.abc import Iterable, Mapping

import attrs

from vatican._errors import InputError
from vatican._limits import whole
from vatican._notices import notice
from vatican._option_wording import about, flag
from vatican._spec import names
from vatican._spec.names import as_list, listed_subjects
from vatican._text import count, listing
from vatican._trials.records.record import Departure
from vatican._trials.records.trial import Trial

Ids = str | Iterable[str]
DroppedInput = Ids | Mapping[str, int | None]
"""IDs, each perhaps with its last period: "S03,S07:2" or {"S03": None, "S07": 2}."""

ReasonInput = str | Iterable[str] | Mapping[str, str] | None
"""A reason for all, reasons by ID, or a list of such texts as "moved" and "S07=rash"."""


def read_reinstated(trial: Trial, given: Ids) -> tuple[str, ...]:
    with about("reinstate"):
        ids = listed_subjects(as_list(given), trial.subjects, "reinstated ID")
        if present := [subject for subject in ids if subject not in trial.roster.dropouts]:
            raise InputError(f"{listing(present)} did not drop out, so there is nothing to undo.")
    return ids


def corrected_dropout(trial: Trial, left: Departure) -> Departure:
    """A drop-out as recorded again, with its earlier reason unless it is given another."""
    earlier = trial.roster.dropouts.get(left.subject)
    return attrs.evolve(left, reason=left.reason or earlier.reason) if earlier else left


def spare_used(trial: Trial, given: Ids) -> tuple[str, ...]:
    with about("use_spare"):
        ids = listed_subjects(as_list(given), trial.subjects, "spare ID")
        if others := [subject for subject in ids if subject not in trial.roster.spare]:
            raise InputError(
                f"{listing(others)} is not a spare row. The schedule has "
                f"{listing(trial.roster.spare) or 'none'} to spare."
            )
    if skipped := _passed_over(trial, ids):
        notice(f"{listing(skipped)} would have come first. Spare rows balance best in their order.")
    return ids


def _passed_over(trial: Trial, used: tuple[str, ...]) -> list[str]:
    listed = zip(trial.subjects, trial.levels, strict=True) if used else ()
    spare = {subject: levels for subject, levels in listed if subject in trial.roster.spare}
    last = {levels: i for i, (subject, levels) in enumerate(spare.items()) if subject in used}
    return [s for i, (s, v) in enumerate(spare.items()) if s not in used and i < last.get(v, 0)]


def read_dropouts(trial: Trial, dropped: DroppedInput, reason: ReasonInput) -> list[Departure]:
    with about("dropped"):
        pairs = [*dropped.items()] if isinstance(dropped, Mapping) else _with_last(trial, dropped)
        ids = listed_subjects((who for who, _ in pairs), trial.subjects, "dropped ID")
        if again := sorted(trial.roster.dropouts.keys() & ids):
            raise InputError(
                f"{listing(again)} dropped out already. Name only the new drop-outs. To correct "
                f"one, give it to {flag('--reinstate')} as well."
            )
        if unused := [subject for subject in ids if subject in trial.roster.spare]:
            raise InputError(
                f"{listing(unused)} is a spare row that nobody has. If somebody had it, give it "
                f"to {flag('--use-spare')} as well."
            )
        done = [_last_period(trial, who, last) for who, last in pairs]
    with about("reason"):
        reasons = _reasons(reason, ids)
    return [
        Departure(subject=subject, periods=periods, reason=reasons.get(subject, ""))
        for subject, periods in zip(ids, done, strict=True)
    ]


def _with_last(trial: Trial, dropped: Ids) -> list[tuple[str, int | None]]:
    """An ID may itself hold a colon, so what is on the list is taken whole."""
    texts = [names.clean(text, "dropped ID") for text in as_list(dropped)]
    listed = set(map(names.fold, trial.subjects)) if any(":" in text for text in texts) else ()
    pairs: list[tuple[str, int | None]] = []
    for text in texts:
        who, _, last = text.rpartition(":")
        if not who or names.fold(text) in listed:
            pairs.append((text, None))
        elif re.fullmatch(r"\s*-?[0-9]{1,9}", last):
            pairs.append((who, int(last)))
        else:
            raise InputError(
                f"In {text!r}, the colon must be followed by the last period that was done, as "
                f"in S07:2. A reason goes in {flag('--reason')}."
            )
    return pairs


def _last_period(trial: Trial, who: str, last: int | None) -> int:
    width = trial.spec.family.width
    if (done := whole(0 if last is None else last, f"The last period of {who}", 0)) >= width:
        raise InputError(
            f"A subject has {count(width, 'period')} in all, so {who} cannot have dropped out "
            f"after period {done}. Give the last period that was done, from 0 to {width - 1}."
        )
    return done


def _reasons(given: ReasonInput, ids: tuple[str, ...]) -> dict[str, str]:
    if not given:
        return {}
    if not ids:
        raise InputError(f"A reason is for a drop-out. Name one with {flag('--dropped')}.")
    spelt = {names.fold(subject): subject for subject in ids}
    if isinstance(given, Mapping):
        pairs = [(str(who), text) for who, text in given.items()]
    else:
        pairs = [_named(text, spelt) for text in ([given] if isinstance(given, str) else given)]
    if others := [who for who, _ in pairs if who and names.fold(who) not in spelt]:
        raise InputError(f"There is a reason for {listing(others)}, who is not dropping out now.")
    reasons = {spelt.get(names.fold(who)): names.clean(text, "reason") for who, text in pairs}
    if len(reasons) < len(pairs):
        raise InputError(f"Two reasons are for the same subjects. Name each: {ids[0]}=TEXT.")
    return {subject: reasons.get(subject) or reasons.get(None, "") for subject in ids}


def _named(text: str, spelt: Mapping[str, str]) -> tuple[str, str]:
    """In "S07=rash" the first word is an ID, and in "ALT = 3 × ULN" it is not."""
    who, equals, reason = text.partition("=")
    like_an_id = re.sub(r"\d+", "#", names.fold(who)) in {re.sub(r"\d+", "#", s) for s in spelt}
    return (
        (who.strip(), reason)
        if equals and (like_an_id or who.strip() in spelt.values())
        else ("", text)
    )
