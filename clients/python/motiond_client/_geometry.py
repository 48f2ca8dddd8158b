"""Poses, and the other things that a tip can be told."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from motiond_client.errors import Invalid
from motiond_client.v1 import geometry_pb2 as pb

Axes: TypeAlias = Literal["world", "tool"]
_AXES = {None: pb.AXES_UNSPECIFIED, "world": pb.AXES_WORLD, "tool": pb.AXES_TOOL}


@dataclass(frozen=True, kw_only=True)
class Quaternion:
    """A rotation. Its components go by name, as libraries disagree on their order."""

    w: float = 1.0
    x: float = 0.0
    y: float = 0.0
    z: float = 0.0

    @classmethod
    def from_matrix(cls, rotation: ArrayLike) -> Self:
        """Return a 3x3 rotation."""
        m = _numbers(rotation, (3, 3), "a rotation")
        if np.abs(m @ m.T - np.eye(3)).max() > 1e-3 or np.linalg.det(m) < 0:
            raise Invalid(
                "that matrix is not a rotation: its rows must be right-handed unit vectors"
            )
        # These are four times the products of each pair of components. The largest row is safest.
        products = np.empty((4, 4))
        products[0, 0] = 1 + m.trace()
        products[0, 1:] = products[1:, 0] = m[2, 1] - m[1, 2], m[0, 2] - m[2, 0], m[1, 0] - m[0, 1]
        products[1:, 1:] = m + m.T + (1 - m.trace()) * np.eye(3)
        row = products[products.diagonal().argmax()]
        w, x, y, z = (row / math.copysign(math.hypot(*row), row[0])).tolist()
        return cls(w=w, x=x, y=y, z=z)

    @classmethod
    def from_rpy(cls, roll: float = 0.0, pitch: float = 0.0, yaw: float = 0.0) -> Self:
        """Return the rotation about the fixed x, y and z axes in that order, as in URDF."""
        (cr, sr), (cp, sp), (cy, sy) = (
            (math.cos(a / 2), math.sin(a / 2)) for a in (roll, pitch, yaw)
        )
        return cls(
            w=cr * cp * cy + sr * sp * sy,
            x=sr * cp * cy - cr * sp * sy,
            y=cr * sp * cy + sr * cp * sy,
            z=cr * cp * sy - sr * sp * cy,
        )

    def to_matrix(self) -> NDArray[np.float64]:
        """Return it as a 3x3 rotation."""
        cross = np.array([[0, -self.z, self.y], [self.z, 0, -self.x], [-self.y, self.x, 0]])
        size = self.w**2 + self.x**2 + self.y**2 + self.z**2
        rotation: NDArray[np.float64] = np.eye(3) + 2 * (self.w * cross + cross @ cross) / size
        return rotation

    def to_rpy(self) -> tuple[float, float, float]:
        """Return its roll, pitch and yaw. At a pitch of 90 degrees, the roll is zero."""
        m = self.to_matrix()
        pitch = math.atan2(-m[2, 0], level := math.hypot(m[0, 0], m[1, 0]))
        if level < 1e-7:
            return 0.0, pitch, math.atan2(-m[0, 1], m[1, 1])
        return math.atan2(m[2, 1], m[2, 2]), pitch, math.atan2(m[1, 0], m[0, 0])


@dataclass(frozen=True, eq=False, init=False)
class Pose:
    """A position [m] and an orientation."""

    position: NDArray[np.float64]
    orientation: Quaternion

    def __init__(
        self, position: ArrayLike = (0, 0, 0), orientation: Quaternion | None = None
    ) -> None:
        if not isinstance(orientation, Quaternion | None):
            raise Invalid(
                "give the orientation as Quaternion(w=, x=, y=, z=), so that its order is clear"
            )
        object.__setattr__(self, "position", _numbers(position, (3,), "a position"))
        object.__setattr__(self, "orientation", orientation or Quaternion())

    @classmethod
    def from_matrix(cls, matrix: ArrayLike) -> Self:
        """Return a 4x4 pose."""
        pose = _numbers(matrix, (4, 4), "a pose")
        if not np.allclose(pose[3], (0, 0, 0, 1), atol=1e-6):
            raise Invalid("the last row of a pose should be 0, 0, 0, 1; is it transposed?")
        return cls(pose[:3, 3], Quaternion.from_matrix(pose[:3, :3]))

    def to_matrix(self) -> NDArray[np.float64]:
        """Return it as a 4x4 pose."""
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = self.orientation.to_matrix(), self.position
        return matrix

    @classmethod
    def _from(cls, pose: pb.Pose) -> Self:
        at, turn = pose.position, pose.orientation
        return cls((at.x, at.y, at.z), Quaternion(w=turn.w, x=turn.x, y=turn.y, z=turn.z))


class Aim(NamedTuple):
    """A position (None to stay) and a direction for the tip's z axis, about which it may turn."""

    position: ArrayLike | None
    axis: ArrayLike


