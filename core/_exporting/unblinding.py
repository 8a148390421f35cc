"""Breaking one subject's code. The break is logged in the key before anything is revealed."""

import datetime
import getpass
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from vatican._documents.code_breaks import CodeBreak
from vatican._errors import InputError, VerificationError
from vatican._exporting.key_log import log_in_key
from vatican._files import PathLike
from vatican._fronts import about, flag
from vatican._limits import whole
from vatican._notices import gathered, notice
from vatican._spec.names import fold
from vatican._stored import branches
from vatican._stored.comparing import Discrepancies
from vatican._stored.content import Stored
from vatican._stored.opening import open_stored
from vatican._stored.pairing import best_match
from vatican._stored.records import Candidate
from vatican._trials.disclosure import Disclosure, Disclosures
from vatican._trials.trial import Trial
from vatican._words import count

_LONGEST_TEXT = 2_000
_ATTEMPTS = 50


@attrs.frozen(kw_only=True)
class Unblinding:
    """One code break, as it was logged. `str()` puts it in words.

    Attributes:
        visits: Each `session`, `period`, `code` and `treatment` that was asked for.
        gives_away: What else follows from it. `str()` words it, and its fields are the counts.
        key: The file that now logs it.
    """

    subject: str
    list_id: str
    visits: tuple[Mapping[str, Any], ...] = attrs.field(repr=False)
    gives_away: Disclosure = attrs.field(repr=False)
    time: str
    reason: str
    by: str
    key: Path
    notes: tuple[str, ...] = attrs.field(repr=False)
    _sessions: bool = attrs.field(repr=False)

    @property
    def treatments(self) -> tuple[str, ...]:
        return tuple(visit["treatment"] for visit in self.visits)

    def to_json(self) -> dict[str, Any]:
        return {
            "subject": self.subject,
            "list_id": self.list_id,
            "visits": [dict(visit) for visit in self.visits],
            "gives_away": {"text": str(self.gives_away), **attrs.asdict(self.gives_away)},
            "time": self.time,
            "reason": self.reason,
            "by": self.by,
            "key": str(self.key),
        }

    def __str__(self) -> str:
        line = f"  {'Session {session}, period' if self._sessions else 'Period'} {{period}}"
        line += ", code {code}: {treatment}"
        return "\n".join(
            [
                f"Subject {self.subject} of list {self.list_id}",
                *(line.format_map(visit) for visit in self.visits),
                f"Logged in {self.key} at {self.time}, by {self.by}.",
                str(self.gives_away),
            ]
        )


def unblind(
    path: PathLike,
    subject: str,
    *,
    reason: str,
    period: int | None = None,
    session: int | None = None,
    by: str | None = None,
    key: PathLike | None = None,
    encoding: str | None = None,
) -> Unblinding:
    """Reveal one subject's treatments, or one of them, and log that in the key.

    If the break cannot be logged, nothing is revealed.

    Args:
        path: The staff's file, or the key itself.
        period: Counted from 1, within the `session` if there are several. By default, all.
        by: Who breaks the code. By default, the name with which you are logged in.
        key: The key, if it is not beside the staff's file.
    """
    with about("reason"):
        reason = _text(reason, f"Give the reason for breaking the code, with {flag('--reason')}.")
    with about("by"):
        by = _text(_user() if by is None else by, f"Say who breaks the code, with {flag('--by')}.")
    with gathered() as notes:
        for _ in range(_ATTEMPTS):
            candidate, comparison = best_match(open_stored(path, encoding), key)
            trial = candidate.trial
            row, cells = (
                _row(trial, comparison.stored.name, subject),
                _cells(trial, session, period),
            )
            _check_the_row(candidate, comparison, trial.subjects[row])
            gives_away = Disclosures(candidate.latest).of(row, cells)
            entry = CodeBreak(
                time=datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
                subject=trial.subjects[row],
                session=int(session) if session and trial.family.sessions > 1 else None,
                period=None if period is None else int(period),
                reason=reason,
                by=by,
            )
            if logged := log_in_key(candidate, entry):
                break
        else:
            raise InputError("The key keeps changing, so the break was not logged. Try again.")
        _point_to_other_keys(comparison.stored, candidate)
    return Unblinding(
        subject=entry.subject,
        list_id=trial.list_ids[-1],
        visits=tuple(_visit(trial, row, cell) for cell in cells),
        gives_away=gives_away,
        time=entry.time,
        reason=reason,
        by=by,
        key=logged,
        notes=tuple(notes),
        sessions=trial.family.sessions > 1,
    )


