"""Subjects and their strata, from a file."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from vatican._errors import InputError
from vatican._notices import notice
from vatican._option_wording import about
from vatican._spec.strata import StrataInput
from vatican._spec.typed_lists import split_list
from vatican._text import count

if TYPE_CHECKING:
    from vatican._readers.cells.files import File


def read_subjects(
    file: "File",
    *,
    strata: str | Sequence[str] = (),
    column: str | int | None = None,
    encoding: str | None = None,
    number: int | None = None,
) -> tuple[list[str], StrataInput]:
    """The IDs in a file, and their strata, as `schedule` and `extend` take them.

    `strata` names the file's columns, as in "site,sex", or else describes the strata in full.
    `number` is how many IDs the caller expects.
    """
    from vatican._readers import lists
    from vatican._readers.cells.files import name_of

    texts = [strata] if isinstance(strata, str) else strata
    described = [text for text in texts if "=" in text or ":" in text]
    if described and len(described) < len(texts):
        with about("strata"):
            raise InputError(
                f"{described[0]!r} describes strata, and the rest name columns of "
                f"{name_of(file)}. Give every field a column, or describe every one."
            )
    columns = [] if described else [name for text in texts for name in split_list(text)]
    ids, levels = lists.read_id_table(file, strata=columns, column=column, encoding=encoding)
    if number not in (None, len(ids)):
        with about("subjects"):
            raise InputError(
                f"{name_of(file)} lists {len(ids):,} IDs, not {number:,}. Leave out the number."
            )
    notice(f"{name_of(file)} lists {count(len(ids), 'subject')}, from {ids[0]} to {ids[-1]}.")
    return ids, levels or texts
