"""Reads HRDF, HEBI's description format, versions 1.0 to 1.7."""

import os
from collections.abc import Callable, Collection
from pathlib import Path, PureWindowsPath
from typing import TypeVar

import numpy as np

from motiond._arrays import Floats
from motiond._names import suggest
from motiond._spatial import pose_of
from motiond._text.xml import Tag, read_xml
from motiond.errors import Invalid
from motiond.model import _parts as parts
from motiond.model._builder import AXES, ModelBuilder, Overrides, link_ends
from motiond.model._formulas import parse_formula, parse_numbers, parse_rotation
from motiond.model._parts import Part, Version
from motiond.model._tree import Tree

_Value = TypeVar("_Value")
_VERSIONS = {f"1.{minor}.0": (1, minor) for minor in range(8)}
_INERTIA = ("ixx", "iyy", "izz", "ixy", "ixz", "iyz")
_MOST_INCLUDES = 1000

# Each element, and each of its attributes, with the minor version that brought it in.
_OVERRIDES = dict.fromkeys(("mass", "mass_offset", "com_rot", "com_trans", "com_trans_offset"), 1)
_PART = {"type": 0, "tag": 4, **_OVERRIDES, **dict.fromkeys(_INERTIA, 1)}
_BODY = dict.fromkeys(("mass", "com_rot", "com_trans", "output_rot", "output_trans"), 0)
_MESH = dict.fromkeys(("mesh_path", "mesh_rot", "mesh_trans"), 3)
_ELEMENTS: dict[str, tuple[int, dict[str, int]]] = {
    "actuator": (0, _PART),
    "bracket": (0, _PART),
    "link": (0, _PART | {"extension": 0, "twist": 0, "input": 2, "output": 2}),
    "rigid-body": (0, _BODY | _MESH | dict.fromkeys(_INERTIA, 1) | {"tag": 4}),
    "joint": (0, {"axis": 0, "tag": 4, "gear_ratio": 5}),
    "end-effector": (2, _PART | {"output_rot": 2, "output_trans": 2}),
    "include": (3, {"path": 3}),
}
_ROOT = {"version": 0, "rot": 0, "trans": 0, "description": 2}


def read_hrdf(root: Tag) -> Tree:
    """Return the robot in an HRDF document."""
    return _Reader(root).tree()


def _version_of(root: Tag) -> Version:
    if (text := root.attributes.get("version", "1.0.0")) not in _VERSIONS:
        raise root.error(f"HRDF version {text!r} is not known; use one from 1.0.0 to 1.7.0")
    return _VERSIONS[text]


