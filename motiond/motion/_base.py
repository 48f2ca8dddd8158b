"""What the tick asks of anything that moves joints."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from motiond._arrays import Flags, Floats, Indices, any_set, clip
from motiond._braking import FAR, braking_speed
from motiond._joints import Joints
from motiond._state import JointState
from motiond._work import Work
from motiond_client.errors import MotiondError, Preempted, SensorSync, Unsupported

# A stalled syncer leads its sensor by one delta on purpose, and a sensor has noise.
_ADRIFT = 1.1


class Outrun(Preempted):
    """The joints have gone too far from where a plan starts. They must stop, for a new one."""


class Outlook(NamedTuple):
    """What a motion expects if no joint lags, by joint. NaN and None mean "not known"."""

    target: Floats | None = None
    seconds: float | None = None
    peak_velocity: Floats | None = None
    acceleration: Floats | None = None


class Motion(ABC):
    """Writes the wanted position of its joints on each tick, from the commanded state on.

    Attributes:
        indices: The joints that it drives.
        keeps_direction: Whether a stop should brake along the way that it was going.
        warning: What the caller should know about how it began.
        duration: How long it is planned to take [s], if it has a clock and an end.
        cleared: Whether it keeps to a route that has been checked for keep-out.
    """

    indices: Indices
    keeps_direction = False
    warning: MotiondError | None = None
    duration: float | None = None
    cleared = False

    @abstractmethod
    def step(self, state: JointState, now: float) -> bool:
        """Advance by one period. Return True once done; raise a MotiondError to fail."""

    def outlook(self, state: JointState) -> Outlook:
        """Return what it expects. This is asked once, before its first step."""
        return Outlook(seconds=self.duration)

    def progress(self, state: JointState) -> float:
        """Return how much of it is done, from 0 to 1."""
        return 0.0

    def adjust(self, paused: bool | None, speed_override: float | None) -> None:
        """Pause or resume it, or change its speed; None leaves either as it is."""
        raise Unsupported("only a follow goal can be paused or slowed; cancel this one instead")


class Request(Protocol):
    """A checked request for a goal."""

    @property
    def kind(self) -> str:
        """What users call it, such as "lerp"."""

    @property
    def indices(self) -> Indices:
        """The joints that it needs."""

    @property
    def endless(self) -> bool:
        """Whether it is meant to run until cancelled."""


class Plan(Request, Protocol):
    """A request that is ready for the tick. The rest depends on where the robot then is."""

    @property
    def keeps_route(self) -> bool:
        """Whether from rest it goes exactly along its `route`."""

    def route(self, start: Floats) -> Iterator[Floats]:
        """Yield rows of all the joints' positions along its way, as far as that can be known."""

    def begin(self, state: JointState, period: float) -> Motion:
        """Return the motion, or raise a MotiondError having changed nothing."""


class Unrouted:
    """The base of plans whose way cannot be known beforehand."""

    keeps_route = False

    def route(self, start: Floats) -> Iterator[Floats]:
        """Yield nothing."""
        return iter(())


@runtime_checkable
class Planner(Request, Protocol):
    """A request that needs long work before it is a plan."""

    def prepare(self, sensed: Floats, commanded: Floats, velocity: Floats) -> Work[Plan]:
        """Plan from these positions and this commanded velocity, or raise a MotiondError."""


def approach(
    gap: Floats,
    velocity: Floats,
    speed: Floats,
    acceleration: Floats,
    period: float,
    moving: Floats | None = None,
) -> Floats:
    """Return the next velocity of joints that each close a gap as soon as their limits allow.

    If the far side is `moving` at some velocity, half of the acceleration is left for that.
    """
    braking = acceleration if moving is None else acceleration / 2
    wanted = np.copysign(braking_speed(np.minimum(np.abs(gap), FAR), braking, period), gap)
    wanted = clip(wanted if moving is None else wanted + moving, -speed, speed)
    change = acceleration * period
    return clip(wanted, velocity - change, velocity + change)


def trapezoid(distance: Floats, speed: Floats, acceleration: Floats) -> tuple[Floats, Floats]:
    """Return how long each of some ways takes from rest to rest, and its peak speed."""
    peak = np.minimum(speed, np.sqrt(distance * acceleration))
    return distance / np.maximum(peak, 1e-300) + peak / acceleration, peak


def is_adrift(sensed: Floats, commanded: Floats, velocity: Floats, delta: Floats) -> Flags:
    """Return which joints rest far from their command.

    A motion starts those from the sensor, or they would snap back. It starts the others from
    the command, or a loaded joint would sag a little further with each motion.
    """
    adrift: Flags = (np.abs(commanded - sensed) > delta * _ADRIFT) & (velocity == 0)
    return adrift


def starting_point(state: JointState, indices: Indices, joints: Joints) -> Floats:
    """Return where the command of these joints will be once `reseat` has been called."""
    sensed, commanded = state.followed[indices], state.commanded_position[indices]
    velocity = state.commanded_velocity[indices]
    return np.where(
        is_adrift(sensed, commanded, velocity, joints.interpolation_delta), sensed, commanded
    )


def reseat(
    state: JointState, indices: Indices, joints: Joints, strict: bool = False
) -> SensorSync | None:
    """Start the joints that are adrift from their sensors, and return a warning; or refuse to."""
    gap = np.abs(starting_point(state, indices, joints) - state.commanded_position[indices])
    if not any_set(adrift := gap > 0):
        return None
    index = int(adrift.argmax())
    name = joints.names[index]
    problem = f"{name!r} is {joints.show(index, gap[index])} from where it was last commanded"
    if strict:
        raise SensorSync(f"{problem}; check the robot, then clear to go on", joint=name)
    state.seat(indices[adrift])
    return SensorSync(f"{problem}, so the motion starts from its sensor", joint=name)
