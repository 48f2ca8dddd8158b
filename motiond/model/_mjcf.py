"""Reads MJCF by having MuJoCo compile it, with all that is only for show taken out."""

import math
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import mujoco
import numpy as np

from motiond._notes import Notes
from motiond._spatial import pose_of, rotation_by, rotation_of
from motiond._text.xml import Tag
from motiond.model._mjcf_source import Source
from motiond.model._tree import (
    Body,
    Inertial,
    Joint,
    JointKind,
    Mimic,
    Shape,
    Tree,
    depth_first,
    moving_leaves,
    tree_of_links,
    with_independent_leader,
)

_JOINT = mujoco.mjtJoint


def read_mjcf(root: Tag) -> Tree:
    """Return the robot in an MJCF document. Its named sites become frames."""
    notes, source = Notes(), Source(root)
    try:
        _strip(spec := source.spec(), root.path.parent, notes)
        model = spec.compile()
    except (ValueError, mujoco.FatalError) as error:
        raise source.blame(error) from None
    with root.blamed():
        return _Converter(model, notes).tree(root.attributes.get("model") or root.path.stem)


def _strip(spec: mujoco.MjSpec, folder: Path, notes: Notes) -> None:
    """Keep only meshes that give a body its inertia or its collision shape, and that are there."""
    spec.modelfiledir = f"{folder}/"
    spec.compiler.fusestatic, spec.compiler.balanceinertia = False, True
    spec.compiler.boundmass = max(spec.compiler.boundmass, 1e-10)
    spec.compiler.boundinertia = max(spec.compiler.boundinertia, 1e-13)
    for items in (spec.keys, spec.sensors, spec.pairs, spec.skins, spec.materials, spec.textures):
        for item in list(items):
            spec.delete(item)
    for item in (*spec.geoms, *spec.sites, *spec.tendons, *spec.meshes):
        item.material = ""
    files = {mesh.name or Path(mesh.file).stem: mesh.file for mesh in spec.meshes}
    needed = set()
    for geom in list(spec.geoms):
        body, file = geom.parent, files.get(geom.meshname)
        if not (geom.meshname or geom.hfieldname):
            continue
        weighs = geom.meshname and not body.explicitinertial and body != spec.worldbody
        collides = geom.meshname and (geom.contype or geom.conaffinity) and body != spec.worldbody
        if (weighs or collides) and (not file or os.path.isfile(folder / spec.meshdir / file)):
            needed.add(geom.meshname)
            continue
        if weighs:
            notes.add("a mesh is missing, and so is its mass", body.name or geom.meshname)
        elif collides:
            notes.add("a collision mesh is missing, and is not checked", body.name or geom.meshname)
        spec.delete(geom)
    for item in (*spec.meshes, *spec.hfields):
        if (item.name or Path(item.file).stem) not in needed:
            spec.delete(item)


