"""What the tick asks of anything that moves joints."""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from motiond._arrays import Flags, Floats, Indices, any_set, clip
from motiond._braking import FAR, braking_speed
from motiond._joints import Joints
from motiond._state import JointState

# A stalled syncer leads its sensor by one delta on purpose, and a sensor has noise.
_ADRIFT = 1.1


class Motion(ABC):
    """Writes the wanted position of its joints on each tick, from the commanded state on.

    Attributes:
        indices: The joints that it drives.
        keeps_direction: Whether a stop should brake along the way that it was going.
        warning: What the caller should know about how it began.
    """

    indices: Indices
    keeps_direction = False
    warning: str | None = None

    @abstractmethod
    def step(self, state: JointState, now: float) -> bool:
        """Advance by one period. Return True once done; raise a MotiondError to fail."""

    def progress(self, state: JointState) -> float:
        """Return how much of it is done, from 0 to 1."""
        return 0.0


class Plan(Protocol):
    """A checked request for a goal. The rest depends on where the robot is when it begins."""

    @property
    def kind(self) -> str:
        """What users call it, such as "lerp"."""

    @property
    def indices(self) -> Indices:
        """The joints that it needs."""

    @property
    def endless(self) -> bool:
        """Whether it is meant to run until cancelled."""

    def begin(self, state: JointState, period: float) -> Motion:
        """Return the motion, or raise a MotiondError having changed nothing."""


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


def find_adrift(
    state: JointState, indices: Indices, joints: Joints, delta: Floats
) -> tuple[Flags, str | None]:
    """Return which of these joints rest far from their command, and a sentence about the first.

    A motion starts those from the sensor, or they would snap back. It starts the others from
    the command, or a loaded joint would sag a little further with each motion.
    """
    gap = np.abs(state.commanded_position[indices] - state.position[indices])
    adrift = (gap > delta * _ADRIFT) & (state.commanded_velocity[indices] == 0)
    if not any_set(adrift):
        return adrift, None
    index = int(adrift.argmax())
    distance = joints.show(index, gap[index])
    return adrift, f"{joints.names[index]!r} is {distance} from where it was last commanded"
