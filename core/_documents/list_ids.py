"""The short ID that every file and printed page of a list carries, to match it with its key."""

import re

PATTERN = re.compile(r"L-[0-9A-F]{4}-[0-9A-F]{4}")
HEADING = "List ID"
LONG_HEADING = "list_id"


def list_id(checksum: str) -> str:
    """The start of the checksum, in a form that no spreadsheet takes for a number or a date."""
    return f"L-{checksum[:4]}-{checksum[4:8]}".upper()
