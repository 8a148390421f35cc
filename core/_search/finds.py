"""A find: a design kept as a few base rows and the permutations that make the rest.

The catalogue plugin imports this on every `vatican plan`, so it stays light and free of numba.
"""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import attrs
import numpy as np

from vatican._designs.balance import Balance
from vatican._designs.verifier import verify_rows
from vatican._errors import InputError, VerificationError
from vatican._limits import MAX_CELLS, MAX_TREATMENTS
from vatican._types import Ints

FORMAT = "vatican-find"
VERSION = 1
MAX_FIND_BYTES = 1_000_000

Row: TypeAlias = tuple[int, ...]
SymmetryMap: TypeAlias = tuple[Row, bool]
"""A permutation of the symbols, and whether the row is also read backwards."""


def _rows(rows: Iterable[Iterable[int]]) -> tuple[Row, ...]:
    return tuple(tuple(map(int, row)) for row in rows)


def _symmetries(pairs: Iterable[tuple[Iterable[int], bool]]) -> tuple[SymmetryMap, ...]:
    return tuple((tuple(map(int, images)), bool(reverse)) for images, reverse in pairs)


def closure(generators: Sequence[SymmetryMap], t: int, limit: int) -> list[SymmetryMap]:
    """The group that `generators` generate, breadth first, cut off once past `limit` elements."""
    elements: list[SymmetryMap] = [(tuple(range(t)), False)]
    seen = set(elements)
    for images, backwards in elements:
        for step, reverse in generators:
            product = (tuple([step[x] for x in images]), backwards != reverse)
            if product not in seen:
                seen.add(product)
                elements.append(product)
        if len(elements) > limit:
            break
    return elements


@attrs.frozen(kw_only=True)
class Find:
    """A Roman-k design of ell·t rows, as its base `rows` and two sets of permutations.

    The design holds g(h(a)) for each h in the group that `symmetries` generate, each base row a,
    and each g in the group that `generators` generate, nested in that order. `group` describes
    these for a reader, and `found` records the method, settings, seed and steps of the search.
    """

    t: int
    ell: int
    k: int
    group: str
    generators: tuple[Row, ...] = attrs.field(converter=_rows)
    symmetries: tuple[SymmetryMap, ...] = attrs.field(converter=_symmetries, default=())
    rows: tuple[Row, ...] = attrs.field(converter=_rows)
    found: Mapping[str, Any] = attrs.field(factory=dict, eq=False)

    def build(self) -> Ints:
        """The whole design, counted to be Roman-k with each run of t rows a Latin square."""
        return counted(self).rows

    def to_json(self) -> str:
        """The text of the find's file: JSON with one row a line."""
        fields = {
            "format": FORMAT,
            "version": VERSION,
            **attrs.asdict(self, recurse=False),
            "symmetries": [{"map": h, "reverse": back} for h, back in self.symmetries],
            "found": dict(self.found),
        }

        def text(value: object) -> str:
            if value and isinstance(value, list | tuple):
                return "[\n    " + ",\n    ".join(map(json.dumps, value)) + "\n  ]"
            return json.dumps(value)

        return "{\n" + ",\n".join(f'  "{key}": {text(v)}' for key, v in fields.items()) + "\n}\n"

    def save(self, folder: str | os.PathLike[str] | None = None) -> Path:
        """Verify the find and write it into `folder`, by default the user's own catalogue."""
        import zlib

        from vatican._files import Transaction

        digest = zlib.crc32(self.build().astype("<u2").tobytes())
        where = self.user_folder() if folder is None else Path(folder)
        path = make_folder(where) / f"t{self.t}-ell{self.ell}-k{self.k}-{digest:08x}.json"
        try:
            if read_find(path) == self:
                return path
        except InputError:
            pass  # Not there yet, or a damaged copy of this very design, which is made good.
        with Transaction(force=True) as files:
            files.open(path).write(self.to_json().encode())
        return path

    @staticmethod
    def user_folder() -> Path:
        """Where the user's own finds are kept: $VATICAN_CATALOGUE, or a per-user data folder."""
        if chosen := os.environ.get("VATICAN_CATALOGUE"):
            return Path(chosen)
        from platformdirs import user_data_path

        return user_data_path("vatican", appauthor=False) / "finds"


def counted(find: Find) -> Balance:
    """The counts of a find's design, if they bear out its claims."""
    t, ell, n = find.t, find.ell, find.t * find.ell
    shifts = closure([(g, False) for g in find.generators], t, t)
    images = closure(find.symmetries, t, ell)
    if len(shifts) * len(images) * len(find.rows) != n:
        raise VerificationError(f"its base rows and permutations do not make {n} rows")
    base = np.array(find.rows)
    seeds = np.vstack([np.array(h)[base[:, ::-1] if back else base] for h, back in images])
    rows = np.array([g for g, _ in shifts])[:, seeds].swapaxes(0, 1).reshape(n, t)
    balance = verify_rows(rows, t, ell, find.k)
    if (np.sort(rows.reshape(ell, t, t), axis=1) != np.arange(t)[:, None]).any():
        raise VerificationError(f"a run of {t} of its rows is not a Latin square")
    return balance


def make_folder(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot keep finds in {folder}: {error.strerror}. "
            "Set VATICAN_CATALOGUE to a folder that you can write to."
        ) from error
    return folder


def read_find(path: str | os.PathLike[str]) -> Find:
    """The find in a file. Its form is checked here, and its claims by `Find.build`."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_FIND_BYTES + 1)
        if len(content) > MAX_FIND_BYTES:
            raise ValueError("it is larger than 1 MB")
        return _parse(json.loads(content))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not a usable find: it must be saved as UTF-8.") from error
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is not a usable find: it is not JSON ({error}).") from error
    except KeyError as error:
        raise InputError(f"{path} is not a usable find: {error} is missing.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a usable find: {error}.") from error


def _parse(data: Any) -> Find:
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise ValueError(f'it lacks "format": "{FORMAT}"')

    def number(key: str, low: int, high: int) -> int:
        value = data[key]
        if type(value) is not int or not low <= value <= high:
            raise ValueError(f'"{key}" must be a whole number from {low} to {high}')
        return value

    if number("version", 1, 999) != VERSION:
        raise ValueError(f"it has version {data['version']}; upgrade vatican to open it")
    t = number("t", 2, MAX_TREATMENTS)
    symbols = list(range(t))

    def permutations(key: str, rows: Any) -> list[list[int]]:
        if not isinstance(rows, list) or not all(
            isinstance(row, list) and set(map(type, row)) == {int} and sorted(row) == symbols
            for row in rows
        ):
            raise ValueError(f'each entry of "{key}" must hold 0 to {t - 1} once each')
        return rows

    listed = data.get("symmetries", [])
    if not isinstance(listed, list) or not all(
        isinstance(entry, dict) and isinstance(entry.get("reverse"), bool) for entry in listed
    ):
        raise ValueError('each entry of "symmetries" needs a "map", and "reverse" true or false')
    maps = permutations("symmetries", [entry["map"] for entry in listed])
    if not isinstance(data.get("group", ""), str) or not isinstance(data.get("found", {}), dict):
        raise ValueError('"group" must be text, and "found" an object')
    return Find(
        t=t,
        ell=number("ell", 1, MAX_CELLS // t**2),
        k=number("k", 1, t - 1),
        group=data.get("group", ""),
        generators=permutations("generators", data["generators"]),
        symmetries=zip(maps, [entry["reverse"] for entry in listed], strict=True),
        rows=permutations("rows", data["rows"]),
        found=data.get("found", {}),
    )
