"""What the daemon reports, as plain Python and numpy values."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from enum import StrEnum
from os import PathLike
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from motiond_client._geometry import Pose
from motiond_client.errors import Invalid, MotiondError, UnknownJoint, error_for
from motiond_client.v1 import common_pb2, feedback_pb2, robot_pb2

Floats: TypeAlias = NDArray[np.float64]
JointValues: TypeAlias = Mapping[str, float | Sequence[float] | Floats] | Sequence[float] | Floats
"""Values for all joints in order, or for some by name: for a group, one for all or one for each."""


class JointNames(tuple[str, ...]):
    """Some joints, which also know the robot's named groups. A view's are `confined` to them."""

    groups: Mapping[str, tuple[str, ...]]
    confined = False

    def __new__(
        cls, names: Iterable[str], groups: Mapping[str, tuple[str, ...]] | None = None
    ) -> Self:
        made = super().__new__(cls, names)
        made.groups = groups or {}
        return made

    def chosen(self, names: str | Sequence[str] | None) -> "JointNames":
        """Return these joints, with groups spelled out; or with none, all."""
        spelled = [joint for name in some_of(names) for joint in self.groups.get(name, (name,))]
        self.require(spelled)
        chosen = JointNames(spelled or self, self.groups)
        chosen.confined = self.confined
        return chosen

    def require(self, names: Iterable[str]) -> None:
        """Refuse joints that are outside a view."""
        for name in (name for name in names if self.confined and name not in self):
            raise UnknownJoint(f"this view has only {', '.join(self)}, and no {name!r}", joint=name)


class State(StrEnum):
    """What the robot is allowed to do."""

    DISABLED = "disabled"
    ENABLED = "enabled"
    ESTOPPED = "estopped"
    FAULT = "fault"


_STATES = {common_pb2.State.Value(f"STATE_{state.name}"): state for state in State}


def state_of(number: int) -> State:
    """Return a state. One that only a newer daemon knows is taken for a fault."""
    return _STATES.get(common_pb2.State.ValueType(number), State.FAULT)


@dataclass(frozen=True, eq=False)
class Limits:
    """Arrays in the order of `Robot.joints`. A joint with no position limit has an infinite one."""

    lower: Floats
    upper: Floats
    velocity: Floats
    acceleration: Floats
    jerk: Floats
    effort: Floats

    @classmethod
    def _from(cls, joints: Sequence[robot_pb2.Joint]) -> Self:
        table = np.array(
            [
                [
                    joint.lower if joint.HasField("lower") else -math.inf,
                    joint.upper if joint.HasField("upper") else math.inf,
                    joint.max_velocity,
                    joint.max_acceleration,
                    joint.max_jerk,
                    joint.max_effort,
                ]
                for joint in joints
            ]
        ).reshape(-1, 6)
        table.flags.writeable = False
        return cls(*table.T)


@dataclass(frozen=True, eq=False)
class Feedback:
    """One tick. Arrays are in the order of `joints`; NaN means not known, or not commanded.

    Attributes:
        tick: Counts the ticks that have run, with no gaps.
        time: The tick's deadline on the daemon's monotonic clock [s].
        age: How old each joint's measurement is [s].
        command_id: The id of the last streamed command that each joint took.
        dropped: How many samples of a watch were lost just before this one.
        tips, tip_commands: The measured and commanded poses of the frames that were asked for.
    """

    joints: tuple[str, ...]
    tick: int
    time: float
    state: State
    position: Floats
    velocity: Floats
    effort: Floats
    position_command: Floats
    velocity_command: Floats
    effort_command: Floats
    age: Floats
    command_id: NDArray[np.uint64]
    dropped: int
    tips: Mapping[str, Pose]
    tip_commands: Mapping[str, Pose]

    @classmethod
    def _from(
        cls,
        sample: feedback_pb2.Feedback,
        joints: tuple[str, ...],
        tips: Sequence[str],
        dropped: int,
    ) -> Self:
        # Slices are lists, which numpy reads several times faster than repeated fields.
        rows = np.array(
            [
                sample.position[:],
                sample.velocity[:],
                sample.effort[:],
                sample.position_command[:],
                sample.velocity_command[:],
                sample.effort_command[:],
                sample.age[:],
            ]
        )
        ids = np.array(sample.command_id[:], dtype=np.uint64)
        poses = (
            dict(zip(tips, map(Pose._from, each), strict=True))
            for each in (sample.tips, sample.tip_commands)
        )
        when = sample.tick, sample.time, state_of(sample.state)
        return cls(
            joints,
            *when,
            rows[0],
            rows[1],
            rows[2],
            rows[3],
            rows[4],
            rows[5],
            rows[6],
            ids,
            dropped,
            *poses,
        )


@dataclass(frozen=True)
class LoopStats:
    """Ticks run and missed since the start, and times [s] over the last 5000 ticks."""

    ticks: int
    missed: int
    late_p50: float
    late_p99: float
    late_max: float
    compute_p50: float
    compute_p99: float
    compute_max: float


@dataclass(frozen=True)
class JointStatus:
    """A joint's mode ("off", "position" or "compliant"), and who is driving it with what."""

    mode: str
    owner: str | None
    motion: str | None
    goal_id: str | None


