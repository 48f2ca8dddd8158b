"""Our settings, info and readings, in the fields of hebi-py's messages."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from motiond.drivers._settings import GAINS, LOOPS, Values

_AT_A_LIMIT = ("motor_hold", "spring", "motor_off", "disabled")
_WORDS = {
    "mstop_strategy": ("disabled", "motor_off", "motor_hold"),
    "position.min_limit_strategy": _AT_A_LIMIT,
    "position.max_limit_strategy": _AT_A_LIMIT,
}
_FIELDS = {
    **{key: key for key in ("control_strategy", "mstop_strategy", "name", "family")},
    **{key: key for key in ("spring_constant", "accel_includes_gravity")},
    **{f"{loop}.{gain}": f"{loop}_{gain}" for loop in LOOPS for gain in GAINS},
    **{f"{loop}.{end}_limit": f"{loop}_limit_{end}" for loop in LOOPS for end in ("min", "max")},
    **{
        f"position.{end}_limit_strategy": f"{end}_position_limit_strategy" for end in ("min", "max")
    },
    **{f"user_numbers.{slot}": f"user_settings_float{slot}" for slot in range(1, 9)},
}
_STATES = {
    **{
        f"{loop}_limit_state": ("below", "at_lower", "inside", "at_upper", "above")
        for loop in LOOPS
    },
    "temperature_state": ("normal", "critical", "exceeded", "exceeded"),
    "command_lifetime_state": ("unlocked", "locked_by_other", "locked_by_sender"),
}
_CALIBRATION = ("normal", "current", "position", "effort")
_LOCKED_BY_OTHER, _TOO_HOT, _TRIGGERED = 1, 2, 0


def set_settings(module: Any, values: Mapping[str, Any], colour: Callable[..., object]) -> None:
    """Put settings into one module's command."""
    for key, value in values.items():
        if key == "led":
            module.led.color = (
                colour(0, 0, 0, 0) if value == "auto" else colour(*bytes.fromhex(value[1:]), 255)
            )
        elif key.startswith("io."):
            bank, whole = getattr(module.io, key[3]), float(value).is_integer()
            bank.set_int(int(key[4]), int(value)) if whole else bank.set_float(int(key[4]), value)
        else:
            setattr(
                module, _FIELDS.get(key, key), _WORDS[key].index(value) if key in _WORDS else value
            )


def settings_of(module: Any) -> Values:
    """Return those in one module's info."""
    found = {key: np.asarray(getattr(module, field, None)).item() for key, field in _FIELDS.items()}
    found |= {key: _word(words, found[key]) for key, words in _WORDS.items()}
    return {key: value for key, value in found.items() if value is not None and value == value}


def info_of(module: Any) -> Values:
    """Return the rest of it."""
    keys = [
        f"{part}_{what}"
        for part in ("firmware", "mechanical", "electrical")
        for what in ("type", "revision")
    ]
    state = _word(_CALIBRATION, module.calibration_state)
    state = state if state in ("normal", None) else f"uncalibrated {state}"
    return {key: getattr(module, key) for key in ("serial", *keys)} | {"calibration_state": state}


def readings_of(feedback: Any, names: Collection[str]) -> list[Values]:
    """Return some readings of each module."""
    columns: dict[str, list[Any]] = {}
    for name in names:
        if name in _STATES:
            columns[name] = [_word(_STATES[name], each) for each in getattr(feedback, name)]
        elif name == "mstop_triggered":
            columns[name] = (feedback.mstop_state == _TRIGGERED).tolist()
        elif name == "led":
            columns[name] = [
                f"#{c.r:02x}{c.g:02x}{c.b:02x}" if c.a else "auto" for c in feedback.led.color
            ]
        elif name == "io":
            columns[name] = [_pins(feedback[index].io) for index in range(feedback.size)]
        elif name in ("gyro", "accelerometer"):
            columns[name] = list(np.array(getattr(feedback, name), dtype=np.float64))
        elif name not in ("orientation", "transmit_time", "receive_time"):
            columns[name] = getattr(feedback, name).tolist()
    return [
        {name: column[index] for name, column in columns.items() if column[index] is not None}
        for index in range(feedback.size)
    ]


def alarms_of(feedback: Any) -> dict[int, str]:
    """Return what keeps modules from following."""
    problems = {
        "is too hot to drive its motor; let it cool": feedback.temperature_state >= _TOO_HOT,
        "is being commanded by another program; stop that": (
            feedback.command_lifetime_state == _LOCKED_BY_OTHER
        ),
    }
    return {int(index): why for why, which in problems.items() for index in np.flatnonzero(which)}


def _word(words: tuple[str, ...], number: Any) -> str | None:
    return words[int(number)] if number is not None and 0 <= number < len(words) else None


def _pins(io: Any) -> dict[str, float]:
    pins = {}
    for letter in "abcdef":
        bank = getattr(io, letter)
        for pin in range(1, 9):
            value = bank.get_int(pin) if bank.has_int(pin) else math.nan
            pins[f"{letter}{pin}"] = float(bank.get_float(pin) if bank.has_float(pin) else value)
    return {pin: value for pin, value in pins.items() if value == value}
