"""Reads URDF, forgiving what real files get wrong and noting what that took."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from motiond._arrays import Floats
from motiond._names import suggest
from motiond._notes import Notes
from motiond._spatial import pose_of, rotation_from_rpy
from motiond._text.xml import Tag
from motiond.errors import FileError, Invalid
from motiond.model._packages import Packages
from motiond.model._tree import (
    IMPOSSIBLE_INERTIA,
    MOST_LINKS,
    Body,
    Inertial,
    Joint,
    JointKind,
    Mimic,
    Shape,
    Tree,
    tree_of_links,
    with_independent_leader,
)

_UNACTUATED = ("floating", "planar")
_JOINT_TYPES = (*(kind.value for kind in JointKind), "fixed", *_UNACTUATED)
_DEEPEST_CHAIN = 500


def read_urdf(robot: Tag, packages: Packages) -> Tree:
    """Return the robot in a URDF document."""
    notes = Notes()
    links = _by_name(robot.all("link"))
    joint_elements = _by_name(robot.all("joint"))
    read = (_joint(element, notes) for element in joint_elements.values())
    moving = {joint.name: joint for joint in read if joint}
    joints = {}
    for name, each in moving.items():
        with joint_elements[name].child("mimic").blamed():
            joints[name] = with_independent_leader(each, moving)

    bodies: list[Body] = []
    for link, parent, mount in _depth_first(robot, links, joint_elements):
        name = link.text("name")
        inertial, shapes = _inertial(link, notes), tuple(_shapes(link, packages, notes))
        if mount is None:
            bodies.append(Body(name, parent, np.eye(4), None, inertial, shapes))
            continue
        joint = joints.get(mount.text("name"))
        bodies.append(Body(name, parent, _origin(mount), joint, inertial, shapes))
    return tree_of_links(robot.attributes.get("name") or robot.path.stem, bodies, notes.sentences())


def _by_name(elements: list[Tag]) -> dict[str, Tag]:
    named: dict[str, Tag] = {}
    for element in elements:
        name = element.text("name")
        if name in named:
            raise element.error(f"{element.name} {name!r} is already on line {named[name].line}")
        if len(named) == MOST_LINKS:
            raise element.error(f"a robot may have at most {MOST_LINKS} {element.name}s")
        named[name] = element
    return named


def _depth_first(
    robot: Tag, links: dict[str, Tag], joints: dict[str, Tag]
) -> list[tuple[Tag, int, Tag | None]]:
    """Return each link with the index of its parent, and the joint between the two."""
    mounts: dict[str, Tag] = {}
    children: dict[str, list[str]] = {name: [] for name in links}
    for joint in joints.values():
        parent, child = (_link_name(joint.child(end), links) for end in ("parent", "child"))
        if child in mounts:
            raise joint.error(
                f"link {child!r} already hangs from joint {mounts[child].text('name')!r}; "
                "URDF has no closed loops, so tie the joints with <mimic> instead"
            )
        mounts[child] = joint
        children[parent].append(child)

    if not links:
        raise robot.error("the robot has no <link>")
    bases = [name for name in links if name not in mounts]
    if len(bases) > 1:
        raise links[bases[1]].error(
            f"links {bases[0]!r} and {bases[1]!r} both have no parent; join them with a fixed joint"
        )
    ordered: list[tuple[Tag, int, Tag | None]] = []
    waiting = [(name, -1, 0) for name in bases]
    while waiting:
        name, parent_index, depth = waiting.pop()
        if depth > _DEEPEST_CHAIN:
            raise links[name].error(f"a chain may have at most {_DEEPEST_CHAIN} links")
        waiting += [(child, len(ordered), depth + 1) for child in reversed(children[name])]
        ordered.append((links[name], parent_index, mounts.pop(name, None)))
    for name, joint in mounts.items():
        raise joint.error(f"link {name!r} does not lead back to a base: its joints form a loop")
    return ordered


def _link_name(end: Tag, links: dict[str, Tag]) -> str:
    if (name := end.text("link")) not in links:
        raise end.error(f"there is no link {name!r}; {suggest(name, links)}")
    return name


def _origin(element: Tag) -> Floats:
    origin = element.child("origin")
    rotation = rotation_from_rpy(*origin.numbers("rpy", (0, 0, 0)))
    return pose_of(origin.numbers("xyz", (0, 0, 0)), rotation)


def _inertial(link: Tag, notes: Notes) -> Inertial:
    element = link.child("inertial")
    if (mass := element.child("mass").number("value", 0)) < 0:
        raise element.child("mass").error(f"a mass of {mass:g} kg is below zero")
    moments = element.child("inertia")
    inertia = np.array(
        [[moments.number("i" + "".join(sorted(a + b)), 0) for a in "xyz"] for b in "xyz"]
    )
    inertial = Inertial(mass, inertia=inertia).placed(_origin(element))
    if not inertial.is_possible:
        notes.add(IMPOSSIBLE_INERTIA, link.text("name"))
    return inertial


def _shapes(link: Tag, packages: Packages, notes: Notes) -> Iterator[Shape]:
    for collision in link.all("collision"):
        for tag in collision.child("geometry").children:
            try:
                yield _shape(tag, _origin(collision), packages)
            except FileError:
                notes.add("a collision shape makes no sense, and is not checked", link.text("name"))


def _shape(tag: Tag, origin: Floats, packages: Packages) -> Shape:
    if tag.name == "mesh":
        name, file = tag.text("filename").removeprefix("file://"), None
        with suppress(Invalid):
            found = packages.locate(name.replace("\\", "/"), tag.path.parent).absolute()
            file = found if os.path.isfile(found) else None
        return Shape("mesh", origin, tag.numbers("scale", (1, 1, 1)), file)
    size: tuple[float, ...] = ()
    if tag.name == "box":
        size = tuple(length / 2 for length in tag.numbers("size", (0, 0, 0)))
    elif tag.name in ("cylinder", "capsule"):
        size = tag.number("radius", 0), tag.number("length", 0) / 2
    elif tag.name == "sphere":
        size = (tag.number("radius", 0),)
    if not size or min(size) <= 0:
        raise tag.error("this is no shape")
    return Shape(tag.name, origin, (*size, 0, 0)[:3])


def _joint(element: Tag, notes: Notes) -> Joint | None:
    name, type_name = element.text("name"), element.text("type")
    if type_name not in _JOINT_TYPES:
        raise element.error(f"unknown joint type {type_name!r}; {suggest(type_name, _JOINT_TYPES)}")
    if type_name in _UNACTUATED:
        notes.add(f"{type_name} joint, treated as fixed", name)
    if type_name not in tuple(JointKind):
        return None
    kind = JointKind(type_name)

    axis = np.array(element.child("axis").numbers("xyz", (1, 0, 0)), dtype=float)
    if (length := np.linalg.norm(axis)) < 1e-9:
        raise element.child("axis").error(f"joint {name!r} moves, so its axis cannot be zero")

    limit, dynamics = element.child("limit"), element.child("dynamics")
    lower, upper = (-math.inf, math.inf) if kind is JointKind.CONTINUOUS else _range(name, limit)
    # Drake writes drake:acceleration, and URDF 1.2 writes acceleration.
    acceleration = next((key for key in limit.attributes if key.endswith("acceleration")), "")
    mimic = element.find("mimic")
    return Joint(
        name,
        kind,
        axis / length,
        lower,
        upper,
        velocity=_magnitude(limit, "velocity"),
        acceleration=_magnitude(limit, acceleration),
        effort=_magnitude(limit, "effort"),
        damping=max(dynamics.number("damping", 0), 0),
        friction=max(dynamics.number("friction", 0), 0),
        mimic=None if mimic is None else _mimic(mimic),
    )


def _mimic(tag: Tag) -> Mimic:
    return Mimic(tag.text("joint"), tag.number("multiplier", 1), tag.number("offset", 0))


def _range(name: str, limit: Tag) -> tuple[float, float]:
    lower, upper = limit.number("lower", -math.inf), limit.number("upper", math.inf)
    # URDF makes an absent end zero. CAD exporters write 0 and 0 where nobody set any limits.
    if not limit.attributes.get("lower") and limit.attributes.get("upper"):
        lower = 0.0
    if not limit.attributes.get("upper") and limit.attributes.get("lower"):
        upper = 0.0
    if lower > upper:
        raise limit.error(f"joint {name!r} has lower={lower:g} above upper={upper:g}; swap them")
    return (-math.inf, math.inf) if lower == upper == 0 else (lower, upper)


def _magnitude(limit: Tag, attribute: str) -> float:
    """Return a limit; files write 0, -1 or something huge for one that is not known."""
    value = limit.number(attribute, math.inf)
    return value if 1e-6 < value < 1e8 else math.inf