def _point_to_other_keys(stored: Stored, candidate: Candidate) -> None:
    others = branches.near(stored, candidate)
    keys = [other for other in others if other.has_record]
    if len(later := branches.later_than(candidate.latest.list_ids, keys)) == 1:
        notice(
            f"The schedule has been extended since this key: see {branches.named(later)}. Break "
            "the code with the latest key too, so that its log is whole."
        )
    for caution in branches.cautions(stored, candidate, others):
        notice(caution)


def _text(text: object, advice: str) -> str:
    """One line, which any format can hold."""
    words = text.split() if isinstance(text, str) else []
    line = "".join(filter(str.isprintable, " ".join(words))).strip()
    if not line:
        raise InputError(advice)
    if len(line) > _LONGEST_TEXT:
        raise InputError(f"The log holds up to {_LONGEST_TEXT:,} characters there. Shorten it.")
    return line


def _user() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):  # an account with no name
        return "unknown"


def _row(trial: Trial, where: str, subject: str) -> int:
    if trial.codes is None:
        raise InputError(f"{where} is not blinded, so there is no code to break.")
    wanted = fold(str(subject).strip())
    row = next((i for i, name in enumerate(trial.subjects) if fold(name) == wanted), None)
    with about("subject"):
        if row is None:
            raise InputError(
                f"{where} has no subject {subject!r}. Give one ID: they run from "
                f"{trial.subjects[0]} to {trial.subjects[-1]}. A subject who was added later is "
                "on the list that was written then."
            )
    return row


def _cells(trial: Trial, session: int | None, period: int | None) -> range:
    sessions, periods = trial.family.sessions, trial.family.periods
    with about("session"):
        if session is None and period is None:
            return range(sessions * periods)
        if session is None and sessions > 1:
            raise InputError(f"Each session has such a period. Give {flag('--session')} too.")
        start = periods * (_one_of(1 if session is None else session, "session", sessions) - 1)
    with about("period"):
        if period is None:
            return range(start, start + periods)
        start += _one_of(period, "period", periods) - 1
    return range(start, start + 1)


def _one_of(value: int, noun: str, most: int) -> int:
    if (number := whole(value, f"The {noun}", 1)) > most:
        raise InputError(f"There is no {noun} {number}: the schedule has {count(most, noun)}.")
    return number


def _check_the_row(candidate: Candidate, comparison: Discrepancies, subject: str) -> None:
    """Edits elsewhere must not hold up an emergency. In this row, they mean a wrong answer."""
    faults = [d for d in comparison.differences if d.kind == "allocation"]
    names = comparison.stored.name, candidate.source.name
    own = [d for d in faults if d.subject == subject and (d.column or "").lower() != "status"]
    if candidate.for_staff and own:
        raise VerificationError(
            f"{subject} is not the same in {names[0]} as in {names[1]} ({own[0]}), so nothing was "
            f"revealed. Check {flag('--key')}. If it is the right key, the list was edited: give "
            "the key itself as the file, and compare the codes shown with those that were given."
        )
    if faults:
        notice(
            f"{names[0]} differs from its record in {count(len(faults), 'place')}. What is shown "
            "is from the record. Verify the file afterwards."
        )


def _visit(trial: Trial, row: int, cell: int) -> dict[str, Any]:
    assert trial.codes is not None
    session, period = divmod(cell, trial.family.periods)
    return {
        "session": session + 1,
        "period": period + 1,
        "code": str(trial.codes[row, cell]),
        "treatment": trial.treatments[trial.rows[row, cell]],
    }
