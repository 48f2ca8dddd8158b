"""Some frames of a model as a function of some of its joints, at the least cost for each call."""

from collections.abc import Iterable, Sequence

import mujoco
import numpy as np
from numpy.typing import NDArray

from motiond._arrays import Floats
from motiond.model._model import Model
from motiond.model._tree import JointKind

_MOST_CACHED = 64


def joints_moving(model: Model, frame: str) -> frozenset[int]:
    """Return the indices of the model's joints that move a frame."""
    if frame not in model._joints_moving:
        found, body = set(), model._body(frame) - 1
        while body >= 0:
            if joint := model._tree.bodies[body].joint:
                found.add(model.joints.index(joint.mimic.leader if joint.mimic else joint.name))
            body = model._tree.bodies[body].parent
        model._joints_moving[frame] = frozenset(found)
    return model._joints_moving[frame]


def independent_groups(uses: Sequence[frozenset[int]]) -> list[list[int]]:
    """Return the items, by index, in groups that share no joint with each other."""
    groups: list[tuple[frozenset[int], list[int]]] = []
    for index, joints in enumerate(uses):
        joined = [group for group in groups if group[0] & joints]
        groups = [group for group in groups if not group[0] & joints]
        members = sorted([index, *(member for _, others in joined for member in others)])
        groups.append((joints.union(*(theirs for theirs, _ in joined)), members))
    return sorted(members for _, members in groups)


def chain_of(model: Model, frames: Iterable[str], joints: Iterable[int]) -> "Chain":
    """Return a chain, shared with whoever else has asked for the same."""
    key = (tuple(frames), tuple(sorted(joints)))
    if key not in model._chains:
        if len(model._chains) > _MOST_CACHED:
            model._chains.clear()
        model._chains[key] = Chain(model, *key)
    chain: Chain = model._chains[key]
    return chain


class Chain:
    """It works in the model's own scratch space: read what `place` gave before anything else runs.

    Attributes:
        joints: The model's joints that vary, in the order of `x`.
        positions, quaternions, rotations: Each frame's pose, as views that `place` updates.
        turning: The joints for which a whole turn changes nothing.
        tables: For IK to keep what it has precomputed.
    """

    def __init__(self, model: Model, frames: tuple[str, ...], joints: tuple[int, ...]) -> None:
        self.model, self.frames, self.joints = model, frames, np.array(joints, dtype=np.intp)
        self._mj, self._data, self._qpos = model._mj, model._data, model._data.qpos
        self._bodies = [model._body(frame) for frame in frames]
        self._body_rows = np.array(self._bodies, dtype=np.intp)
        self._xpos, self._xmat = self._data.xpos, self._data.xmat
        self.positions: list[Floats] = [self._xpos[body] for body in self._bodies]
        self.quaternions: list[Floats] = [self._data.xquat[body] for body in self._bodies]
        self.rotations: list[Floats] = [self._xmat[body].reshape(3, 3) for body in self._bodies]

        self._coupling = np.ascontiguousarray(model._coupling[:, self.joints])
        self._direct = np.array_equal(self._coupling, np.eye(len(self._qpos)))
        self._jacobian = np.zeros((6 * len(frames), len(self._qpos)))
        halves = self._jacobian.reshape(len(frames), 2, 3, len(self._qpos))
        self._blocks = [
            (rows[0], rows[1], body) for rows, body in zip(halves, self._bodies, strict=True)
        ]
        hinges = np.array([joint.kind is not JointKind.PRISMATIC for joint in model._moving])
        whole = (self._coupling == 0) | (hinges[:, None] & (self._coupling % 1 == 0))
        self.turning = whole.all(axis=0)
        self.tables: dict[object, tuple[Floats, NDArray[np.float32], NDArray[np.float32]]] = {}

    def base(self, positions: Floats) -> Floats:
        """Return what `place` needs to hold the model's other joints at these positions."""
        if self._direct:
            return positions
        others = positions.copy()
        others[self.joints] = 0
        base: Floats = self.model._coupling.dot(others) + self.model._offset
        return base

    def place(self, x: Floats, base: Floats) -> None:
        """Work out the poses of the frames."""
        if self._direct:
            self._qpos[:] = x
        else:
            np.add(self._coupling.dot(x), base, out=self._qpos)
        mujoco.mj_kinematics(self._mj, self._data)

    def poses(self) -> Floats:
        """Return a row for each frame: its position, then its rotation matrix by rows."""
        rows = self._body_rows
        return np.concatenate((self._xpos.take(rows, 0), self._xmat.take(rows, 0)), axis=1)

    def jacobian(self) -> Floats:
        """Return six rows for each frame, valid until the next call."""
        mujoco.mj_comPos(self._mj, self._data)
        for linear, angular, body in self._blocks:
            mujoco.mj_jacBody(self._mj, self._data, linear, angular, body)
        return self._jacobian if self._direct else self._jacobian.dot(self._coupling)
