"""Reads a device's controls, each of which counts only once it has been seen at rest."""

import math
from collections.abc import Iterable, Sequence

from motiond.joystick.devices import Device
from motiond.joystick.settings import Axis

_LEAST_REST = 0.05


class Controls:
    """A stick that was pushed when this was made, or a trigger that reads wrong, does nothing."""

    def __init__(self, device: Device, dead_zone: float) -> None:
        self.device, self.gaps, self._dead_zone = device, device.gaps, dead_zone
        self._rested_axes: set[tuple[int, float]] = set()
        self._rested_buttons: set[int] = set()
        self._presses: set[int] = set()
        device.pressed.clear()

    def step(self) -> None:
        """Take the device's latest reading."""
        device = self.device
        self._presses = device.pressed & self._rested_buttons
        device.pressed.clear()
        self._rested_buttons.update(i for i, down in enumerate(device.reading.buttons) if not down)

    def held(self, button: int) -> bool:
        """Return whether a button is down. One that the device lacks is not."""
        buttons = self.device.reading.buttons
        return button in self._rested_buttons and button < len(buttons) and buttons[button]

    def pressed(self, button: int) -> bool:
        """Return whether a button has gone down since the last step."""
        return button in self._presses

    def value(self, mapping: Axis) -> float:
        """Return an axis's command, from -1 to 1."""
        axes, zone, key = self.device.reading.axes, self._dead_zone, (mapping.axis, mapping.offset)
        if not 0 <= mapping.axis < len(axes):
            return 0.0
        size = abs(shifted := axes[mapping.axis] + mapping.offset)
        if size <= max(zone, _LEAST_REST):
            self._rested_axes.add(key)
        if key not in self._rested_axes or size <= zone:
            return 0.0
        # It rises from the dead zone with no step, and is unchanged from twice as far out.
        command = mapping.scale * math.copysign(min(size, 2 * (size - zone)), shifted)
        return min(max(command, -1.0), 1.0)

    def waiting(self, mappings: Iterable[Axis]) -> list[int]:
        """Return those of these axes that have not yet been at rest."""
        count = len(self.device.reading.axes)
        used = (each for each in mappings if 0 <= each.axis < count)
        return [each.axis for each in used if (each.axis, each.offset) not in self._rested_axes]


def mismatch(device: Device, axes: Sequence[Axis], buttons: Sequence[int]) -> str | None:
    """Return what a device lacks of the controls that are mapped, if anything."""
    for kind, used, count in (
        ("axis", [each.axis for each in axes], len(device.reading.axes)),
        ("button", buttons, len(device.reading.buttons)),
    ):
        if (highest := max(used, default=-1)) >= count:
            return (
                f"the mapping uses {kind} {highest}, and {device.name} has only {count}, counted "
                "from 0; `motiond joystick` shows its numbers"
            )
    return None
