"""The interface between the daemon and a bus of actuators."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from motiond._arrays import Flags, Floats
from motiond._settings import Section
from motiond.drivers._lookup import Actuator, Entry
from motiond.drivers._mechanism import Mechanism


@dataclass(frozen=True)
class BusSetup:
    """What the config says about one bus.

    Attributes:
        name: The bus's name.
        period: The control loop's period [s].
        actuators: In the order of the columns of every array.
        options: An instance of the driver's `Options`.
        interval: The least time between its cycles [s], or zero for one in every tick.
    """

    name: str
    period: float
    actuators: tuple[Actuator, ...]
    options: Section
    _mechanism: Mechanism = field(repr=False)
    interval: float = 0.0


class Driver:
    """The part that both kinds of driver share. Making one must not touch any hardware.

    Arrays have rows of position, velocity and effort, in SI units at the actuator, and a column
    for each actuator. In a command, NaN means "not commanded": an actuator with nothing but NaN
    is off, and one with only a velocity of zero is damped. In a reading, NaN means "not known".

    The coroutines take an actuator's column, and are called only as far as the attributes declare.
    They may run while the bus is exchanging. If no acknowledgement comes, they raise TimeoutError
    or just go on waiting: the daemon sets the deadline, and tries again.

    Attributes:
        Options: The keys allowed under `options` in the bus's config.
        simulated: Whether no hardware is behind it. Hardware needs position limits.
        holds_without_daemon: Whether the actuators go on holding once the daemon is silent.
            If not, the daemon parks the robot before it exits.
        has_imus: Whether `orientation` works.
        usual_rate: The most cycles in a second, unless the config says otherwise.
        takes_effort: Whether the actuators can be sent an effort.
        settings: The keys of `ActuatorSettings` that they have, such as "position.kp"; or whole
            groups, such as "position".
        readings: The fields of `ActuatorReadings` that they have.
        actions: Those of "scan", "info", "save" and "reboot" that work.
        wanted: The readings that someone wants just now. Fetch no others.
        alarms: By column, what is wrong with an actuator and what to do, to follow its name in a
            sentence. One faults the robot, which cannot be reset until it has been removed.
        tripped: The same for those that have stopped obeying, and are left alone. A reset removes
            them, having moved their commands to where they are.
        lower, upper: The positions that each actuator can be sent.
        wrap: The span after which each actuator's position reading wraps around, or 0 if it
            never does. The daemon unwraps readings, and its commands are unwrapped.
    """

    Options: ClassVar[type[Section]] = Section
    simulated: ClassVar[bool] = False
    holds_without_daemon: ClassVar[bool] = False
    has_imus: ClassVar[bool] = False
    usual_rate: ClassVar[float | None] = None
    takes_effort: ClassVar[bool] = True
    settings: ClassVar[frozenset[str]] = frozenset()
    readings: ClassVar[frozenset[str]] = frozenset({"position", "velocity", "effort"})
    actions: ClassVar[frozenset[str]] = frozenset()

    def __init__(self, setup: BusSetup) -> None:
        self.setup = setup
        self.wanted: frozenset[str] = frozenset()
        self.alarms: dict[int, str] = {}
        self.tripped: dict[int, str] = {}
        self.lower: Floats = np.full(len(setup.actuators), -np.inf)
        self.upper: Floats = np.full(len(setup.actuators), np.inf)
        self.wrap: Floats = np.zeros(len(setup.actuators))

    @classmethod
    def check(cls, setup: BusSetup) -> Sequence[str]:
        """Raise Invalid for what is wrong in a config, and return what had to be assumed."""
        return ()

    @classmethod
    def check_settings(cls, values: Mapping[str, Any]) -> None:
        """Raise Invalid for a value that these actuators cannot take."""

    def orientation(self, actuator: int) -> Floats:
        """Return the last 3x3 rotation of an actuator's housing, in a world with z up.

        It is called in the tick, so it must not wait. NaN means "not known".
        """
        return np.full((3, 3), np.nan)

    def read_more(self, actuator: int, names: Collection[str]) -> dict[str, Any]:
        """Return the latest of these readings, without waiting. Leave out what is not known."""
        return {}

    async def scan(self, timeout: float) -> Sequence[Entry]:
        """Return every device that answers within about this many seconds. Move nothing."""
        raise NotImplementedError

    async def attach(self, entries: Sequence[Entry]) -> None:
        """Take the entry of each of `setup.actuators`, after a scan and before any command."""

    async def read_info(self, actuator: int) -> dict[str, Any]:
        """Return fields of `ActuatorInfo`."""
        raise NotImplementedError

    async def read_settings(self, actuator: int) -> dict[str, Any]:
        """Return settings by their keys."""
        raise NotImplementedError

    async def write_settings(self, actuator: int, values: Mapping[str, Any]) -> None:
        """Change some."""
        raise NotImplementedError

    async def save(self, actuator: int) -> None:
        """Have the settings kept through a loss of power."""
        raise NotImplementedError

    async def reboot(self, actuator: int) -> None:
        """Have an actuator restart."""
        raise NotImplementedError


class SteppedDriver(Driver, ABC):
    """A driver that runs inside the tick. Neither method may wait for anything."""

    @abstractmethod
    def read(self, now: float) -> Floats:
        """Return the readings. An actuator whose position is NaN has not answered."""

    @abstractmethod
    def write(self, command: Floats) -> None:
        """Apply a command for one period. The array is reused, so do not keep it."""


class PolledDriver(Driver, ABC):
    """A driver that runs in a task of its own, so that a slow bus cannot slow the tick.

    When `exchange` raises OSError, the device is taken to be gone: the robot faults, and the driver
    is closed, opened, scanned and attached until that works.

    Attributes:
        hands_off: The actuators that must be only read just now, and neither commanded nor switched
            off. So they are until the first enable or disable, and after too long a silence.
        damaged: For the driver to count replies that made no sense.
        notes: For the driver to tell the user something about the bus.
    """

    def __init__(self, setup: BusSetup) -> None:
        super().__init__(setup)
        self.hands_off: Flags = np.zeros(len(setup.actuators), dtype=np.bool_)
        self.damaged, self.notes = 0, list[str]()

    def why_slow(self, cycle: float) -> str:
        """Return why an exchange takes so many seconds, and what to do about it."""
        return "lower the bus's rate"

    async def open(self) -> None:
        """Take the device. Raise a MotiondError that says what to do if that fails."""

    @abstractmethod
    async def exchange(self, command: Floats) -> Floats:
        """Send a command and return the readings, as for `SteppedDriver`, within a deadline.

        It is called at most once for each tick, and never without one: if the tick stops, the
        bus falls silent and the actuators' own watchdogs trip.
        """

    async def close(self) -> None:
        """Release the device, leaving the actuators with their last command."""
