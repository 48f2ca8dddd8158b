"""The devices that the daemon knows, wherever they are plugged in, and their names."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from motiond._names import suggest
from motiond.errors import Invalid
from motiond.joystick.reading import Reading, plain_name

SILENCE = 0.25
"""A device whose source has said nothing for this long is lost [s]."""
_MOST_DEVICES = 32


@dataclass(eq=False)
class Device:
    """One device, from being plugged in to being unplugged.

    Attributes:
        own_name: Its name before any renaming.
        heard, changed: When its source last reported, and when that was last something new.
        pressed: The buttons that have gone down since this was last cleared, however briefly.
        gaps: How often it has come back from being lost.
    """

    name: str
    own_name: str
    supplier: str | None
    reading: Reading
    heard: float
    changed: float
    pressed: set[int] = field(default_factory=set)
    gaps: int = 0

    def is_lost(self, now: float) -> bool:
        """Return whether its source has gone quiet."""
        return now - self.heard > SILENCE


class Devices:
    """In the order in which they came. `on_change` is called for anything that can be seen."""

    def __init__(self, names: Mapping[str, str], on_change: Callable[[], None]) -> None:
        self.all: list[Device] = []
        self._on_change = on_change
        self._names = {plain_name(old): plain_name(new) for old, new in names.items()}
        self._own_names: dict[tuple[str, str], str] = {}

    def add(self, reading: Reading, now: float, supplier: str | None = None) -> Device:
        """Add a device under the name that it had before, if that can be told."""
        identity = reading.name, reading.serial
        numbered = (plain_name(reading.name, f"_{n}" if n else "") for n in itertools.count())
        # With serial numbers, twins keep their names whichever comes back first.
        reserved = {name for key, name in self._own_names.items() if key != identity}
        known = [self._own_names[identity]] if identity in self._own_names else []
        for own in itertools.chain(known, (name for name in numbered if name not in reserved)):
            name = self._names.get(own, own)
            holder = next(
                (each for each in self.all if name == each.name or own == each.own_name), None
            )
            # A client that has lost its link comes back before its old call is found dead.
            if holder and supplier and holder.supplier and holder.is_lost(now):
                self.remove(holder)
            elif holder:
                continue
            break
        if len(self.all) >= _MOST_DEVICES and supplier:
            raise Invalid(f"there are already {_MOST_DEVICES} joysticks; close some")
        if reading.serial:
            self._own_names.setdefault(identity, own)
        self.all.append(device := Device(name, own, supplier, reading, now, now))
        self._on_change()
        return device

    def update(self, device: Device, reading: Reading, now: float) -> None:
        """Take a new reading."""
        before, was_lost = device.reading, device.is_lost(now)
        device.reading, device.heard, device.gaps = reading, now, device.gaps + was_lost
        if reading != before:
            pairs = itertools.zip_longest(reading.buttons, before.buttons)
            device.pressed.update(i for i, (down, was) in enumerate(pairs) if down and not was)
            device.changed = now
        if reading != before or was_lost:
            self._on_change()

    def remove(self, device: Device) -> None:
        """Forget a device, but not its name."""
        if device in self.all:
            self.all.remove(device)
            self._on_change()

    def rename(self, name: str, new_name: str) -> str:
        """Return the name that it got."""
        devices = {each.name: each for each in self.all}
        if name not in devices:
            raise Invalid(f"there is no joystick {name[:80]!r}; {suggest(name, devices)}")
        if not new_name.strip():
            raise Invalid("the new name is empty; give letters, digits or underscores")
        device, new_name = devices[name], plain_name(new_name)
        if devices.get(new_name, device) is not device:
            raise Invalid(f"another joystick is called {new_name!r}; rename that one first")
        self._names = {own: given for own, given in self._names.items() if given != new_name}
        device.name = self._names[device.own_name] = new_name
        self._on_change()
        return new_name
