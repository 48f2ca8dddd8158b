"""Kinematics and dynamics of a described robot."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import mujoco
import numpy as np
from numpy.typing import ArrayLike

from motiond._arrays import Floats, finite_array, frozen
from motiond._names import suggest
from motiond._spatial import checked_pose
from motiond.errors import Invalid
from motiond.model._spec import build_spec
from motiond.model._tree import Body, FrameKind, Inertial, Joint, Tree

EARTH_GRAVITY = (0.0, 0.0, -9.81)
_LOAD_SAMPLES = 200


@dataclass(frozen=True)
class PeakLoads:
    """The most that each joint has to carry, over a fixed sample of poses."""

    gravity: Floats
    inertia: Floats


class Model:
    """A robot with a fixed base. Get one from `load_model`, `parse_model` or `ModelBuilder`.

    Positions are arrays of shape (n,) in the order of `joints`, in radians or metres. Poses are
    4x4, in the world. Jacobians are 6 x n, in world axes, at the frame's origin, linear rows
    first. Where there is an `out`, the result is written to that array and it is returned. A
    model has scratch space of its own, so give each thread its own.

    Attributes:
        name: The robot's name in its description.
        joints: The independent joints, depth first from the base. Mimic joints follow them.
        lower, upper: Position limits; infinite where a joint has none.
        frames: The name of every frame.
        tips: The end effectors; in URDF, the links that end a branch and that some joint moves.
        elements: The parts, as the description lists them.
        masses: The mass of each element that has a centre of mass.
        base_frame: The pose of the first frame.
        notes: Warnings, and what had to be assumed to load the description.
    """

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self._moving = tuple(body.joint for body in tree.bodies if body.joint)
        self._independent: tuple[Joint, ...] = tuple(j for j in self._moving if not j.mimic)
        self.name = tree.name
        self.notes = tree.notes
        self.joints = tuple(joint.name for joint in self._independent)
        self.lower = frozen([joint.lower for joint in self._independent])
        self.upper = frozen([joint.upper for joint in self._independent])
        self.frames = tuple(body.name for body in tree.bodies)
        self.tips = tuple(self.frames[body] for body, _ in tree.frames["end_effector"])
        self.elements = tree.elements
        self.masses = frozen([each.mass for each in tree.elements if each.mass is not None])
        self.base_frame = frozen(tree.bodies[0].origin)

        # MuJoCo's position of every moving joint is coupling @ positions + offset.
        self._coupling = np.zeros((len(self._moving), len(self.joints)))
        self._offset = np.zeros(len(self._moving))
        for row, joint in enumerate(self._moving):
            if joint.mimic is None:
                self._coupling[row, self.joints.index(joint.name)] = 1 / joint.gear
            else:
                self._coupling[row, self.joints.index(joint.mimic.leader)] = joint.mimic.multiplier
                self._offset[row] = joint.mimic.offset

        self._body_ids = {name: index + 1 for index, name in enumerate(self.frames)}
        self._mj = build_spec(tree).compile()
        self._data = mujoco.MjData(self._mj)
        # Caches for _chain.py.
        self._chains: dict[object, Any] = {}
        self._joints_moving: dict[str, frozenset[int]] = {}

    def __repr__(self) -> str:
        return f"<Model {self.name!r} with {len(self.joints)} joints>"

    def with_base_frame(self, pose: ArrayLike) -> "Model":
        """Return the same robot with its first frame at this pose in the world."""
        origin = checked_pose(pose, "the base frame")
        inputs = tuple(
            (body, origin if body < 0 else at) for body, at in self._tree.frames["input"]
        )
        frames = self._tree.frames | {"input": inputs}
        return self._with_body(0, replace(self._tree.bodies[0], origin=origin), frames=frames)

    def with_payload(self, mass: float, frame: str, centre: ArrayLike = (0, 0, 0)) -> "Model":
        """Return the same robot carrying a point mass [kg] at `centre` in a frame.

        It counts in every effort, but is no element, so `masses` stays the same.
        """
        if (weight := float(finite_array(mass, (), "the payload's mass"))) < 0:
            raise Invalid(f"a payload of {weight:g} kg is below zero")
        body = self._tree.bodies[index := self._body(frame) - 1]
        payload = Inertial(weight, finite_array(centre, (3,), "centre"))
        return self._with_body(index, replace(body, inertial=body.inertial + payload))

    def fk(self, positions: ArrayLike, frame: str, *, out: Floats | None = None) -> Floats:
        """Return the pose of a frame."""
        body, pose = self._body(frame), _output(out, (4, 4))
        self._place(positions)
        pose[:3, :3] = self._data.xmat[body].reshape(3, 3)
        pose[:3, 3] = self._data.xpos[body]
        pose[3] = 0, 0, 0, 1
        return pose

    def jacobian(self, positions: ArrayLike, frame: str, *, out: Floats | None = None) -> Floats:
        """Return the Jacobian of a frame."""
        body, result = self._body(frame), _output(out, (6, len(self.joints)))
        self._place(positions)
        mujoco.mj_comPos(self._mj, self._data)
        full = np.zeros((6, len(self._moving)))
        mujoco.mj_jacBody(self._mj, self._data, full[:3], full[3:], body)
        result[:] = full.dot(self._coupling)
        return result

    def frame_count(self, kind: FrameKind) -> int:
        """Return how many frames there are of a kind.

        Each element has an "input", and an "output" for each branch. All but bare joints have a
        "com", at the centre of mass. Each tip is an "end_effector". All are depth first.
        """
        return len(self._frames_of(kind)[0])

    def fk_all(
        self, positions: ArrayLike, kind: FrameKind = "output", *, out: Floats | None = None
    ) -> Floats:
        """Return the pose of each frame of a kind, with shape (count, 4, 4)."""
        bodies, offsets = self._frames_of(kind)
        result = _output(out, offsets.shape)
        self._place(positions)
        poses = np.zeros_like(offsets)
        poses[:, :3, :3] = self._data.xmat[bodies].reshape(-1, 3, 3)
        poses[:, :3, 3], poses[:, 3, 3] = self._data.xpos[bodies], 1
        np.matmul(poses, offsets, out=result)
        return result

    def jacobians(
        self, positions: ArrayLike, kind: FrameKind = "output", *, out: Floats | None = None
    ) -> Floats:
        """Return the Jacobian of each frame of a kind, with shape (count, 6, n)."""
        bodies, _ = self._frames_of(kind)
        result = _output(out, (len(bodies), 6, len(self.joints)))
        points = self.fk_all(positions, kind)[:, :3, 3].copy()
        mujoco.mj_comPos(self._mj, self._data)
        full = np.zeros((len(bodies), 6, len(self._moving)))
        for rows, point, body in zip(full, points, bodies, strict=True):
            mujoco.mj_jac(self._mj, self._data, rows[:3], rows[3:], point, body)
        np.matmul(full, self._coupling, out=result)
        return result

    def gravity_efforts(
        self, positions: ArrayLike, gravity: ArrayLike = EARTH_GRAVITY, *, out: Floats | None = None
    ) -> Floats:
        """Return the efforts [Nm or N], shape (n,), that hold the robot still.

        `gravity` is the acceleration of free fall in the world frame [m/s^2].
        """
        still = np.zeros(len(self.joints))
        return self.inverse_dynamics(positions, still, still, gravity, out=out)

    def inverse_dynamics(
        self,
        positions: ArrayLike,
        velocities: ArrayLike,
        accelerations: ArrayLike,
        gravity: ArrayLike = EARTH_GRAVITY,
        *,
        out: Floats | None = None,
    ) -> Floats:
        """Return the efforts that give these accelerations: inertia, Coriolis and gravity.

        Friction and the motors' own inertia are not included.
        """
        shape, data = (len(self.joints),), self._data
        result = _output(out, shape)
        self._mj.opt.gravity = finite_array(gravity, (3,), "gravity")
        data.qvel = self._coupling.dot(finite_array(velocities, shape, "velocities"))
        data.qacc = self._coupling.dot(finite_array(accelerations, shape, "accelerations"))
        self._place(positions)
        mujoco.mj_comPos(self._mj, data)
        mujoco.mj_comVel(self._mj, data)
        efforts = np.empty(len(self._moving))
        mujoco.mj_rne(self._mj, data, 1, efforts)
        result[:] = efforts.dot(self._coupling)
        return result

    @cached_property
    def _peak_loads(self) -> PeakLoads:
        gravity, inertia = np.zeros((2, len(self.joints)))
        mass = np.empty((len(self._moving),) * 2)
        low, high = one_turn(self.lower, self.upper)
        for pose in np.random.default_rng(0).uniform(low, high, (_LOAD_SAMPLES, len(low))):
            gravity = np.maximum(gravity, np.abs(self.gravity_efforts(pose)))
            mujoco.mj_makeM(self._mj, self._data)
            mujoco.mj_fullM(self._mj, self._data, mass)
            inertia = np.maximum(inertia, (self._coupling * (mass @ self._coupling)).sum(axis=0))
        return PeakLoads(frozen(gravity), frozen(inertia))

    def _with_body(self, index: int, body: Body, **changes: Any) -> "Model":
        bodies = (*self._tree.bodies[:index], body, *self._tree.bodies[index + 1 :])
        return Model(replace(self._tree, bodies=bodies, **changes))

    def _frames_of(self, kind: FrameKind) -> tuple[list[int], Floats]:
        if kind not in self._tree.frames:
            raise Invalid(f"there is no kind of frame {kind!r}; {suggest(kind, self._tree.frames)}")
        frames = self._tree.frames[kind]
        return [body + 1 for body, _ in frames], np.reshape([at for _, at in frames], (-1, 4, 4))

    def _body(self, frame: str) -> int:
        if frame not in self._body_ids:
            name = str(frame)[:80]
            advice = suggest(name, dict.fromkeys((*self.tips, *self.frames)))
            raise Invalid(f"there is no frame {name!r}; {advice}", frame=name)
        return self._body_ids[frame]

    def _place(self, positions: ArrayLike) -> None:
        checked = finite_array(positions, (len(self.joints),), "positions")
        self._data.qpos = self._coupling.dot(checked) + self._offset
        mujoco.mj_kinematics(self._mj, self._data)


def one_turn(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Return a range to sample: the limits, narrowed to a turn about zero where they are wider."""
    low = np.maximum(lower, np.minimum(upper, np.pi) - 2 * np.pi)
    return low, np.minimum(upper, low + 2 * np.pi)


def _output(out: Floats | None, shape: tuple[int, ...]) -> Floats:
    if out is None:
        return np.empty(shape)
    if not isinstance(out, np.ndarray) or out.shape != shape or out.dtype != np.float64:
        raise Invalid(f"out should be a float64 array of shape {shape}")
    return out
