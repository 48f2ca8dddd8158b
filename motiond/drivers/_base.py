"""The interface between the daemon and a bus of actuators."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from motiond._arrays import Floats
from motiond._joints import Joints
from motiond._settings import Section
from motiond.model import Model
from motiond.transmission import Transmission


@dataclass(frozen=True)
class Actuator:
    """One motor on a bus."""

    name: str


@dataclass(frozen=True)
class Mechanism:
    """What a bus's actuators move. Only the daemon and its own simulators look at this.

    `start` covers all of the model's joints. `driven` and `transmissions` give, for each
    actuator, its column of `joints` and the gear between the two. Several may drive one joint.
    """

    model: Model
    start: Floats
    joints: Joints
    driven: tuple[int, ...]
    transmissions: tuple[Transmission, ...]

    def shares(self) -> Floats:
        """Return the share of its joint's effort that each actuator takes."""
        return np.array([1 / self.driven.count(column) for column in self.driven])

    def housing(self, actuator: int) -> int:
        """Return MuJoCo's number for the body that an actuator is fixed to."""
        name = self.joints.names[self.driven[actuator]]
        bodies = self.model._tree.bodies
        return next(body.parent + 1 for body in bodies if body.joint and body.joint.name == name)

    def in_model(self) -> list[int]:
        """Return the index among the model's joints of the joint that each actuator drives."""
        return [self.model.joints.index(self.joints.names[column]) for column in self.driven]


@dataclass(frozen=True)
class BusSetup:
    """What the config says about one bus.

    Attributes:
        name: The bus's name.
        period: The control loop's period [s].
        actuators: In the order of the columns of every array.
        options: An instance of the driver's `Options`.
    """

    name: str
    period: float
    actuators: tuple[Actuator, ...]
    options: Section
    _mechanism: Mechanism = field(repr=False)


class Driver:
    """The part that both kinds of driver share. Making one must not touch any hardware.

    Arrays have rows of position, velocity and effort, in SI units at the actuator, and a column
    for each actuator. In a command, NaN means "not commanded": an actuator with nothing but NaN
    is off, and one with only a velocity of zero is damped. In a reading, NaN means "not known".

    Attributes:
        Options: The keys allowed under `options` in the bus's config.
        simulated: Whether no hardware is behind it. Hardware needs position limits.
        holds_without_daemon: Whether the actuators go on holding once the daemon is silent.
            If not, the daemon parks the robot before it exits.
        has_imus: Whether `orientation` works.
        lower, upper: The positions that each actuator can be sent.
        wrap: The span after which each actuator's position reading wraps around, or 0 if it
            never does. The daemon unwraps readings, and its commands are unwrapped.
    """

    Options: ClassVar[type[Section]] = Section
    simulated: ClassVar[bool] = False
    holds_without_daemon: ClassVar[bool] = False
    has_imus: ClassVar[bool] = False

    def __init__(self, setup: BusSetup) -> None:
        self.setup = setup
        self.lower: Floats = np.full(len(setup.actuators), -np.inf)
        self.upper: Floats = np.full(len(setup.actuators), np.inf)
        self.wrap: Floats = np.zeros(len(setup.actuators))

    def orientation(self, actuator: int) -> Floats:
        """Return the last 3x3 rotation of an actuator's housing, in a world with z up.

        It is called in the tick, so it must not wait. NaN means "not known".
        """
        return np.full((3, 3), np.nan)


class SteppedDriver(Driver, ABC):
    """A driver that runs inside the tick. Neither method may wait for anything."""

    @abstractmethod
    def read(self, now: float) -> Floats:
        """Return the readings. An actuator whose position is NaN has not answered."""

    @abstractmethod
    def write(self, command: Floats) -> None:
        """Apply a command for one period. The array is reused, so do not keep it."""


class PolledDriver(Driver, ABC):
    """A driver that runs in a task of its own, so that a slow bus cannot slow the tick."""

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
