"""Reading a format's options."""

from __future__ import annotations

import vatican


def switch(target: vatican.Target, option: str) -> bool:
    """An option that is on or off."""
    value = target.options.get(option, "no").lower()
    if value not in ("yes", "true", "no", "false"):
        raise vatican.InputError(f"The option {option} is yes or no, not {value!r}.")
    return value in ("yes", "true")
