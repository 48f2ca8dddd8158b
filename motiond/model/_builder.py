"""Puts a robot together element by element, in Python or for the HRDF reader."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Self, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from motiond._arrays import Floats, finite_array
from motiond._notes import Notes
from motiond._spatial import checked_pose, pose_of
from motiond.errors import Invalid
from motiond.model import _parts as parts
from motiond.model._model import Model
from motiond.model._parts import Part, spelled
from motiond.model._tree import (
    IMPOSSIBLE_INERTIA,
    Body,
    Element,
    Frame,
    FrameKind,
    Inertial,
    Joint,
    JointKind,
    Tree,
)

AXES = tuple(sign + kind + axis for sign in ("", "-") for kind in "rt" for axis in "xyz")
_MOST_ELEMENTS, _BARE = 2000, parts.END_EFFECTORS["Custom"]


class Overrides(TypedDict, total=False):
    """Values in place of a part's own.

    Attributes:
        mass: [kg]
        com: The centre of mass from the element's input: a position, or a 4x4 pose.
        inertia: ixx, iyy, izz, ixy, ixz, iyz about the centre of mass, in its frame [kg m^2].
    """

    mass: float
    com: ArrayLike
    inertia: ArrayLike


class ModelBuilder:
    """Each `add_` method attaches an element to the output of the last, and returns the builder.

    `name` names an element's output frame and its joint, if it has one. Without it, frames are
    numbered by kind (`link1`, `end_effector1`), and joints are `joint1`, `joint2` and so on.
    Poses are 4x4, or just a position. Parts that do not fit together are refused.
    """

    def __init__(self, name: str = "robot", base_frame: ArrayLike = (0, 0, 0)) -> None:
        self._name, self._notes = name, Notes()
        self._bodies = [Body("", -1, _pose(base_frame, "base_frame"))]
        self._elements: list[Element] = []
        self._first_outputs: list[int] = []
        self._frames: dict[FrameKind, list[Frame]] = {
            kind: [] for kind in ("output", "input", "com", "end_effector")
        }
        self._at = 0
        self._offers: str | None = None
        self._closed: str | None = None
        self._fork: tuple[int, Part, bool] | None = None

    def add_joint(
        self,
        axis: str,
        *,
        name: str = "",
        lower: float = -math.inf,
        upper: float = math.inf,
        velocity: float = math.inf,
        effort: float = math.inf,
        gear_ratio: float = 1.0,
    ) -> Self:
        """Add a joint with no size or mass. `axis` is rx, ry, rz, tx, ty or tz, with any minus.

        What follows it moves by its position divided by `gear_ratio`.
        """
        axis = spelled(axis, AXES, "axis")
        if not 1e-9 < abs(gear_ratio) < 1e9:
            raise Invalid(f"a gear ratio of {gear_ratio:g} is not possible")
        direction = np.eye(3)["xyz".index(axis[-1])] * (-1 if axis[0] == "-" else 1)
        kind = JointKind.PRISMATIC if "t" in axis else JointKind.REVOLUTE
        joint = Joint(name, kind, direction, lower, upper, velocity, effort=effort, gear=gear_ratio)
        return self._add(Element(name, "joint", axis), _BARE, {}, joint)

    def add_rigid_body(
        self,
        mass: float,
        *,
        com: ArrayLike = (0, 0, 0),
        inertia: ArrayLike = (0, 0, 0, 0, 0, 0),
        output: ArrayLike = (0, 0, 0),
        name: str = "",
    ) -> Self:
        """Add a body. `com` and `output` are both from its input; see `Overrides` for the rest."""
        part = replace(_BARE, output=_pose(output, "output"))
        overrides = Overrides(mass=mass, com=com, inertia=inertia)
        return self._add(Element(name, "rigid_body"), part, overrides)

    def add_actuator(
        self,
        type: str,
        *,
        name: str = "",
        lower: float = -math.inf,
        upper: float = math.inf,
        **overrides: Unpack[Overrides],
    ) -> Self:
        """Add a HEBI actuator, such as "X8-9", with its speed and effort limits."""
        part = parts.ACTUATORS[type := spelled(type, parts.ACTUATORS, "actuator")]
        axis = np.array([0.0, 0, 1])
        joint = Joint(name, JointKind.REVOLUTE, axis, lower, upper, part.speed, effort=part.effort)
        return self._add(Element(name, "actuator", type), part, overrides, joint)

    def add_bracket(self, type: str, *, name: str = "", **overrides: Unpack[Overrides]) -> Self:
        """Add a HEBI bracket, such as "X5HeavyRightOutside"."""
        part = parts.BRACKETS[type := spelled(type, parts.BRACKETS, "bracket")]
        return self._add(Element(name, "bracket", type), part, overrides)

    def add_link(
        self,
        type: str,
        extension: float,
        twist: float,
        *,
        input: str | None = None,
        output: str | None = None,
        name: str = "",
        **overrides: Unpack[Overrides],
    ) -> Self:
        """Add a HEBI tube, such as "X5". Each of its ends is "RightAngle" or "Inline"."""
        type = spelled(type, parts.LINKS, "link")
        extension, twist = finite_array([extension, twist], (2,), "(extension, twist)").tolist()
        ends = link_ends(type, input, output)
        element = Element(name, "link", type, extension=extension, twist=twist, ends=ends)
        return self._add(element, parts.link_part(type, extension, twist, ends), overrides)

    def add_end_effector(
        self,
        type: str = "Custom",
        *,
        output: ArrayLike | None = None,
        name: str = "",
        **overrides: Unpack[Overrides],
    ) -> Self:
        """End a chain with a tip: a massless "Custom" one, "X5Parallel" or "R8Parallel"."""
        part = parts.END_EFFECTORS[type := spelled(type, parts.END_EFFECTORS, "end effector")]
        if output is not None:
            part = replace(part, output=_pose(output, "output"))
        self._add(Element(name, "end_effector", type), part, overrides)
        self._frames["end_effector"].append((self._at, np.eye(4)))
        self._closed = "nothing may follow an end effector"
        return self

    @contextmanager
    def branch(self, output: ArrayLike | None = None) -> Iterator[Self]:
        """Within `with`, add to one output of the last rigid body. Repeat it to make a tree.

        `output` is from that body's input; by default it is the body's own output.
        """
        if self._fork is None:
            raise Invalid("a branch must start from a rigid body; add one first")
        parent, part, branched = self._fork
        origin = part.output if output is None else _pose(output, "output")
        if branched:
            self._add_output(parent, origin, None)
        else:
            self._bodies[-1] = replace(self._bodies[-1], origin=origin)
        self._offers, self._closed, self._fork = part.offers, None, None
        yield self
        self._fork = parent, part, True
        self._closed = "nothing may follow an element with branches; put it inside one of them"

    def build(self) -> Model:
        """Return the robot so far."""
        return Model(self._tree())

    def _add(
        self, element: Element, part: Part, overrides: Overrides, joint: Joint | None = None
    ) -> Self:
        self._check(element, part, joint)
        parent = self._at
        if element.kind != "joint":
            com, inertial = _inertial(part, overrides)
            if not inertial.is_possible:
                self._notes.add(IMPOSSIBLE_INERTIA, element.name or element.kind)
                sphere = np.eye(3) * np.abs(np.diag(inertial.inertia)).mean()
                inertial = replace(inertial, inertia=sphere)
            # All of an element's mass is on its input side, even an actuator's.
            holder = self._bodies[parent]
            self._bodies[parent] = replace(holder, inertial=holder.inertial + inertial)
            self._frames["com"].append((parent, com))
            element = replace(element, mass=inertial.mass)
        self._frames["input"].append((parent, np.eye(4)))
        self._elements.append(element)
        self._first_outputs.append(len(self._bodies))
        self._add_output(parent, part.output, joint)
        self._offers = part.offers
        self._fork = (parent, part, False) if element.kind in ("rigid_body", "bracket") else None
        return self

    def _add_output(self, parent: int, origin: Floats, joint: Joint | None) -> None:
        self._at = len(self._bodies)
        self._bodies.append(Body("", parent, origin, joint))
        self._frames["output"].append((self._at, np.eye(4)))

    def _check(self, element: Element, part: Part, joint: Joint | None) -> None:
        if self._closed:
            raise Invalid(self._closed)
        if len(self._elements) >= _MOST_ELEMENTS:
            raise Invalid(f"a robot may have at most {_MOST_ELEMENTS} elements")
        if element.name and any(other.name == element.name for other in self._elements):
            raise Invalid(f"another element is already called {element.name!r}")
        if part.takes and self._offers and part.takes != self._offers:
            raise Invalid(
                f"{element.kind.replace('_', ' ')} {element.type} does not fit here: it needs the "
                f"{part.takes} interface, and what comes before offers {self._offers}; "
                "put a bracket, a link or a rigid body between them"
            )
        if joint and not (joint.lower < joint.upper and joint.velocity > 0 and joint.effort > 0):
            raise Invalid("a joint needs lower below upper, and velocity and effort above zero")

    def _tree(self) -> Tree:
        """Name whatever has no name, now that all the names that were given are known."""
        taken, counts = {element.name for element in self._elements}, Counter[str]()

        def numbered(stem: str) -> str:
            while (name := f"{stem}{counts[stem] + 1}") in taken:
                counts[stem] += 1
            counts[stem] += 1
            return name

        bodies, elements = list(self._bodies), []
        for element, index in zip(self._elements, self._first_outputs, strict=True):
            joint = bodies[index].joint
            automatic = numbered("joint" if joint else element.kind)
            name = element.name or automatic
            bodies[index] = replace(
                bodies[index], name=name, joint=joint and replace(joint, name=name)
            )
            elements.append(replace(element, name=name, joint=name if joint else None))
        base = "base" if "base" not in taken else numbered("base")
        for index, body in enumerate(bodies):
            bodies[index] = replace(body, name=body.name or (numbered("output") if index else base))
        frames = {kind: tuple(each) for kind, each in self._frames.items()}
        return Tree(self._name, tuple(bodies), tuple(elements), frames, self._notes.sentences())


def link_ends(type: str, input: str | None, output: str | None) -> tuple[str, str]:
    """Return the two ends of a link, which by default are those that its type usually has."""
    usual = "Inline" if type == "H25" else "RightAngle"
    first, second = (spelled(end or usual, parts.ENDS, "link end") for end in (input, output))
    return first, second


def _pose(values: ArrayLike, what: str) -> Floats:
    if np.ndim(values) == 2:
        return checked_pose(values, what)
    return pose_of(finite_array(values, (3,), what))


def _inertial(part: Part, overrides: Overrides) -> tuple[Floats, Inertial]:
    if unknown := overrides.keys() - Overrides.__optional_keys__:
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
    if (mass := float(finite_array(overrides.get("mass", part.mass), (), "mass"))) < 0:
        raise Invalid(f"a mass of {mass:g} kg is below zero")
    com = _pose(overrides.get("com", part.com), "com")
    xx, yy, zz, xy, xz, yz = finite_array(overrides.get("inertia", part.inertia), (6,), "inertia")
    inertia = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
    return com, Inertial(mass, inertia=inertia).placed(com)
