"""The interface between the tick and whatever adds effort to its command."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from motiond._arrays import Flags, Floats, Indices, clip
from motiond._joints import Joints
from motiond._settings import Section
from motiond._state import JointState
from motiond.errors import Invalid
from motiond.model import Model
from motiond.model._mechanics import Mechanics

_Array = TypeVar("_Array", Floats, Flags)


@dataclass(frozen=True, eq=False)
class PluginSetup:
    """The robot that a plugin is for.

    Attributes:
        model: Its description, which may have more joints than are controlled.
        tips: The frames that are meant by default.
        period: The control loop's period [s].
        in_model: For each of `joints`, its index among the model's.
    """

    model: Model
    tips: tuple[str, ...]
    period: float
    in_model: Indices
    _joints: Joints = field(repr=False)
    _start: Floats = field(repr=False)
    _imus: Mapping[str, int] = field(repr=False)

    @property
    def joints(self) -> tuple[str, ...]:
        """The joints that are controlled, in the order of every array."""
        return self._joints.names

    def model_positions(self, positions: Floats) -> Floats:
        """Return the positions of all the model's joints, given those of `joints`."""
        whole = self._start.copy()
        whole[self.in_model] = positions
        return whole

    @cached_property
    def _mechanics(self) -> Mechanics:
        return Mechanics(self.model, self.in_model, self._start)

    def _body(self, frame: str | None) -> int:
        """Return MuJoCo's number for a frame, or else for the first tip."""
        if frame is None and not self.tips:
            raise Invalid("the robot has no tip; name a frame")
        return self.model._body(frame or self.tips[0])


class RobotState:
    """The robot on this tick, as read-only arrays in the order of `PluginSetup.joints`.

    Attributes:
        position, effort: The last readings. An effort may be NaN, for not known.
        position_command, velocity_command: What is being sent on this tick.
        compliant: The joints that float or take a bare effort. Their command is their reading.
    """

    def __init__(
        self,
        state: JointState,
        joints: Joints,
        period: float,
        velocity: Callable[[JointState], Floats],
        orientation: Callable[[str], Floats],
    ) -> None:
        self._state, self._velocity, self._orientation = state, velocity, orientation
        self.position, self.effort = _read_only(state.position), _read_only(state.effort)
        self.position_command = _read_only(state.commanded_position)
        self.velocity_command = _read_only(state.commanded_velocity)
        self.compliant = _read_only(state.compliant)
        self._before, self._rate = np.zeros(len(joints)), np.full(len(joints), 1 / period)
        self._range = -joints.acceleration, joints.acceleration

    @property
    def velocity(self) -> Floats:
        """The measured velocity, or where a driver gives none, the change in position."""
        return self._velocity(self._state)

    @property
    def acceleration_command(self) -> Floats:
        """The change in `velocity_command`; zero for a joint whose command follows its sensor."""
        change = clip((self.velocity_command - self._before) * self._rate, *self._range)
        return change * ~self._state.compliant if self._state.any_compliant else change

    def orientation(self, actuator: str) -> Floats:
        """Return the 3x3 rotation that an actuator's IMU reports, in a world with z up."""
        return self._orientation(actuator)


class Plugin(ABC):
    """Adds effort to some joints. The daemon ramps it in and out, and holds the sum to the limits.

    One is made when the config is loaded, and a new one on each change of its options. Making one
    must be quick and touch nothing; raise `Invalid` for options that make no sense.

    Attributes:
        Options: The keys allowed under `options`.
        joints: Whether each joint is sent this effort. By default, all but grippers.
    """

    Options: ClassVar[type[Section]] = Section
    _at_stop: Literal["stays", "waits", "ends"] = "waits"
    _softens = False

    def __init__(self, setup: PluginSetup, options: Section) -> None:
        self.setup, self.options = setup, options
        self.joints: Flags = ~setup._joints.gripper

    def start(self) -> None:  # noqa: B027
        """Forget the past: called in the tick, before each ramp up from nothing."""

    @abstractmethod
    def effort(self, robot: RobotState) -> ArrayLike:
        """Return an effort for each joint [Nm or N]. It runs in the tick, so it must not wait."""


def _read_only(array: _Array) -> _Array:
    view = array.view()
    view.flags.writeable = False
    return view