class _Reader:
    def __init__(self, root: Tag) -> None:
        self._root, self._version = root, _version_of(root)
        self._open_files, self._includes = [root.path.resolve()], 0
        self._check(root, _ROOT)
        name = root.path.stem.strip("<>")
        self._builder = ModelBuilder(name, self._pose(root, "", np.eye(4)))

    def tree(self) -> Tree:
        try:
            self._chain(self._root)
        except RecursionError:
            raise self._root.error("its outputs and includes are nested too deeply") from None
        if self._version < (1, 2):
            with self._root.blamed():
                self._builder.add_end_effector()
        return self._builder._tree()

    def _chain(self, parent: Tag) -> None:
        for tag in parent.children:
            if tag.name not in _ELEMENTS:
                misplaced = "it belongs inside a <rigid-body> or a <bracket>"
                advice = misplaced if tag.name == "output" else suggest(tag.name, _ELEMENTS)
                raise tag.error(f"<{tag.name}> is not allowed here; {advice}")
            since, attributes = _ELEMENTS[tag.name]
            self._require((1, since), tag, f"<{tag.name}>")
            self._check(tag, attributes)
            if tag.children and tag.name not in ("rigid-body", "bracket"):
                raise tag.children[0].error(f"<{tag.name}> cannot have anything inside it")
            with tag.blamed():
                getattr(self, f"_{tag.name.replace('-', '_')}")(tag)

    def _actuator(self, tag: Tag) -> None:
        type = self._choice(tag, "type", parts.ACTUATORS)
        overrides = self._overrides(tag, parts.ACTUATORS[type])
        self._builder.add_actuator(type, name=_name(tag), **overrides)

    def _bracket(self, tag: Tag) -> None:
        part = parts.BRACKETS[type := self._choice(tag, "type", parts.BRACKETS)]
        self._builder.add_bracket(type, name=_name(tag), **self._overrides(tag, part))
        if len(tag.children) > 1:
            raise tag.children[1].error("a bracket has one output; use a <rigid-body> for more")
        self._outputs(tag, part.output, {})

    def _link(self, tag: Tag) -> None:
        type = self._choice(tag, "type", parts.LINKS)
        extension, twist = self._scalar(tag, "extension"), self._scalar(tag, "twist")
        given = (
            self._choice(tag, e, parts.ENDS) if e in tag.attributes else None
            for e in ("input", "output")
        )
        start, end = link_ends(type, *given)
        overrides = self._overrides(tag, parts.link_part(type, extension, twist, (start, end)))
        self._builder.add_link(
            type, extension, twist, input=start, output=end, name=_name(tag), **overrides
        )

    def _rigid_body(self, tag: Tag) -> None:
        mesh = tag.attributes.get("mesh_path")
        if mesh is None and tag.attributes.keys() & _MESH:
            raise tag.error("mesh_rot and mesh_trans need a mesh_path")
        if mesh and mesh.startswith(("http://", "https://")):
            self._require((1, 4), tag, "a mesh_path on the web")
        elif mesh:
            _require_relative(tag, "mesh_path")
        self._pose(tag, "mesh_", np.eye(4))
        output, mass = self._pose(tag, "output_", np.eye(4)), self._scalar(tag, "mass")
        values = self._overrides(tag, parts.END_EFFECTORS["Custom"])
        self._builder.add_rigid_body(
            mass, com=values["com"], inertia=values["inertia"], output=output, name=_name(tag)
        )
        self._outputs(tag, output, {"rot": 3, "trans": 3})

    def _joint(self, tag: Tag) -> None:
        axis, gear = self._choice(tag, "axis", AXES), self._scalar(tag, "gear_ratio", 1.0)
        self._builder.add_joint(axis, name=_name(tag), gear_ratio=gear)

    def _end_effector(self, tag: Tag) -> None:
        type = (
            self._choice(tag, "type", parts.END_EFFECTORS) if "type" in tag.attributes else "Custom"
        )
        part = parts.END_EFFECTORS[type]
        output, overrides = self._pose(tag, "output_", part.output), self._overrides(tag, part)
        self._builder.add_end_effector(type, output=output, name=_name(tag), **overrides)

    def _include(self, tag: Tag) -> None:
        path = tag.path.parent / _require_relative(tag, "path")
        if not os.path.isfile(path):
            raise tag.error(f"there is no file {path} to include")
        self._includes += 1
        if path.resolve() in self._open_files:
            circle = " -> ".join(file.name for file in [*self._open_files, path])
            raise tag.error(f"includes go in a circle: {circle}")
        if self._includes > _MOST_INCLUDES or len(self._open_files) > 20:
            raise tag.error("there are too many includes, or they are nested too deeply")
        root = read_xml(path)
        if root.name != "robot":
            raise root.error(f"an included file starts with <robot>, not <{root.name}>")
        # The format wants one version throughout, but the vendor's own files mix them.
        outer, self._version = self._version, _version_of(root)
        if self._version != outer:
            self._builder._notes.add(
                "included with another HRDF version, and read by its own", path.name
            )
        self._check(root, _ROOT)
        self._open_files.append(path.resolve())
        self._chain(root)
        self._open_files.pop()
        self._version = outer

    def _outputs(self, tag: Tag, usual: Floats, attributes: dict[str, int]) -> None:
        for output in tag.children:
            if output.name != "output":
                raise output.error(f"only <output> may be inside <{tag.name}>")
            self._require((1, 3), output, "<output>")
            self._check(output, attributes)
            with self._builder.branch(self._pose(output, "", usual)):
                self._chain(output)

    def _overrides(self, tag: Tag, part: Part) -> Overrides:
        self._require(part.since, tag, f"the {tag.name} {tag.attributes.get('type')}")
        for name in ("mass", "com_trans"):
            if {name, f"{name}_offset"} <= tag.attributes.keys():
                raise tag.error(f"{name} and {name}_offset cannot both be given; keep one")
        com = self._pose(tag, "com_", part.com)
        com[:3, 3] += self._value(tag, "com_trans_offset", _vector, np.zeros(3))
        return Overrides(
            mass=self._scalar(tag, "mass", part.mass) + self._scalar(tag, "mass_offset", 0.0),
            com=com,
            inertia=[self._scalar(tag, *pair) for pair in zip(_INERTIA, part.inertia, strict=True)],
        )

    def _check(self, tag: Tag, attributes: dict[str, int]) -> None:
        if tag.has_text:
            raise tag.error(
                f"<{tag.name}> has stray text inside it; a comment is <!-- like this -->"
            )
        for name in tag.attributes:
            if name not in attributes:
                raise tag.error(
                    f"<{tag.name}> has no attribute {name!r}; {suggest(name, attributes)}"
                )
            self._require((1, attributes[name]), tag, f"the attribute {name}")

    def _require(self, version: Version, tag: Tag, what: str) -> None:
        if self._version < version:
            raise tag.error(f'{what} needs <robot version="1.{version[1]}.0"> or later')

    def _choice(self, tag: Tag, attribute: str, choices: Collection[str]) -> str:
        given = tag.text(attribute)
        if (choice := parts.spelled(given, choices, f"{tag.name} {attribute}")) != given:
            self._builder._notes.add(f"{given!r} means {choice!r}", f"{tag.path.name}:{tag.line}")
        return choice

    def _scalar(self, tag: Tag, attribute: str, default: float | None = None) -> float:
        if default is None:
            tag.text(attribute)
        value = self._value(tag, attribute, parse_formula, default or 0.0)
        if self._version < (1, 1) and attribute in tag.attributes:
            try:
                parse_numbers(tag.attributes[attribute], 1)
            except Invalid:
                self._require((1, 1), tag, f"the formula in {attribute}")
        return value

    def _pose(self, tag: Tag, prefix: str, usual: Floats) -> Floats:
        if "(" in tag.attributes.get(f"{prefix}rot", ""):
            self._require((1, 1), tag, f"the formula in {prefix}rot")
        position = self._value(tag, f"{prefix}trans", _vector, usual[:3, 3])
        return pose_of(position, self._value(tag, f"{prefix}rot", parse_rotation, usual[:3, :3]))

    @staticmethod
    def _value(tag: Tag, attribute: str, parse: Callable[[str], _Value], default: _Value) -> _Value:
        if (text := tag.attributes.get(attribute)) is None:
            return default
        try:
            return parse(text.replace("\u2212", "-").replace("\xa0", " "))
        except Invalid as error:
            raise tag.error(f'{attribute}="{text[:80]}": {error}') from None


def _vector(text: str) -> Floats:
    return parse_numbers(text, 3)


def _name(tag: Tag) -> str:
    return tag.attributes.get("tag", "")


def _require_relative(tag: Tag, attribute: str) -> Path:
    if (path := PureWindowsPath(tag.text(attribute))).anchor:
        raise tag.error(f"{attribute} must be relative to this file, not absolute")
    return Path(*path.parts)
