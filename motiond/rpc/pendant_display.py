"""What a pendant shows, to and from messages."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from motiond._names import suggest
from motiond._text import decode
from motiond.config.layout import LONGEST_LABEL, read_layout
from motiond.errors import Invalid
from motiond.joystick.pendant import CHANNELS, Axis, Display
from motiond.rpc.calls import printable
from motiond_client.v1 import pendant_pb2 as pb

_LARGEST_LAYOUT, _MOST_LINES, _LONGEST_LINE = 64_000, 50, 200
_COLOURS = {
    "off": "",
    "black": "",
    "transparent": "",
    "white": "#ffffff",
    "red": "#ff0000",
    "orange": "#ff8000",
    "yellow": "#ffff00",
    "green": "#00ff00",
    "cyan": "#00ffff",
    "blue": "#0000ff",
    "magenta": "#ff00ff",
}


def index_of(number: int, what: str) -> int:
    """Return the channel that the API counts from 1."""
    if not 1 <= number <= CHANNELS:
        raise Invalid(f"there is no {what} {number}; they are numbered from 1 to {CHANNELS}")
    return number - 1


def changed(display: Display, request: pb.SetPendantRequest, usual: Display) -> Display:
    """Return a display as a request would leave it."""
    display = usual if request.reset else display
    if request.HasField("layout"):
        display = replace(_laid_out(request.layout, usual), led=display.led, text=display.text)
    buttons, axes = list(display.buttons), list(display.axes)
    for number, button in request.buttons.items():
        index = index_of(number, "button")
        buttons[index] = buttons[index]._replace(**_given(button))
    for number, axis in request.axes.items():
        index = index_of(number, "axis")
        axes[index] = _changed_axis(axes[index], _given(axis), number)
    added = "\n".join(
        each[: _MOST_LINES * _LONGEST_LINE] for each in request.add_text[-_MOST_LINES:]
    )
    lines = [line[:_LONGEST_LINE] for line in added.split("\n")[-_MOST_LINES:] if request.add_text]
    return Display(
        tuple(buttons),
        tuple(axes),
        display.widgets,
        _colour(request.led) if request.HasField("led") else display.led,
        (*(() if request.clear_text else display.text), *lines)[-_MOST_LINES:],
    ).with_sprung_sticks()


def display_message(display: Display, vibrations: int) -> pb.PendantDisplay:
    """Return a display as a message."""
    message = pb.PendantDisplay(led=display.led, text=display.text, vibrations=vibrations)
    for button in display.buttons:
        message.buttons.add(**button._asdict())
    for axis in display.axes:
        message.axes.add(**axis._asdict() | {"snap": math.nan if axis.snap is None else axis.snap})
    for widget in display.widgets:
        message.widgets.add(**widget._asdict() | {"channels": [i + 1 for i in widget.channels]})
    return message


def _laid_out(layout: pb.PendantLayout, usual: Display) -> Display:
    path = Path(printable(layout.file_name) or "the layout")
    if len(layout.content) > _LARGEST_LAYOUT:
        raise Invalid(f"{path} is larger than {_LARGEST_LAYOUT // 1000} kB; is it the right file?")
    return read_layout(decode(layout.content, path), path) if layout.content else usual


def _given(settings: pb.PendantButton | pb.PendantAxis) -> dict[str, Any]:
    if len(settings.label) > LONGEST_LABEL:
        raise Invalid(f"a label has {len(settings.label)} characters; give up to {LONGEST_LABEL}")
    return {field.name: value for field, value in settings.ListFields()}


def _changed_axis(axis: Axis, given: dict[str, Any], number: int) -> Axis:
    if (given.get("lower", axis.lower), given.get("upper", axis.upper)) != (axis.lower, axis.upper):
        raise Invalid(
            f'the range of axis {number} comes from the layout; set "min" and "max" there'
        )
    if math.isnan(given.get("snap", 0)):
        given["snap"] = None
    for key in ("snap", "value"):
        if given.get(key) is not None and not axis.lower <= given[key] <= axis.upper:
            raise Invalid(
                f"the {key} of axis {number} is {given[key]:g}; "
                f"give a number from {axis.lower:g} to {axis.upper:g}"
            )
    return axis._replace(**given)


def _colour(text: str) -> str:
    if re.fullmatch("#[0-9a-f]{6}", text := text.strip().lower()):
        return text
    if text and text not in _COLOURS:
        raise Invalid(f"{text[:40]!r} is no colour; give #rrggbb, or {suggest(text, _COLOURS)}")
    return _COLOURS.get(text, "")
