"""Plugins that make up for the robot's own weight, its inertia, and constant loads."""

import numpy as np
from pydantic import Field

from motiond._arrays import Floats
from motiond._names import suggest
from motiond._settings import Angles, Numbers3, Payload, Section
from motiond._spatial import rotation_from_rpy
from motiond.errors import Invalid
from motiond.model._model import EARTH_GRAVITY
from motiond.plugins._base import Plugin, PluginSetup, RobotState


class GravityOptions(Section):
    gravity: Numbers3 = EARTH_GRAVITY
    payload: Payload | None = None
    imu: str | None = None
    imu_frame: str | None = None
    imu_rpy: Angles = (0.0, 0.0, 0.0)


class Gravity(Plugin):
    """Holds the robot up at its measured pose."""

    Options = GravityOptions
    _at_stop = "stays"

    def __init__(self, setup: PluginSetup, options: GravityOptions) -> None:
        super().__init__(setup, options)
        self._mechanics, self._gravity, self._imu = setup._mechanics, options.gravity, options.imu
        self._load = None
        if (payload := options.payload) and payload.mass:
            self._load = setup._body(payload.frame), np.array(payload.centre), payload.mass
        if options.imu is None:
            return
        if options.imu not in setup._imus:
            advice = suggest(options.imu, setup._imus)
            raise Invalid(f"no actuator {options.imu!r} has an IMU; {advice}")
        frame = options.imu_frame
        self._housing = setup._imus[options.imu] if frame is None else setup._body(frame)
        self._mounting = rotation_from_rpy(*options.imu_rpy)

    def effort(self, robot: RobotState) -> Floats:
        mechanics = self._mechanics
        mechanics.place(robot.position)
        if self._imu is None:
            mechanics.gravity[:] = self._gravity
        else:
            felt = np.dot(self._gravity, robot.orientation(self._imu))
            mechanics.gravity[:] = mechanics.pose(self._housing)[1].dot(self._mounting.dot(felt))
        efforts = mechanics.efforts()
        if self._load:
            body, centre, mass = self._load
            position, rotation = mechanics.pose(body)
            jacobian = mechanics.jacobian(body, position + rotation.dot(centre))
            efforts -= mechanics.gravity.dot(jacobian[:3]) * mass
        return efforts


class Dynamics(Plugin):
    """Gives the effort that the commanded motion takes, gravity apart."""

    def __init__(self, setup: PluginSetup, options: Section) -> None:
        super().__init__(setup, options)
        self._mechanics = setup._mechanics
        self._mechanics.gravity[:] = 0

    def effort(self, robot: RobotState) -> Floats:
        self._mechanics.place(robot.position)
        return self._mechanics.efforts((robot.velocity_command, robot.acceleration_command))


class OffsetOptions(Section):
    offset: dict[str, float] = Field(default_factory=dict)


class EffortOffset(Plugin):
    """Adds a constant, as for a gas spring."""

    Options = OffsetOptions

    def __init__(self, setup: PluginSetup, options: OffsetOptions) -> None:
        super().__init__(setup, options)
        self._offset = np.zeros(len(setup.joints))
        offsets = setup._joints.by_column(options.offset)
        self._offset[list(offsets)] = list(offsets.values())
        setup._joints.allowed_efforts(self._offset)
        self.joints = self._offset != 0

    def effort(self, robot: RobotState) -> Floats:
        return self._offset
