"""Reads a pendant's layout, in the JSON of HEBI's Mobile IO. Unknown keys are passed over."""

import json
import math
import re
from pathlib import Path
from typing import Any

from motiond._names import suggest
from motiond._text.json import Object, parse_json
from motiond.errors import FileError, Invalid
from motiond.joystick.pendant import CHANNELS, Axis, Button, Display, Widget

LONGEST_LABEL, _MOST_WIDGETS = 100, 64
_PINS = {"button": "b", "slider": "a", "rotslider": "a", "joystick": "aa", "led": ""}
_MODES = {"momentary": False, "0": False, "toggle": True, "1": True}


def read_layout(text: str, path: Path) -> Display:
    """Return the widgets, and the settings that they give their buttons and axes."""
    buttons, axes, widgets = [Button()] * CHANNELS, [Axis()] * CHANNELS, []
    for item in _items(text, path):
        try:
            widget, settings = _widget(item)
        except Invalid as error:
            raise FileError(path, item.line, str(error)) from None
        widgets.append(widget)
        for index, each in zip(widget.channels, settings, strict=True):
            if isinstance(each, Button):
                buttons[index] = each
            else:
                axes[index] = each
    return Display(tuple(buttons), tuple(axes), tuple(widgets)).with_sprung_sticks()


def _items(text: str, path: Path) -> list[Object]:
    data = parse_json(text, path)
    if not (isinstance(data, list) and all(isinstance(item, dict) for item in data)):
        raise FileError(path, 1, 'should be a list of widgets, like [{"type": "button", ...}]')
    if not 0 < len(data) <= _MOST_WIDGETS:
        raise FileError(path, 1, f"has {len(data)} widgets; give from 1 to {_MOST_WIDGETS}")
    return data


def _widget(item: dict[str, Any]) -> tuple[Widget, list[Button | Axis]]:
    if (kind := str(item.get("type")).strip().lower()) not in _PINS:
        raise Invalid(f"there is no type of widget {kind[:40]!r}; {suggest(kind, _PINS)}")
    if not isinstance(options := item.get("parameters") or {}, dict):
        raise Invalid('"parameters" should be like {"text": "Home"}')
    channels = _channels(item, kind)
    widget = Widget(
        "slider" if kind == "rotslider" else kind,  # type: ignore[arg-type]
        channels,
        _number(item, "x", -1, 1),
        _number(item, "y", -1, 1),
        _number(item, "width", 0.01, 1),
        _number(item, "height", 0.01, 1),
    )
    text = options.get("text", [options.get("text1"), options.get("text2")])
    given = [*text, None, None] if isinstance(text, list) else [text, None]
    # JSON can hold half of a surrogate pair, which no message can.
    labels = [
        "" if each is None else str(each)[:LONGEST_LABEL].encode(errors="replace").decode()
        for each in given[: len(channels)]
    ]
    if kind == "button":
        if (mode := str(options.get("mode", 0)).strip().lower().removesuffix(".0")) not in _MODES:
            raise Invalid(f'the mode is {mode[:40]!r}; give "momentary" or "toggle"')
        return widget, [Button(labels[0], _MODES[mode])]
    lower, upper = _number(options, "min", -1e9, 1e9, -1), _number(options, "max", -1e9, 1e9, 1)
    if lower >= upper:
        raise Invalid(f'"min" is {lower:g}, and should be below "max", which is {upper:g}')
    snaps = [key for key in ("snap", "rest") if options.get(key) is not None]
    snap = _number(options, snaps[0], lower, upper) if snaps else None
    return widget._replace(steps=int(_number(options, "steps", 0, 1000, 0))), [
        Axis(label, snap, min(max(0.0, lower), upper), lower, upper) for label in labels
    ]


def _channels(item: dict[str, Any], kind: str) -> tuple[int, ...]:
    if not (letters := _PINS[kind]):
        return ()
    given = item.get("channels") or item.get("id")
    pins = [
        str(pin).strip().lower()
        for pin in (given if isinstance(given, list) else str(given).split(","))
    ]
    if not re.fullmatch(",".join(f"{letter}[1-{CHANNELS}]" for letter in letters), ",".join(pins)):
        example = json.dumps([f"{letter}{number}" for number, letter in enumerate(letters, 1)])
        raise Invalid(
            f'a {kind} cannot be on {", ".join(pins)[:40]!r}; give "channels": {example}, '
            f"with numbers up to {CHANNELS}"
        )
    return tuple(int(pin[1]) - 1 for pin in ",".join(pins).split(","))


def _number(
    data: dict[str, Any], key: str, lowest: float, highest: float, usual: float = math.nan
) -> float:
    value = usual if data.get(key) is None else data[key]
    if type(value) not in (int, float) or not lowest <= value <= highest:
        shown = json.dumps(data[key])[:40] if key in data else "missing"
        raise Invalid(f'"{key}" is {shown}; give a number from {lowest:g} to {highest:g}')
    return float(value)
