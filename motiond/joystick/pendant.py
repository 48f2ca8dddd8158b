"""A pendant's controls: a plain function of touches and settings. Channels count from 0 here."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

from motiond.joystick.reading import Reading
from motiond.joystick.settings import JoystickSection

CHANNELS, USUAL_NAME = 8, "pendant"
_USUAL_STICKS = (0, 1, 6, 7)


class Button(NamedTuple):
    """How a button looks and behaves."""

    label: str = ""
    toggle: bool = False
    indicator: bool = False


class Axis(NamedTuple):
    """How an axis looks and behaves. `value` is what a program last set."""

    label: str = ""
    snap: float | None = None
    value: float = 0.0
    lower: float = -1.0
    upper: float = 1.0

    def at(self, share: float) -> float:
        """Return its value at a share of its range, from -1 to 1."""
        return (self.lower + self.upper) / 2 + share * (self.upper - self.lower) / 2


class Widget(NamedTuple):
    """As PendantWidget in the API."""

    type: Literal["button", "slider", "joystick", "led"]
    channels: tuple[int, ...]
    x: float
    y: float
    width: float
    height: float
    steps: int = 0


@dataclass(frozen=True)
class Display:
    """All that a program can set."""

    buttons: tuple[Button, ...] = (Button(),) * CHANNELS
    axes: tuple[Axis, ...] = (Axis(),) * CHANNELS
    widgets: tuple[Widget, ...] = ()
    led: str = ""
    text: tuple[str, ...] = ()

    @classmethod
    def usual(cls, joystick: JoystickSection | None) -> Self:
        """Return the one to start with, labelled with what a joystick mapping does."""
        buttons, axes = dict[int, str](), dict[int, str]()
        if joystick:
            enable, coords = joystick.enable, joystick.coords
            buttons = {enable.on: "Hold to drive", enable.slow: "Hold to creep"}
            buttons |= {enable.toggle: "Drive on/off", coords.toggle: "World / tool"}
            buttons |= {coords.world: "World axes", coords.intrinsic: "Tool axes"}
            names = [*"xyz", *(f"turn {name}" for name in "xyz")]
            axes = {each.axis: name for each, name in zip(joystick.axes(), names, strict=True)}
            if drive := joystick.drive:
                buttons |= {drive.gripper: "Gripper", drive.estop: "Stop"}
                buttons |= {button: f"To {pose}" for pose, button in drive.poses.items()}
                axes |= {each.axis: joint for joint, each in drive.joints.items()}
        return cls(
            tuple(Button(buttons.get(index, "")) for index in range(CHANNELS)),
            tuple(Axis(axes[index], 0.0) if index in axes else Axis() for index in range(CHANNELS)),
        ).with_sprung_sticks()

    def with_sprung_sticks(self) -> Self:
        """Return it with each stick that has no snap going back to its middle."""
        sticks = [i for each in self.widgets if each.type == "joystick" for i in each.channels]
        axes = list(self.axes)
        for index in sticks if self.widgets else _USUAL_STICKS:
            if axes[index].snap is None:
                axes[index] = axes[index]._replace(snap=axes[index].at(0))
        return replace(self, axes=tuple(axes))


class Pendant:
    """Its `buttons`, `axes`, `presses`, `releases` and `connected` are as in PendantState."""

    def __init__(self, display: Display) -> None:
        self.display, self.connected = display, False
        self.buttons, self.axes = [False] * CHANNELS, [0.0] * CHANNELS
        self.presses, self.releases = [0] * CHANNELS, [0] * CHANNELS
        self._touched_buttons, self._touched_axes = set[int](), dict[int, float]()
        self.release()

    def touch(self, buttons: Collection[int], axes: Mapping[int, float]) -> None:
        """Take what is being touched, and where each such axis is held, from -1 to 1."""
        if not self.connected:
            self._ignore(buttons, axes)
        self.connected = True
        self._old_buttons &= set(buttons)
        self._old_axes &= set(axes)
        for index, button in enumerate(self.display.buttons):
            down = index in buttons and index not in self._old_buttons
            fresh = down and index not in self._touched_buttons
            self._switch(index, self.buttons[index] != fresh if button.toggle else down)
        for index, axis in enumerate(self.display.axes):
            if index in axes and index not in self._old_axes:
                self.axes[index] = axis.at(axes[index])
            elif index in self._touched_axes and axis.snap is not None:
                self.axes[index] = axis.snap
        self._touched_buttons, self._touched_axes = set(buttons), dict(axes)

    def lose(self) -> None:
        """Note that the phone has gone, or gone quiet."""
        self.connected = False
        self.release()

    def release(self) -> None:
        """Switch every button off, put every axis at rest, and ignore the present touches."""
        self._ignore(self._touched_buttons, self._touched_axes)
        for index, axis in enumerate(self.display.axes):
            self._switch(index, False)
            self.axes[index] = axis.value if axis.snap is None else axis.snap

    def show(self, display: Display, moved: Collection[int] = ()) -> None:
        """Take new settings. The `moved` axes go to their `value`."""
        before, self.display = self.display, display
        for index, (old, new) in enumerate(zip(before.buttons, display.buttons, strict=True)):
            if old.toggle != new.toggle:
                self._switch(index, False)
                self._old_buttons |= {index} & self._touched_buttons
        for index, axis in enumerate(display.axes):
            if index in moved:
                self.axes[index] = axis.value
            elif axis.snap is not None and axis.snap != before.axes[index].snap:
                self.axes[index] = axis.snap

    def reading(self, name: str) -> Reading:
        """Return it as a joystick. Only fingers count, so that no toggle or slider drives on."""
        axes = self._touched_axes | dict.fromkeys(self._old_axes, 0.0)
        buttons = self._touched_buttons - self._old_buttons
        return Reading(
            name,
            tuple(axes.get(index, 0.0) for index in range(CHANNELS)),
            tuple(index in buttons for index in range(CHANNELS)),
        )

    def _ignore(self, buttons: Collection[int], axes: Collection[int]) -> None:
        self._old_buttons, self._old_axes = set(buttons), set(axes)

    def _switch(self, index: int, on: bool) -> None:
        if on != self.buttons[index]:
            self.buttons[index] = on
            (self.presses if on else self.releases)[index] += 1
