"""Reads URDF, forgiving what real files get wrong and noting what that took."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from motiond._arrays import Floats
from motiond._notes import Notes
from motiond._text import read_text
from motiond.errors import suggest
from motiond.model._tree import Body, Inertial, Joint, JointKind, Mimic, Tree, rotation_from_rpy
from motiond.model._xml import Element, parse_xml

_UNACTUATED = ("floating", "planar")
_JOINT_TYPES = (*(kind.value for kind in JointKind), "fixed", *_UNACTUATED)
_DEEPEST_CHAIN = 500


def read_urdf(path: Path) -> Tree:
    """Return the robot in a URDF file."""
    robot = parse_xml(read_text(path), path)
    if robot.tag != "robot":
        raise robot.error(f"a URDF starts with <robot>, not <{robot.tag}>")
    for element in robot.children:
        if element.tag.startswith("xacro:"):
            raise element.error("this is xacro; expand it to URDF first")
    notes = Notes()
    links = _by_name(robot.all("link"))
    joint_elements = _by_name(robot.all("joint"))
    joints = {name: _joint(element, notes) for name, element in joint_elements.items()}
    joints = {name: _with_independent_leader(name, joints, joint_elements) for name in joints}

    bodies: list[Body] = []
    for link, parent, mount in _depth_first(robot, links, joint_elements):
        name = link.text("name")
        inertial = _inertial(link, notes)
        if mount is None:
            bodies.append(Body(name, parent, np.eye(4), None, inertial))
            continue
        joint = joints[mount.text("name")]
        bodies.append(Body(name, parent, _origin(mount), joint, inertial))
    return Tree(robot.attributes.get("name") or path.stem, tuple(bodies), notes.sentences())


def _by_name(elements: list[Element]) -> dict[str, Element]:
    named: dict[str, Element] = {}
    for element in elements:
        name = element.text("name")
        if name in named:
            raise element.error(f"{element.tag} {name!r} is already on line {named[name].line}")
        named[name] = element
    return named


def _depth_first(
    robot: Element, links: dict[str, Element], joints: dict[str, Element]
) -> list[tuple[Element, int, Element | None]]:
    """Return each link with the index of its parent, and the joint between the two."""
    mounts: dict[str, Element] = {}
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
    ordered: list[tuple[Element, int, Element | None]] = []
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


def _link_name(end: Element, links: dict[str, Element]) -> str:
    if (name := end.text("link")) not in links:
        raise end.error(f"there is no link {name!r}; {suggest(name, links)}")
    return name


def _origin(element: Element) -> Floats:
    origin = element.child("origin")
    pose = np.eye(4)
    pose[:3, :3] = rotation_from_rpy(*origin.numbers("rpy", (0, 0, 0)))
    pose[:3, 3] = origin.numbers("xyz", (0, 0, 0))
    return pose


def _inertial(link: Element, notes: Notes) -> Inertial:
    element = link.child("inertial")
    if (mass := element.child("mass").number("value", 0)) < 0:
        raise element.child("mass").error(f"a mass of {mass:g} kg is below zero")
    moments = element.child("inertia")
    inertia = np.array(
        [[moments.number("i" + "".join(sorted(a + b)), 0) for a in "xyz"] for b in "xyz"]
    )
    pose = _origin(element)
    inertial = Inertial(mass, pose[:3, 3], pose[:3, :3] @ inertia @ pose[:3, :3].T)
    if not inertial.is_possible:
        notes.add("impossible inertia, replaced by a sphere's of the same size", link.text("name"))
    return inertial


def _joint(element: Element, notes: Notes) -> Joint | None:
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


def _mimic(tag: Element) -> Mimic:
    return Mimic(tag.text("joint"), tag.number("multiplier", 1), tag.number("offset", 0))


def _range(name: str, limit: Element) -> tuple[float, float]:
    lower, upper = limit.number("lower", -math.inf), limit.number("upper", math.inf)
    # URDF makes an absent end zero. CAD exporters write 0 and 0 where nobody set any limits.
    if not limit.attributes.get("lower") and limit.attributes.get("upper"):
        lower = 0.0
    if not limit.attributes.get("upper") and limit.attributes.get("lower"):
        upper = 0.0
    if lower > upper:
        raise limit.error(f"joint {name!r} has lower={lower:g} above upper={upper:g}; swap them")
    return (-math.inf, math.inf) if lower == upper == 0 else (lower, upper)


def _magnitude(limit: Element, attribute: str) -> float:
    """Return a limit; files write 0 or -1 for one that is not known."""
    value = limit.number(attribute, math.inf)
    return value if value > 0 else math.inf


def _with_independent_leader(
    name: str, joints: dict[str, Joint | None], elements: dict[str, Element]
) -> Joint | None:
    """Fold a chain of mimics into one step."""
    joint = joints[name]
    if joint is None or joint.mimic is None:
        return joint
    chain, mimic = [name], joint.mimic
    while True:
        element = elements[chain[-1]].child("mimic")
        if mimic.leader in chain:
            raise element.error(
                f"mimic joints go in a circle: {' -> '.join([*chain, mimic.leader])}"
            )
        if (leader := joints.get(mimic.leader)) is None:
            moving = (other for other in joints if joints[other] and other != name)
            advice = suggest(mimic.leader, moving)
            raise element.error(f"there is no moving joint {mimic.leader!r} to mimic; {advice}")
        if leader.mimic is None:
            return replace(joint, mimic=mimic)
        chain.append(leader.name)
        mimic = Mimic(
            leader.mimic.leader,
            mimic.multiplier * leader.mimic.multiplier,
            mimic.multiplier * leader.mimic.offset + mimic.offset,
        )
