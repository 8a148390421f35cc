"""Opening a stored schedule: its tables as they now stand, and the record that goes with it."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs

from vatican._documents.companions import KEY_SUFFIXES, record_beside
from vatican._errors import InputError
from vatican._readers.files import read_bytes
from vatican._readers.grids import read_sheets
from vatican._trials.record import FORMAT, damaged, unseal
from vatican._trials.schedules import Schedule

Grid = list[list[str]]


@attrs.frozen
class Stored:
    """A file's tables by sheet name (the one table of a CSV has none), and its own record."""

    path: Path
    tables: dict[str, Grid]
    record: dict[str, Any] | None


def open_stored(path: Path, sheets_like: str = "Schedule|Long|Key|Record") -> Stored:
    data = read_bytes(path)
    if data.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):  # in any Unicode encoding
        return _from_json(path, data)
    sheets = read_sheets(path, only=lambda name: bool(re.match(sheets_like, name)))
    record = None
    if "Record" in sheets:
        pieces = (row[0][1:] for row in sheets.pop("Record") if row and row[0].startswith("~"))
        try:
            record = dict(json.loads("".join(pieces)))
        except (ValueError, TypeError, RecursionError):
            raise damaged(path.name) from None
    return Stored(path, sheets, record)


def schedules_for(stored: Stored, key: Path | None) -> Iterator[tuple[Schedule, bool, Path]]:
    """Each schedule that the file may hold, whether it is the staff's copy, and its source."""
    if stored.record is not None:
        yield _schedule(stored.record, stored.path), False, stored.path
        return
    path = stored.path
    beside = record_beside(path)
    sources = [key] if key else filter(Path.is_file, [beside, *_keys_beside(path)])
    records = {source: record for source in sources if (record := _record_of(source)) is not None}
    if key and not records:
        raise InputError(f"{key.name} holds no record, so it is not a key. Check --key.")
    if not records:
        raise InputError(
            f"{path.name} holds no record, and there is no {beside.name} or key beside it. If it "
            "is a blinded file, give --key. To judge a design made elsewhere, use `vatican check`."
        )
    for source, record in records.items():
        made = _schedule(record, source)
        yield made, made.codes is not None and source != beside, source


def _record_of(path: Path) -> dict[str, Any] | None:
    record, beside = open_stored(path, "Record").record, record_beside(path)
    return open_stored(beside).record if record is None and beside.is_file() else record


def _keys_beside(path: Path) -> Iterator[Path]:
    """trial.key.xlsx goes with trial.xlsx and with trial.long.csv."""
    for stem in dict.fromkeys([path.stem, Path(path.stem).stem]):
        for suffix in KEY_SUFFIXES:
            if (key := path.with_name(f"{stem}.key{suffix}")) != path:
                yield key


def _schedule(stored: dict[str, Any], source: Path) -> Schedule:
    try:
        made = Schedule(unseal(stored, source.name), stored, source)
        derived = made._sha256
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, IndexError):
        raise damaged(source.name) from None
    if derived != stored.get("schedule_sha256"):
        raise damaged(source.name)
    return made


def _from_json(path: Path, data: bytes) -> Stored:
    try:
        content = json.loads(data)
    except (ValueError, RecursionError) as fault:
        raise InputError(f"{path.name} is not valid JSON ({fault}). Use an earlier copy.") from None
    if content.get("format") == FORMAT:
        return Stored(path, {}, content)
    if content.get("format") != "vatican-schedule":
        raise InputError(
            f"{path.name} is not a schedule from `vatican schedule`. To judge a design, use "
            "`vatican check`."
        )
    try:
        record = content["record"] and dict(content["record"])
        return Stored(path, _json_tables(content), record)
    except (KeyError, TypeError, ValueError, AttributeError) as fault:
        raise InputError(
            f"{path.name} lacks part of a schedule ({fault!r}). Use an earlier copy."
        ) from None


def _json_tables(content: dict[str, Any]) -> dict[str, Grid]:
    """The JSON export, laid out as the sheets of the workbook are."""
    columns = {"Subject": content["subjects"], **content["strata"]}
    columns |= {"Sequence": content["sequences"], "Status": content["status"]}
    for name, rows in [("Period", content["rows"]), ("Date", content["dates"])]:
        for j in range(max(map(len, rows), default=0)):
            columns[f"{name} {j + 1}"] = [row[j] if j < len(row) else "" for row in rows]
    filled = [[name, *map(str, values)] for name, values in columns.items() if values]
    height = max(map(len, filled))
    grid = [[column[i] if i < len(column) else "" for column in filled] for i in range(height)]
    key = {"Key": [[*map(str, row)] for row in content["key"]]} if content["key"] else {}
    treatments = [["Treatment"], *([str(name)] for name in content["treatments"])]
    return {"Schedule": grid, "Treatments": treatments, **key}
