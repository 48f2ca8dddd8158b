"""Plugins that act at one frame: a constant wrench, and a spring with a damper."""

from typing import Literal

import numpy as np

from motiond._arrays import Flags, Floats, any_set, clip
from motiond._settings import Gains6, Numbers3, Section
from motiond._spatial import rotation_vector
from motiond.model._chain import joints_moving
from motiond.plugins._base import Plugin, PluginSetup, RobotState


class _AtFrame(Section):
    frame: str | None = None
    axes: Literal["world", "tool"] = "world"


class WrenchOptions(_AtFrame):
    force: Numbers3 = (0.0, 0.0, 0.0)
    torque: Numbers3 = (0.0, 0.0, 0.0)


class Wrench(Plugin):
    """Has a frame exert a force and a torque on whatever it touches."""

    Options = WrenchOptions
    _at_stop = "ends"

    def __init__(self, setup: PluginSetup, options: WrenchOptions) -> None:
        super().__init__(setup, options)
        self._mechanics, self._body = setup._mechanics, setup._body(options.frame)
        self.joints = self.joints & _behind(setup, self._body)
        self._wrench = np.array([options.force, options.torque])
        self._in_tool = options.axes == "tool"

    def effort(self, robot: RobotState) -> Floats:
        self._mechanics.place(robot.position)
        position, rotation = self._mechanics.pose(self._body)
        wrench = self._wrench.dot(rotation.T) if self._in_tool else self._wrench
        efforts: Floats = wrench.ravel().dot(self._mechanics.jacobian(self._body, position))
        return efforts


class ImpedanceOptions(_AtFrame):
    kp: Gains6 = (500.0, 500.0, 500.0, 5.0, 5.0, 5.0)
    kd: Gains6 = (30.0, 30.0, 30.0, 0.3, 0.3, 0.3)
    ki: Gains6 = (0.0,) * 6
    i_clamp: Gains6 | None = None
    position_loop: bool = False


class Impedance(Plugin):
    """Pulls a frame toward where the joints' command would put it."""

    Options = ImpedanceOptions

    def __init__(self, setup: PluginSetup, options: ImpedanceOptions) -> None:
        super().__init__(setup, options)
        self._mechanics, self._body = setup._mechanics, setup._body(options.frame)
        self.joints = self.joints & _behind(setup, self._body)
        self._softens = not options.position_loop
        self._at_stop = "ends" if self._softens else "waits"
        self._kp, self._kd, ki = np.reshape([options.kp, options.kd, options.ki], (3, 2, 3))
        self._gathering, self._in_tool = ki * setup.period, options.axes == "tool"
        self._most = np.reshape(options.i_clamp or [np.inf] * 6, (2, 3))
        self.start()

    def start(self) -> None:
        self._integral: Floats = np.zeros((2, 3))

    def effort(self, robot: RobotState) -> Floats:
        mechanics = self._mechanics
        mechanics.place(robot.position_command)
        rest, upright = (each.copy() for each in mechanics.pose(self._body))
        mechanics.place(robot.position)
        position, rotation = mechanics.pose(self._body)
        jacobian = mechanics.jacobian(self._body, position)
        error = np.array([rest - position, rotation_vector(upright.dot(rotation.T))])
        rate = jacobian.dot(robot.velocity_command - robot.velocity).reshape(2, 3)
        if self._in_tool:
            error, rate = error.dot(rotation), rate.dot(rotation)
        self._integral = clip(self._integral + self._gathering * error, -self._most, self._most)
        if any_set(robot.compliant & self.joints):
            # A floating joint has no error, so nothing would ever unwind what has been gathered.
            self.start()
        wrench = self._kp * error + self._kd * rate + self._integral
        efforts: Floats = (
            (wrench.dot(rotation.T) if self._in_tool else wrench).ravel().dot(jacobian)
        )
        return efforts


def _behind(setup: PluginSetup, body: int) -> Flags:
    return np.isin(setup.in_model, list(joints_moving(setup.model, setup.model.frames[body - 1])))
