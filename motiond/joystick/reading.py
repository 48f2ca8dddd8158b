"""What a device reports."""

import re
from typing import NamedTuple

_LONGEST_NAME = 31


class Reading(NamedTuple):
    """Axes run from -1 to 1. A `standard` gamepad has the same numbers as every other."""

    name: str
    axes: tuple[float, ...]
    buttons: tuple[bool, ...]
    standard: bool = False
    serial: str = ""


def plain_name(name: str, suffix: str = "") -> str:
    """Return a name that is easy to type."""
    return re.sub(r"\W", "_", name.strip() or "joystick")[: _LONGEST_NAME - len(suffix)] + suffix
