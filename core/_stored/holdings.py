"""What a file holds, for whoever is about to replace it or to copy from it."""

from pathlib import Path

from vatican._errors import VaticanError
from vatican._stored.opening import _record_of


def shows_blinded_names(path: Path) -> bool:
    try:
        record = _record_of(path)
    except VaticanError:
        return False
    return bool(record and record["request"]["blind"])
