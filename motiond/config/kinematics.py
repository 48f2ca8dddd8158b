"""The model that a config asks for: its description, where it stands, its load and its tips."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from motiond._names import suggest
from motiond._settings import beside
from motiond._spatial import pose_of, rotation_from_rpy
from motiond._units import Quantity
from motiond.config.document import Document
from motiond.config.schema import Config
from motiond.errors import FileError, Invalid
from motiond.model import Model, load_model
from motiond.model._packages import Packages
from motiond.model._tree import Body, Joint, JointKind
from motiond.motion._curve import TipDeltas
from motiond.motion._tip_goals import check_tip_deltas


def resolve_model(document: Document, config: Config) -> tuple[Path, Model]:
    """Return the description's file, and the model."""
    folder = document.path.parent
    packages = {name: beside(document.path, where) for name, where in config.packages.items()}
    for name, where in packages.items():
        if not os.path.isdir(where):
            raise document.error(("packages", name), f"there is no folder {where}")
    with document.at("description"):
        path = Packages(folder, packages).locate(config.description.replace("\\", "/"), folder)
    try:
        model = load_model(path, packages=packages, xacro_args=config.xacro_args)
    except FileError as error:
        if path == document.path or error.line is not None:
            raise
        raise document.error(("description",), str(error)) from None
    if config.rename_joints or config.extra_joints:
        model = _with_joints(document, config, model)
    if frame := config.base_frame:
        model = model.with_base_frame(pose_of(frame.xyz, rotation_from_rpy(*frame.rpy)))
    if payload := config.payload:
        with document.at("payload"):
            if not (carrier := payload.frame or next(iter(config.tips or model.tips), None)):
                raise Invalid("the robot has no tip; name a frame")
            model = model.with_payload(payload.mass, carrier, payload.centre)
    return path, model


def _with_joints(document: Document, config: Config, model: Model) -> Model:
    """Return the model with the config's names for its joints, and with any that it lacks."""
    described, names = [joint.name for joint in model._moving], config.rename_joints
    taken = [names.get(name, name) for name in described]
    for old, new in names.items():
        with document.at("rename_joints", old):
            if old not in described:
                raise Invalid(f"there is no moving joint {old!r}; {suggest(old, described)}")
            if not new or taken.count(new) > 1:
                raise Invalid(f"give each joint a name of its own, and not {new!r}")
    bodies = list(model._tree.bodies)
    for index, body in enumerate(bodies):
        if joint := body.joint:
            mimic = joint.mimic
            mimic = mimic and replace(mimic, leader=names.get(mimic.leader, mimic.leader))
            joint = replace(joint, name=names.get(joint.name, joint.name), mimic=mimic)
            bodies[index] = replace(body, joint=joint)
    for index, name in enumerate(config.extra_joints):
        if not name or name in taken or name in model.frames:
            raise document.error(("extra_joints", index), f"the name {name!r} is already in use")
        taken.append(name)
        bodies.append(Body(name, 0, np.eye(4), Joint(name, JointKind.REVOLUTE, np.eye(3)[2])))
    return Model(replace(model._tree, bodies=tuple(bodies)))


def resolve_tips(document: Document, config: Config, model: Model) -> tuple[str, ...]:
    """Return the frames that are the robot's tips."""
    for index, name in enumerate(config.tips or ()):
        with document.at("tips", index):
            model._body(name)
    return model.tips if config.tips is None else tuple(dict.fromkeys(config.tips))


def resolve_tip_deltas(document: Document, config: Config) -> tuple[TipDeltas, TipDeltas]:
    """Return how far a tip's command may lead its sensors, and how near it must end."""
    both = []
    for key in ("tip_interpolation", "tip_on_target"):
        with document.at("syncer", f"{key}_angle"):
            (angle,) = _si([getattr(config.syncer, f"{key}_angle")], False)
        with document.at("syncer", f"{key}_delta"):
            (distance,) = _si([getattr(config.syncer, f"{key}_delta")], True)
            both.append(TipDeltas(distance, angle))
            check_tip_deltas(both[-1])
    return both[0], both[1]


def _si(quantities: Sequence[Quantity], lengths: bool) -> list[float]:
    if any(each.sliding == (not lengths) for each in quantities):
        raise Invalid("a distance is in m, cm or mm" if lengths else "an angle is in rad or deg")
    return [each.value for each in quantities]
