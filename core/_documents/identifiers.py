"""What ties a list to its key and its record: the names of their files, and the list ID."""

import re
from collections.abc import Iterator
from pathlib import Path

KEY_SUFFIXES = (".xlsx", ".json", ".csv")


def record_beside(path: Path) -> Path:
    """Where the record is kept for a file that cannot hold it."""
    return path.with_name(f"{path.stem}.record.json")


def keys_beside(path: Path) -> Iterator[Path]:
    """Where a file's key may be: trial.key.xlsx goes with trial.xlsx and with trial.long.csv."""
    for stem in dict.fromkeys([path.stem, Path(path.stem).stem]):
        for suffix in KEY_SUFFIXES:
            if (key := path.with_name(f"{stem}.key{suffix}")) != path:
                yield key


def has_a_keys_name(path: Path) -> bool:
    return path.stem.lower().endswith(".key")


LIST_ID = re.compile(r"L-[0-9A-F]{4}-[0-9A-F]{4}")
ID_HEADING = "List ID"
LONG_ID_HEADING = "list_id"


def list_id(checksum: str) -> str:
    """The start of the checksum, in a form that no spreadsheet takes for a number or a date."""
    return f"L-{checksum[:4]}-{checksum[4:8]}".upper()
