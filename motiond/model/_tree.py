"""A robot as a tree of bodies: what every description format is read into."""

import math
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from motiond._arrays import Floats


class JointKind(StrEnum):
    """How a joint moves."""

    REVOLUTE = "revolute"
    CONTINUOUS = "continuous"
    PRISMATIC = "prismatic"


@dataclass(frozen=True)
class Mimic:
    """Ties a joint to an independent one: position = multiplier * leader + offset."""

    leader: str
    multiplier: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Joint:
    """A moving joint at its body's origin. A limit that the file lacks is infinite."""

    name: str
    kind: JointKind
    axis: Floats
    lower: float = -math.inf
    upper: float = math.inf
    velocity: float = math.inf
    acceleration: float = math.inf
    effort: float = math.inf
    damping: float = 0.0
    friction: float = 0.0
    mimic: Mimic | None = None


@dataclass(frozen=True)
class Inertial:
    """Mass [kg], centre of mass [m] and inertia about it [kg m^2], all in the body's frame."""

    mass: float = 0.0
    centre: Floats = field(default_factory=lambda: np.zeros(3))
    inertia: Floats = field(default_factory=lambda: np.zeros((3, 3)))

    @property
    def is_possible(self) -> bool:
        """Whether a real body could have these principal moments."""
        least, middle, greatest = np.linalg.eigvalsh(self.inertia)
        return bool(least >= -1e-12 and least + middle >= greatest * (1 - 1e-6))


@dataclass(frozen=True)
class Body:
    """A rigid body, fixed to its parent unless it has a joint.

    `parent` indexes `Tree.bodies`, and is -1 for the base. `origin` is the 4x4 pose in the
    parent's frame with the joint at zero.
    """

    name: str
    parent: int
    origin: Floats
    joint: Joint | None = None
    inertial: Inertial = field(default_factory=Inertial)


@dataclass(frozen=True)
class Tree:
    """Bodies in depth-first order, and what had to be assumed to read them."""

    name: str
    bodies: tuple[Body, ...]
    notes: tuple[str, ...] = ()


def rotation_from_rpy(roll: float, pitch: float, yaw: float) -> Floats:
    """Return the 3x3 matrix that turns about the fixed x, y and z axes in that order."""
    sr, sp, sy = math.sin(roll), math.sin(pitch), math.sin(yaw)
    cr, cp, cy = math.cos(roll), math.cos(pitch), math.cos(yaw)
    return np.array(
        [
            [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr],
            [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr],
            [-sp, cp * sr, cp * cr],
        ]
    )
