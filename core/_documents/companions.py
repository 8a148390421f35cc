"""The names of the files that go with a schedule's own."""

from pathlib import Path

KEY_SUFFIXES = (".xlsx", ".json", ".csv")


def record_beside(path: Path) -> Path:
    """Where the record is kept for a file that cannot hold it."""
    return path.with_name(f"{path.stem}.record.json")
