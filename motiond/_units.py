"""Numbers as people type them, such as `45deg`, `5 mm` and `90deg/s`."""

import math
import re
from dataclasses import dataclass

from motiond._names import suggest
from motiond_client.errors import Invalid

_TURNING = {"rad": 1.0, "deg": math.pi / 180, "°": math.pi / 180, "turn": math.tau}
_SLIDING = {"m": 1.0, "cm": 0.01, "mm": 0.001}
EFFORT_ORDER = -1
_TIME = {"": 1.0, "s": 1.0, "ms": 0.001}
_SIZE = {"": 1, "KB": 10**3, "MB": 10**6, "GB": 10**9, "TB": 10**12}
_PER_SECOND = ("", "/s", "/s2", "/s3")
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.ASCII | re.DOTALL)
_PLAIN = str.maketrans({"²": "2", "³": "3", "^": None, "\u2212": "-", "\xa0": " "})


@dataclass(frozen=True)
class Quantity:
    """A position, or one of its derivatives, in SI units.

    `sliding` says whether it was written as a length, or is None if it had no unit.
    """

    value: float
    sliding: bool | None = None

    def of(self, joint: str, sliding: bool) -> float:
        """Return the value, provided that its unit suits the joint."""
        if self.sliding is not None and self.sliding != sliding:
            kind, units = ("slides", "m, cm, mm or N") if sliding else ("turns", "rad, deg or Nm")
            raise Invalid(f"{joint!r} {kind}, so use {units}", joint=joint)
        return self.value


def parse_quantity(text: str, order: int = 0) -> Quantity:
    """Read a position (order 0), velocity (1), acceleration (2) or jerk (3); or an effort."""
    if order == EFFORT_ORDER:
        units, examples = {"Nm": (1.0, False), "N": (1.0, True)}, "5Nm or 20N"
    else:
        suffix = _PER_SECOND[order]
        units = {name + suffix: (scale, False) for name, scale in _TURNING.items()}
        units |= {name + suffix: (scale, True) for name, scale in _SLIDING.items()}
        examples = f"45deg{suffix} or 20mm{suffix}"
    match = _NUMBER.fullmatch(text.translate(_PLAIN).strip())
    if match is None or not math.isfinite(value := float(match[1])):
        raise Invalid(f"{text!r} is not a number; write it like 0.5, {examples}")
    unit = match[2]
    if not unit:
        return Quantity(value)
    if unit.startswith(","):
        raise Invalid(f"{text!r} has a comma; write decimals with a point")
    if unit not in units:
        raise Invalid(f"unknown unit {unit!r} in {text!r}; {suggest(unit, units)}")
    scale, sliding = units[unit]
    if not math.isfinite(value * scale):
        raise Invalid(f"{text!r} is too large")
    return Quantity(value * scale, sliding)


def unit_of(sliding: bool, order: int = 0) -> str:
    """Return the SI unit of a joint's position, or of its derivative of this order."""
    return ("m" if sliding else "rad") + _PER_SECOND[order]


def effort_unit(sliding: bool) -> str:
    """Return the SI unit of a joint's effort."""
    return "N" if sliding else "Nm"


def parse_bytes(text: str) -> int:
    """Read a size, such as `500MB` or `2 GB`."""
    match = _NUMBER.fullmatch(text.translate(_PLAIN).strip())
    if match is None or match[2].upper() not in _SIZE or not 0 < float(match[1]) < 1e15:
        raise Invalid(f"{text!r} is not a size; write it like 500MB or 2GB")
    return round(float(match[1]) * _SIZE[match[2].upper()])


def parse_seconds(text: str) -> float:
    """Read a time, such as `0.25`, `250ms` or `2 s`."""
    match = _NUMBER.fullmatch(text.translate(_PLAIN).strip())
    if match is None or match[2] not in _TIME or not math.isfinite(float(match[1])):
        raise Invalid(f"{text!r} is not a time; write it like 0.25, 250ms or 2s")
    return float(match[1]) * _TIME[match[2]]
