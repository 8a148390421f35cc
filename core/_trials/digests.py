"""The digest of a JSON value, as docs/records.md defines it."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

_AT_ONCE = 1 << 16
_DEEPEST = 4
"""About so many characters are taken at a time, from lists as deep as a stratum's rows."""


def digest(value: object) -> str:
    """SHA-256 of JSON with sorted keys, no spaces and only ASCII."""
    hashed = hashlib.sha256()
    for piece in _in_pieces(value):
        hashed.update(piece.encode())
    return hashed.hexdigest()


def _in_pieces(value: Any, depth: int = 0) -> Iterator[str]:
    """That JSON, a part at a time: the whole of a long list would take several times its memory."""
    if isinstance(value, Mapping) and value and depth < _DEEPEST:
        for place, key in enumerate(sorted(value)):
            yield f"{',' if place else '{'}{_compact(key)}:"
            yield from _in_pieces(value[key], depth + 1)
        yield "}"
    elif isinstance(value, list | tuple | np.ndarray) and len(value) and depth < _DEEPEST:
        flat = isinstance(value, np.ndarray) or isinstance(value[0], int | str)
        step = 1 + _AT_ONCE // len(_compact(value[0])) if flat else 1
        for start in range(0, len(value), step):
            yield "," if start else "["
            if flat:
                yield _compact(value[start : start + step])[1:-1]
            else:
                yield from _in_pieces(value[start], depth + 1)
        yield "]"
    else:
        yield _compact(value)


def _compact(value: Any) -> str:
    plain = value.tolist() if isinstance(value, np.ndarray) else value
    return json.dumps(plain, sort_keys=True, separators=(",", ":"))