class _Converter:
    def __init__(self, model: mujoco.MjModel, notes: Notes) -> None:
        self._model, self._notes = model, notes
        self._bodies: list[Body] = []
        self._names: set[str] = set()
        self._joint_names = [model.joint(j).name or f"joint{j + 1}" for j in range(model.njnt)]
        read = (self._joint(index) for index in range(model.njnt))
        moving = {joint.name: joint for joint in read if joint}
        self._joints = {name: with_independent_leader(j, moving) for name, j in moving.items()}

    def tree(self, name: str) -> Tree:
        model = self._model
        # A robot that stands alone in the world has its own base, as it would in URDF.
        alone = (model.body_parentid[1:] == 0).sum() == 1 and 0 not in model.site_bodyid
        index_of = {0: -1 if alone else self._add("world", -1, np.eye(4))}
        for body in range(1, model.nbody):
            index_of[body] = self._add_body(body, index_of[model.body_parentid[body]])
        leaves, sites = moving_leaves(self._bodies), dict[int, list[int]]()
        for site in range(model.nsite):
            if site_name := model.site(site).name:
                parent = index_of[model.site_bodyid[site]]
                pose = pose_of(model.site_pos[site], rotation_of(model.site_quat[site]))
                sites.setdefault(parent, []).append(self._add(site_name, parent, pose))
        tips = [tip for leaf in leaves for tip in sites.get(leaf, [leaf])]
        bodies, moved_to = depth_first(self._bodies)
        return tree_of_links(name, bodies, self._notes.sentences(), [moved_to[tip] for tip in tips])

    def _add(self, name: str, parent: int, origin: np.ndarray, joint: Joint | None = None) -> int:
        while name in self._names:
            name += "_"
        self._names.add(name)
        self._bodies.append(Body(name, parent, origin, joint))
        return len(self._bodies) - 1

    def _add_body(self, body: int, parent: int) -> int:
        """Add a body; and before it, one for each joint that is not alone at its origin."""
        model = self._model
        name = model.body(body).name or f"body{body}"
        origin = pose_of(model.body_pos[body], rotation_of(model.body_quat[body]))
        last = None
        for index in range(
            model.body_jntadr[body], model.body_jntadr[body] + model.body_jntnum[body]
        ):
            if (joint := self._joints.get(self._joint_names[index])) is None:
                continue
            if last is not None:
                parent, origin = self._add(f"{name}_{last.name}", parent, origin, last), np.eye(4)
            # The file's pose is that of the joint at `ref`, and ours is that at zero.
            back = -joint.axis * model.qpos0[model.jnt_qposadr[index]]
            slides = joint.kind is JointKind.PRISMATIC
            pivot = np.zeros(3) if slides else model.jnt_pos[index]
            origin = origin @ (pose_of(back) if slides else pose_of(pivot, rotation_by(back)))
            last = joint
            if pivot.any():
                parent = self._add(f"{name}_{joint.name}", parent, origin, joint)
                origin, last = pose_of(-pivot), None
        added = self._add(name, parent, origin, last)
        mass = float(model.body_mass[body])
        inertial = Inertial(mass if mass > 1e-9 else 0.0, inertia=np.diag(model.body_inertia[body]))
        centre = pose_of(model.body_ipos[body], rotation_of(model.body_iquat[body]))
        inertial, shapes = inertial.placed(centre), tuple(self._shapes(body))
        self._bodies[added] = replace(self._bodies[added], inertial=inertial, shapes=shapes)
        return added

    def _shapes(self, body: int) -> Iterator[Shape]:
        model = self._model
        solid = (model.geom_contype | model.geom_conaffinity) != 0
        for index in np.flatnonzero((model.geom_bodyid == body) & solid):
            kind = mujoco.mjtGeom(model.geom_type[index]).name.removeprefix("mjGEOM_").lower()
            origin = pose_of(model.geom_pos[index], rotation_of(model.geom_quat[index]))
            if kind == "mesh":
                mesh = model.geom_dataid[index]
                points = model.mesh_vert[model.mesh_vertadr[mesh] :][: model.mesh_vertnum[mesh]]
                yield Shape(kind, origin, (1, 1, 1), points=points.astype(np.float64))
            elif kind in ("sphere", "capsule", "ellipsoid", "cylinder", "box"):
                yield Shape(kind, origin, tuple(model.geom_size[index].tolist()))

    def _joint(self, index: int) -> Joint | None:
        model, name = self._model, self._joint_names[index]
        type_, limited = _JOINT(model.jnt_type[index]), bool(model.jnt_limited[index])
        if type_ in (_JOINT.mjJNT_FREE, _JOINT.mjJNT_BALL):
            self._notes.add("free or ball joint, treated as fixed", name)
            return None
        turning = JointKind.REVOLUTE if limited else JointKind.CONTINUOUS
        lower, upper = map(float, model.jnt_range[index]) if limited else (-math.inf, math.inf)
        return Joint(
            name,
            JointKind.PRISMATIC if type_ == _JOINT.mjJNT_SLIDE else turning,
            model.jnt_axis[index].copy(),
            lower,
            upper,
            effort=self._effort(index),
            damping=float(model.dof_damping[model.jnt_dofadr[index]]),
            friction=float(model.dof_frictionloss[model.jnt_dofadr[index]]),
            mimic=self._mimic(index),
        )

    @np.errstate(over="ignore")
    def _effort(self, joint: int) -> float:
        model, total = self._model, 0.0
        on_joint = model.actuator_trntype == mujoco.mjtTrn.mjTRN_JOINT.value
        for index in np.flatnonzero(on_joint & (model.actuator_trnid[:, 0] == joint)):
            motor = model.actuator(int(index))
            limits = [np.abs(motor.forcerange).max()] if motor.forcelimited.any() else []
            if motor.ctrllimited.any() and not motor.biasprm.any():
                limits.append(np.abs(motor.ctrlrange).max() * abs(motor.gainprm[0]))
            total += min(limits, default=math.inf) * abs(motor.gear.flat[0])
        own = np.abs(model.jnt_actfrcrange[joint]).max() if model.jnt_actfrclimited[joint] else 0
        return float(min(total or math.inf, own or math.inf))

    def _mimic(self, joint: int) -> Mimic | None:
        model = self._model
        for index in np.flatnonzero(model.eq_active0):
            first, leader, terms = (
                model.eq_obj1id[index],
                model.eq_obj2id[index],
                model.eq_data[index],
            )
            linear = leader >= 0 and not terms[2:5].any()
            if model.eq_type[index] != mujoco.mjtEq.mjEQ_JOINT.value or not linear:
                if joint == 0:
                    name = model.equality(int(index)).name or f"equality {index + 1}"
                    self._notes.add("a closed loop or other constraint, ignored", name)
            elif first == joint:
                own, theirs = model.qpos0[model.jnt_qposadr[[joint, leader]]]
                offset = own + terms[0] - terms[1] * theirs
                return Mimic(self._joint_names[leader], float(terms[1]), float(offset))
        return None
