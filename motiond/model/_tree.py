"""A robot as a tree of bodies: what every description format is read into."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from pathlib import Path
from typing import Literal

import numpy as np

from motiond._arrays import Floats
from motiond._names import suggest
from motiond._spatial import pose_of
from motiond.errors import Invalid

IMPOSSIBLE_INERTIA = "impossible inertia, replaced by a sphere's of the same size"
MOST_LINKS = 1000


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
    """A moving joint at its body's origin. A limit that the file lacks is infinite.

    The body moves by the joint's position divided by `gear`.
    """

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
    gear: float = 1.0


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

    def as_box(self) -> "Shape | None":
        """Return the solid box that has this mass and inertia, if there is one."""
        moments, axes = np.linalg.eigh(self.inertia)
        if self.mass <= 0 or moments[0] <= 0:
            return None
        halves = np.sqrt(np.maximum(1.5 * (moments.sum() - 2 * moments) / self.mass, 0))
        origin = np.eye(4)
        origin[:3, :3], origin[:3, 3] = axes * np.sign(np.linalg.det(axes)), self.centre
        return Shape("box", origin, tuple(halves.tolist()))

    def placed(self, pose: Floats) -> "Inertial":
        """Return it as seen from a frame in which its own has this 4x4 pose."""
        rotation = pose[:3, :3]
        centre = rotation @ self.centre + pose[:3, 3]
        return Inertial(self.mass, centre, rotation @ self.inertia @ rotation.T)

    def __add__(self, other: "Inertial") -> "Inertial":
        mass, apart = self.mass + other.mass, other.centre - self.centre
        share = other.mass / mass if mass else 0.0
        spread = self.mass * share * (apart @ apart * np.eye(3) - np.outer(apart, apart))
        return Inertial(mass, self.centre + share * apart, self.inertia + other.inertia + spread)


@dataclass(frozen=True)
class Shape:
    """A convex collision shape, at a 4x4 pose in its body's frame.

    `size` is as in MuJoCo: half lengths, or a radius and a half length. For a mesh it is the
    scale, and the shape is the hull of `points`, or else of `file`.
    """

    kind: str
    origin: Floats
    size: tuple[float, ...]
    file: Path | None = None
    points: Floats | None = None

    @property
    def is_missing(self) -> bool:
        """Whether it is a mesh that was not found."""
        return self.kind == "mesh" and self.file is None and self.points is None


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
    shapes: tuple[Shape, ...] = ()


ElementKind = Literal["actuator", "bracket", "link", "joint", "rigid_body", "end_effector"]
FrameKind = Literal["output", "input", "com", "end_effector"]


@dataclass(frozen=True)
class Element:
    """One part of a robot as its description lists it. In URDF and MJCF, each link is one.

    Attributes:
        name: Also the name of its (first) output frame.
        type: Its part number, or a joint's axis.
        joint: The joint that it adds, if any.
        mass: None for a bare joint, which has no centre of mass either.
        extension, twist, ends: A HEBI link's length, its twist, and its input and output types.
    """

    name: str
    kind: ElementKind
    type: str | None = None
    joint: str | None = None
    mass: float | None = None
    extension: float | None = None
    twist: float | None = None
    ends: tuple[str, str] | None = None


Frame = tuple[int, Floats]
"""A body's index, or -1 for the world, and a 4x4 pose in that body's frame."""


@dataclass(frozen=True)
class Tree:
    """Bodies in depth-first order, the elements that they came from, and the frames of those."""

    name: str
    bodies: tuple[Body, ...]
    elements: tuple[Element, ...]
    frames: dict[FrameKind, tuple[Frame, ...]]
    notes: tuple[str, ...] = ()


def tree_of_links(
    name: str, bodies: Sequence[Body], notes: tuple[str, ...], tips: Sequence[int] | None = None
) -> Tree:
    """Return a tree with an element for each body. By default, its moving leaves are its tips."""
    here = np.eye(4)
    elements = tuple(
        Element(b.name, "rigid_body", joint=b.joint.name if b.joint else None, mass=b.inertial.mass)
        for b in bodies
    )
    frames: dict[FrameKind, tuple[Frame, ...]] = {
        "output": tuple((index, here) for index in range(len(bodies))),
        "input": tuple((body.parent, body.origin) for body in bodies),
        "com": tuple((index, pose_of(body.inertial.centre)) for index, body in enumerate(bodies)),
        "end_effector": tuple((i, here) for i in (moving_leaves(bodies) if tips is None else tips)),
    }
    return Tree(name, tuple(bodies), elements, frames, notes)


def depth_first(bodies: Sequence[Body]) -> tuple[list[Body], dict[int, int]]:
    """Return bodies, given parents first, in the order of a tree; and the new index of each."""
    paths: list[tuple[int, ...]] = []
    for index, body in enumerate(bodies):
        paths.append((*(paths[body.parent] if body.parent >= 0 else ()), index))
    order = [path[-1] for path in sorted(paths)]
    moved_to = {old: new for new, old in enumerate(order)} | {-1: -1}
    return [replace(bodies[old], parent=moved_to[bodies[old].parent]) for old in order], moved_to


def moving_leaves(bodies: Sequence[Body]) -> list[int]:
    """Return the bodies that end a branch and that some joint moves."""
    moves: list[bool] = []
    for body in bodies:
        moves.append(body.joint is not None or (body.parent >= 0 and moves[body.parent]))
    parents = {body.parent for body in bodies}
    return [index for index in range(len(bodies)) if moves[index] and index not in parents]


def with_independent_leader(joint: Joint, joints: Mapping[str, Joint]) -> Joint:
    """Fold a chain of mimics into one step."""
    chain, mimic = {joint.name: None}, joint.mimic
    while mimic is not None:
        if mimic.leader in chain:
            raise Invalid(f"mimic joints go in a circle: {' -> '.join([*chain, mimic.leader])}")
        if mimic.leader not in joints:
            advice = suggest(mimic.leader, (name for name in joints if name != joint.name))
            raise Invalid(f"there is no moving joint {mimic.leader!r} to mimic; {advice}")
        if (above := joints[mimic.leader].mimic) is None:
            break
        chain[mimic.leader] = None
        offset = mimic.multiplier * above.offset + mimic.offset
        mimic = Mimic(above.leader, mimic.multiplier * above.multiplier, offset)
    return replace(joint, mimic=mimic)