@dataclass(frozen=True)
class RealtimeOption:
    """Whether a real-time option of the config took effect and, if not, what to do."""

    option: str
    applied: bool
    detail: str


@dataclass(frozen=True)
class BusStatus:
    """A real bus: its rate [Hz] and times [s] over 500 cycles, and counts since the start."""

    connected: bool
    rate: float
    cycle_p50: float
    cycle_p99: float
    cycles: int
    missing: int
    damaged: int
    reconnections: int
    notes: tuple[str, ...]

    @classmethod
    def _from(cls, bus: robot_pb2.BusStatus) -> Self:
        values = {field.name: getattr(bus, field.name) for field in fields(cls)}
        values["notes"] = tuple(bus.notes)
        return cls(**values)


@dataclass(frozen=True)
class Status:
    """The robot's state. `cause` is why it is stopped, if it is."""

    state: State
    cause: MotiondError | None
    joints: Mapping[str, JointStatus]
    loop: LoopStats
    realtime: tuple[RealtimeOption, ...]
    buses: Mapping[str, BusStatus]

    @classmethod
    def _from(cls, status: robot_pb2.Status) -> Self:
        cause, modes = status.cause, {number: name for name, number in robot_pb2.JointMode.items()}
        joints = {
            joint.name: JointStatus(
                modes.get(joint.mode, "unknown").removeprefix("JOINT_MODE_").lower(),
                joint.owner or None,
                joint.motion or None,
                joint.goal_id or None,
            )
            for joint in status.joints
        }
        return cls(
            state_of(status.state),
            error_for(cause.reason, cause.message, cause.details) if cause.reason else None,
            joints,
            LoopStats(*(getattr(status.loop, field.name) for field in fields(LoopStats))),
            tuple(
                RealtimeOption(each.option, each.applied, each.detail) for each in status.realtime
            ),
            {bus.name: BusStatus._from(bus) for bus in status.buses},
        )


def by_name(values: JointValues | None, joints: tuple[str, ...]) -> dict[str, float]:
    """Return a copy of joint values as a map."""
    if values is None:
        return {}
    if not isinstance(values, Mapping):
        if np.ndim(values) != 1 or len(values) != len(joints):
            raise Invalid(
                f"got values of shape {np.shape(values)} for {len(joints)} joints; "
                "give one for each joint in order, or a dict by name"
            )
        values = dict(zip(joints, values, strict=True))
    named: dict[str, float] = {}
    shared: dict[str, float] = {}
    groups = joints.groups if isinstance(joints, JointNames) else {}
    value: Any
    for name, value in values.items():
        if name in groups:
            each = by_name(
                [value] * len(groups[name]) if np.ndim(value) == 0 else value, groups[name]
            )
            for joint in each.keys() & shared.keys() - values.keys():
                raise Invalid(f"two of these groups have {joint!r}; keep one", joint=joint)
            shared |= each
            continue
        try:
            named[str(name)] = float(value)
        except (TypeError, ValueError):
            raise Invalid(f"{name!r} needs a number, not {value!r}", joint=name) from None
    if isinstance(joints, JointNames):
        joints.require([*shared, *named])
    return shared | named


def names_of(joints: str | Sequence[str] | None) -> list[str]:
    """Return joint names as a list. A lone name is not taken for a list of its letters."""
    return [joints] if isinstance(joints, str) else [str(name) for name in joints or ()]


def some_of(names: str | Sequence[str] | None) -> list[str]:
    """As `names_of`, where none would mean all: a list that came out empty must not."""
    if not (listed := names_of(names)) and names is not None:
        raise Invalid("the list of names is empty; give at least one, or None for all")
    return listed


def file_content(path: str | PathLike[str]) -> bytes:
    """Return a small file: one for the daemon to read, a token or a certificate."""
    try:
        with open(os.path.expanduser(path), "rb") as file:
            data = file.read(2**20 + 1)
    except OSError as error:
        raise Invalid(f"{path} cannot be read: {error.strerror}") from None
    if len(data) > 2**20:
        raise Invalid(f"{path} is larger than 1 MB; is it the right file?")
    return data
