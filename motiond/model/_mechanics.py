"""A model's efforts as a function of some of its joints, at the least cost for each call."""

import copy

import mujoco
import numpy as np

from motiond._arrays import Floats, Indices
from motiond.model._model import Model


class Placed:
    """A compiled model with scratch space of its own, posed by the joints at `varying`.

    The other joints stay at `start`.
    """

    def __init__(self, mj: mujoco.MjModel, model: Model, varying: Indices, start: Floats) -> None:
        self._mj, self._data = mj, mujoco.MjData(mj)
        self._qpos = self._data.qpos
        self._coupling = np.ascontiguousarray(model._coupling[:, varying])
        others = start.copy()
        others[varying] = 0
        self._base = model._coupling.dot(others) + model._offset

    def place(self, positions: Floats) -> None:
        """Work out the pose of every body."""
        np.add(self._coupling.dot(positions), self._base, out=self._qpos)
        mujoco.mj_kinematics(self._mj, self._data)


class Mechanics(Placed):
    """Every query is about the pose that was last placed.

    Attributes:
        gravity: In the world; to be written to.
    """

    def __init__(self, model: Model, varying: Indices, start: Floats) -> None:
        super().__init__(copy.copy(model._mj), model, varying, start)
        self.gravity: Floats = self._mj.opt.gravity
        self._qvel, self._qacc = self._data.qvel, self._data.qacc
        self._xpos, self._xmat = self._data.xpos, self._data.xmat.reshape(-1, 3, 3)
        self._efforts, self._jacobian = np.zeros(len(self._qpos)), np.zeros((6, len(self._qpos)))

    def pose(self, body: int) -> tuple[Floats, Floats]:
        """Return a body's position and rotation, which the next `place` overwrites."""
        return self._xpos[body], self._xmat[body]

    def jacobian(self, body: int, point: Floats) -> Floats:
        """Return the Jacobian of a point in the world that moves with a body."""
        mujoco.mj_comPos(self._mj, self._data)
        mujoco.mj_jac(self._mj, self._data, self._jacobian[:3], self._jacobian[3:], point, body)
        jacobian: Floats = self._jacobian.dot(self._coupling)
        return jacobian

    def efforts(self, rates: tuple[Floats, Floats] | None = None) -> Floats:
        """Return the inverse dynamics for a velocity and an acceleration.

        Without them it uses the last velocity that it was given, which at first is zero.
        """
        mujoco.mj_comPos(self._mj, self._data)
        if rates:
            self._coupling.dot(rates[0], out=self._qvel)
            self._coupling.dot(rates[1], out=self._qacc)
            mujoco.mj_comVel(self._mj, self._data)
        mujoco.mj_rne(self._mj, self._data, bool(rates), self._efforts)
        efforts: Floats = self._efforts.dot(self._coupling)
        return efforts
