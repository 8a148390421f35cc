"""The record from which a schedule is derived. Its format is in docs/records.md.

Users store records, so every version that was ever released must stay readable here.
"""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from vatican._errors import InputError, VerificationError
from vatican._trials.strata import Levels
from vatican._types import Ints

FORMAT = "vatican-record"
VERSION = 1
PROCEDURE = "sha256-fisher-yates-1"


@attrs.frozen(kw_only=True)
class Settings:
    treatments: tuple[str, ...]
    periods: int
    k: int | None
    fields: Levels
    randomisation: str
    blind: str | None
    code_digits: int
    id_pattern: str | None
    start_date: str | None
    period_days: int | None


@attrs.frozen(kw_only=True)
class Stratum:
    """A stratum's design, before randomisation."""

    levels: Levels
    exact: bool
    parts: tuple[int, ...]
    origin: tuple[str, ...]
    rows: tuple[str, ...]


@attrs.frozen(kw_only=True)
class Addition:
    """A subject added later, with the treatments that the subject was given."""

    subject: str
    levels: Levels
    replaces: str | None
    row: str


@attrs.frozen(kw_only=True)
class Reserve:
    """The rest of a component that a stratum has begun, in the order of its use."""

    levels: Levels
    rows: tuple[str, ...]


@attrs.frozen(kw_only=True)
class Extension:
    software: str
    dropped: tuple[str, ...]
    added: tuple[Addition, ...]
    start_date: str | None
    reserves: tuple[Reserve, ...]


@attrs.frozen(kw_only=True)
class Record:
    software: str
    request: Settings
    seed: str  # as text, since many JSON readers round large numbers
    subjects: tuple[str, ...]
    subject_strata: tuple[int, ...]
    strata: tuple[Stratum, ...]
    extensions: tuple[Extension, ...] = ()


def pack(rows: Ints) -> tuple[str, ...]:
    return tuple(",".join(map(str, row.tolist())) for row in rows)


def unpack(rows: tuple[str, ...], periods: int) -> Ints:
    if not rows:
        return np.empty((0, periods), dtype=np.int16)
    return np.loadtxt(rows, dtype=np.int16, delimiter=",", ndmin=2)


def digest(value: object) -> str:
    """SHA-256 of JSON with sorted keys, no spaces and only ASCII."""
    text = json.dumps(value, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def seal(record: Record, balance: str, schedule_sha256: str) -> dict[str, Any]:
    body = {
        "format": FORMAT,
        "version": VERSION,
        "procedure": PROCEDURE,
        "balance": balance,
        **json.loads(json.dumps(attrs.asdict(record))),
        "schedule_sha256": schedule_sha256,
    }
    return {**body, "checksum": digest(body)}


def unseal(stored: Mapping[str, Any], where: str) -> Record:
    """The record in stored JSON, whose checksum must hold."""
    version = stored.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"The record in {where} has format version {version}, and this vatican reads up to "
            f"version {VERSION}. Upgrade vatican."
        )
    if stored.get("checksum") != digest({k: v for k, v in stored.items() if k != "checksum"}):
        raise damaged(where)
    stored = _with_tuples(stored)
    extensions = tuple(
        Extension(
            **{
                **step,
                "added": tuple(Addition(**added) for added in step["added"]),
                "reserves": tuple(Reserve(**reserve) for reserve in step["reserves"]),
            }
        )
        for step in stored["extensions"]
    )
    return Record(
        **{key: stored[key] for key in ("software", "seed", "subjects", "subject_strata")},
        request=Settings(**stored["request"]),
        strata=tuple(Stratum(**stratum) for stratum in stored["strata"]),
        extensions=extensions,
    )


def _with_tuples(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _with_tuples(item) for key, item in value.items()}
    return tuple(map(_with_tuples, value)) if isinstance(value, list) else value


def damaged(where: str) -> VerificationError:
    return VerificationError(
        f"The record in {where} was edited or damaged: it does not match its checksum. Go back to "
        "the copy that was first written."
    )