@dataclass(frozen=True, eq=False)
class Twist:
    """A tip's velocity [m/s] and angular velocity [rad/s]. With `angular=None` it may turn."""

    linear: ArrayLike = (0, 0, 0)
    angular: ArrayLike | None = (0, 0, 0)
    axes: Axes = "world"


TipTarget: TypeAlias = Pose | Aim | Quaternion | Sequence[float] | NDArray[np.float64]
"""A `Pose` or a 4x4 matrix; an `Aim`; a `Quaternion`, to turn on the spot; or a position alone."""


def target_messages(
    targets: Mapping[str, TipTarget], relative: Axes | None
) -> dict[str, pb.TipTarget]:
    """Return targets by tip, as messages."""
    if not isinstance(targets, Mapping):
        raise Invalid('give the target of each tip by name, as in {"tool": (0.3, 0, 0.2)}')
    messages = {}
    for tip, target in targets.items():
        messages[str(tip)] = message = pb.TipTarget(relative=_axes(relative))
        position: ArrayLike | None = None
        if not isinstance(target, Pose | Aim | Quaternion):
            shape = np.array(target, dtype=object).shape
            if shape not in ((3,), (4, 4)):
                raise Invalid(f"the target of {tip!r} should be (x, y, z), a Pose, an Aim or a 4x4")
            target = Pose.from_matrix(target) if shape == (4, 4) else target
        if isinstance(target, Aim):
            position = target.position
            message.axis.CopyFrom(_vector(target.axis, f"the axis of {tip!r}"))
        elif isinstance(target, Pose | Quaternion):
            position, turn = (
                (target.position, target.orientation)
                if isinstance(target, Pose)
                else (None, target)
            )
            message.orientation.CopyFrom(pb.Quaternion(**vars(turn)))
        else:
            position = target
        if position is not None:
            message.position.CopyFrom(_vector(position, f"the position of {tip!r}"))
    return messages


def twist_messages(twists: Mapping[str, Twist]) -> dict[str, pb.Twist]:
    """Return twists by tip, as messages."""
    if not isinstance(twists, Mapping) or not all(isinstance(t, Twist) for t in twists.values()):
        raise Invalid('give a Twist for each tip by name, as in {"tool": Twist((0.1, 0, 0))}')
    return {
        str(tip): pb.Twist(
            linear=_vector(twist.linear, f"the velocity of {tip!r}"),
            angular=None
            if twist.angular is None
            else _vector(twist.angular, f"the spin of {tip!r}"),
            axes=_axes(twist.axes),
        )
        for tip, twist in twists.items()
    }


def _axes(name: Axes | None) -> pb.Axes.ValueType:
    if name not in _AXES:
        raise Invalid(f"{name!r} does not say whose axes are meant; give 'world' or 'tool'")
    return _AXES[name]


def _vector(values: ArrayLike, what: str) -> pb.Vector3:
    x, y, z = _numbers(values, (3,), what).tolist()
    return pb.Vector3(x=x, y=y, z=z)


def _numbers(values: ArrayLike, shape: tuple[int, ...], what: str) -> NDArray[np.float64]:
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.shape != shape:
        raise Invalid(f"{what} should be numbers of shape {shape}, not {values!r}")
    return array
