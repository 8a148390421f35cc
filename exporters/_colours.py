"""The colours of treatments and of heat maps, alike in the workbook and on the page."""

from __future__ import annotations

import vatican

# Paul Tol's "light" scheme, made for black text and told apart with any colour blindness.
_LIGHT = ("77AADD", "EE8866", "EEDD88", "FFAABB", "99DDFF", "44BB99", "BBCC33", "AAAA00", "DDDDDD")
_STEPS_OF_HEAT = 20


def _tint(colour: str, strength: float) -> str:
    """An RRGGBB colour, mixed with white."""
    return "".join(f"{round(255 - (255 - c) * strength):02X}" for c in bytes.fromhex(colour))


FILLS = [_tint(colour, strength) for strength in (1.0, 0.55, 0.25) for colour in _LIGHT]
HEATS = [_tint("4A90D0", 0.85 * step / _STEPS_OF_HEAT) for step in range(_STEPS_OF_HEAT + 1)]
"""One hue, darker with the count, so that it also reads in grey."""


def fills(document: vatican.Document) -> dict[str, int]:
    """Each treatment's place in `FILLS`: none for the staff, or if some would have to share."""
    if document.kind == "staff" or len(document.labels) > len(FILLS):
        return {}
    return {label: place for place, label in enumerate(document.labels)}


def heat(count: int, greatest: int) -> int:
    """A count's place in `HEATS`."""
    return round(_STEPS_OF_HEAT * count / max(1, greatest))
