"""Kinematics and dynamics of a described robot."""

from dataclasses import dataclass
from functools import cached_property

import mujoco
import numpy as np
from numpy.typing import ArrayLike

from motiond._arrays import Floats, all_set, frozen
from motiond.errors import Invalid, suggest
from motiond.model._spec import build_spec
from motiond.model._tree import Joint, Tree

EARTH_GRAVITY = (0.0, 0.0, -9.81)
_LOAD_SAMPLES = 200


@dataclass(frozen=True)
class PeakLoads:
    """The most that each joint has to carry, over a fixed sample of poses."""

    gravity: Floats
    inertia: Floats


class Model:
    """A robot with a fixed base. Get one from `load_model`.

    Positions are arrays of shape (n,) in the order of `joints`, in radians or metres. A model
    has scratch space of its own, so give each thread its own.

    Attributes:
        name: The robot's name in its description.
        joints: The independent joints, depth first from the base. Mimic joints follow them.
        lower, upper: Position limits; infinite where a joint has none.
        frames: Every link, depth first from the base.
        tips: The links that end a branch and that some joint moves.
        notes: What had to be assumed to load the description.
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
        self.tips = _tips(tree)

        # Every moving joint's position is coupling @ positions + offset.
        self._coupling = np.zeros((len(self._moving), len(self.joints)))
        self._offset = np.zeros(len(self._moving))
        for row, joint in enumerate(self._moving):
            if joint.mimic is None:
                self._coupling[row, self.joints.index(joint.name)] = 1
            else:
                self._coupling[row, self.joints.index(joint.mimic.leader)] = joint.mimic.multiplier
                self._offset[row] = joint.mimic.offset

        self._body_ids = {name: index + 1 for index, name in enumerate(self.frames)}
        self._mj = build_spec(tree).compile()
        self._data = mujoco.MjData(self._mj)

    def __repr__(self) -> str:
        return f"<Model {self.name!r} with {len(self.joints)} joints>"

    def fk(self, positions: ArrayLike, frame: str) -> Floats:
        """Return the 4x4 pose of a frame in the world."""
        body = self._body(frame)
        self._place(positions)
        pose = np.eye(4)
        pose[:3, :3] = self._data.xmat[body].reshape(3, 3)
        pose[:3, 3] = self._data.xpos[body]
        return pose

    def jacobian(self, positions: ArrayLike, frame: str) -> Floats:
        """Return the 6 x n Jacobian of a frame's origin, in world axes, linear rows first."""
        body = self._body(frame)
        self._place(positions)
        mujoco.mj_comPos(self._mj, self._data)
        full = np.zeros((6, len(self._moving)))
        mujoco.mj_jacBody(self._mj, self._data, full[:3], full[3:], body)
        return full @ self._coupling

    def gravity_efforts(self, positions: ArrayLike, gravity: ArrayLike = EARTH_GRAVITY) -> Floats:
        """Return the efforts [Nm or N], shape (n,), that hold the robot still.

        `gravity` is the acceleration of free fall in the world frame [m/s^2].
        """
        self._mj.opt.gravity = _vector(gravity, 3, "gravity")
        self._place(positions)
        mujoco.mj_comPos(self._mj, self._data)
        efforts = np.empty(len(self._moving))
        mujoco.mj_rne(self._mj, self._data, 0, efforts)
        return efforts @ self._coupling

    @cached_property
    def _peak_loads(self) -> PeakLoads:
        low = np.where(
            np.isfinite(self.lower), self.lower, np.minimum(self.upper, np.pi) - 2 * np.pi
        )
        high = np.where(np.isfinite(self.upper), self.upper, low + 2 * np.pi)
        gravity, inertia = np.zeros((2, len(self.joints)))
        mass = np.empty((len(self._moving),) * 2)
        for pose in np.random.default_rng(0).uniform(low, high, (_LOAD_SAMPLES, len(low))):
            gravity = np.maximum(gravity, np.abs(self.gravity_efforts(pose)))
            mujoco.mj_makeM(self._mj, self._data)
            mujoco.mj_fullM(self._mj, self._data, mass)
            inertia = np.maximum(inertia, (self._coupling * (mass @ self._coupling)).sum(axis=0))
        return PeakLoads(frozen(gravity), frozen(inertia))

    def _body(self, frame: str) -> int:
        if frame not in self._body_ids:
            raise Invalid(
                f"there is no frame {frame!r}; {suggest(frame, self.frames)}", frame=frame
            )
        return self._body_ids[frame]

    def _place(self, positions: ArrayLike) -> None:
        checked = _vector(positions, len(self.joints), "positions")
        self._data.qpos = self._coupling @ checked + self._offset
        mujoco.mj_kinematics(self._mj, self._data)


def _vector(values: ArrayLike, size: int, what: str) -> Floats:
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise Invalid(f"{what} should be {size} numbers, not {values!r}") from None
    if array.shape != (size,):
        raise Invalid(f"{what} should have shape ({size},), not {array.shape}")
    if not all_set(finite := np.isfinite(array)):
        index = int(finite.argmin())
        raise Invalid(f"{what}[{index}] is {array[index]}; it must be finite")
    return array


def _tips(tree: Tree) -> tuple[str, ...]:
    moves: list[bool] = []
    for body in tree.bodies:
        moves.append(body.joint is not None or (body.parent >= 0 and moves[body.parent]))
    parents = {body.parent for body in tree.bodies}
    return tuple(b.name for i, b in enumerate(tree.bodies) if moves[i] and i not in parents)
