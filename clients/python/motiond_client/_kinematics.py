"""Questions about the robot's model, which the daemon answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from motiond_client._channel import Channel
from motiond_client._geometry import Axes, Pose, TipTarget, target_messages
from motiond_client._types import Floats, JointNames, JointValues, by_name, names_of
from motiond_client.v1 import kinematics_pb2 as pb
from motiond_client.v1 import robot_pb2


@dataclass(frozen=True, eq=False)
class Link:
    """One frame of the model's tree.

    Attributes:
        parent: None for the base, whose `origin` is in the world.
        origin: Its pose in its parent, with its joint at zero.
        joint: The joint that drives it, or None if it is fixed to its parent. It then turns about
            `axis`, or if it `slides` goes along it, by `multiplier * position + offset`.
    """

    name: str
    parent: str | None
    origin: Pose
    mass: float
    joint: str | None
    slides: bool
    axis: Floats
    multiplier: float
    offset: float

    @classmethod
    def _from(cls, link: robot_pb2.Link) -> Self:
        drive = link.drive
        axis = np.array([drive.axis.x, drive.axis.y, drive.axis.z])
        moves = drive.joint or None, drive.slides, axis, drive.multiplier, drive.offset
        return cls(link.name, link.parent or None, Pose._from(link.origin), link.mass, *moves)


class TipResidual(NamedTuple):
    """By how much a tip misses its target [m, rad]."""

    position: float
    orientation: float


@dataclass(frozen=True)
class IkSolution:
    """What IK found. `positions` has the joints that move the tips, ready for `Robot.lerp`."""

    success: bool
    positions: dict[str, float]
    residuals: dict[str, TipResidual]


class Kinematics:
    """The part of `Robot` that moves nothing. Joints left out of `positions` are as measured.

    Attributes:
        tips: The frames that are meant by default. Any of `links` may be used as a tip.
        links: The model's tree by frame name, parents first.
    """

    joints: JointNames

    def __init__(self, channel: Channel, description: robot_pb2.DescribeResponse) -> None:
        self._channel, self._call = channel, channel.call
        self.tips = tuple(description.tips)
        self.links: Mapping[str, Link] = {link.name: Link._from(link) for link in description.links}

    async def fk(
        self, positions: JointValues | None = None, frames: Sequence[str] | None = None
    ) -> dict[str, Pose]:
        """Return the poses of these frames, or of the tips, in the world."""
        names = names_of(frames) or self.tips
        request = pb.ForwardKinematicsRequest(
            positions=by_name(positions, self.joints), frames=names
        )
        response = await self._call(self._channel.kinematics.ForwardKinematics, request)
        return {name: Pose._from(response.poses[name]) for name in names}

    async def jacobian(self, frame: str, positions: JointValues | None = None) -> Floats:
        """Return a frame's 6 x n Jacobian, in world axes, linear rows first."""
        request = pb.GetJacobianRequest(positions=by_name(positions, self.joints), frame=frame)
        response = await self._call(self._channel.kinematics.GetJacobian, request)
        return np.reshape(response.values[:], (6, -1))

    async def ik(
        self,
        targets: Mapping[str, TipTarget],
        *,
        seed: JointValues | None = None,
        relative: Axes | None = None,
        weights: Mapping[str, float] | None = None,
        posture: JointValues | None = None,
        joints: Sequence[str] | None = None,
        timeout: float | None = None,
        position_tolerance: float | None = None,
        orientation_tolerance: float | None = None,
    ) -> IkSolution:
        """Find joint positions for tip targets. Out of reach is a result, not an error.

        Args:
            seed: Where to start, and so what to stay near.
            relative: Makes the targets changes from the seed, in these axes.
            weights: How much each tip counts where they cannot all be met.
            posture: Positions to be near, as far as the targets leave freedom.
            joints: The only joints that may change.
            timeout: Seconds of computing, up to 1; by default 0.02.
            position_tolerance, orientation_tolerance: By default 1e-4 m and 1e-3 rad.
        """
        request = pb.InverseKinematicsRequest(
            targets=target_messages(targets, relative),
            seed=by_name(seed, self.joints),
            weights=weights,
            posture=by_name(posture, self.joints),
            joints=names_of(joints),
            timeout=timeout,
            position_tolerance=position_tolerance,
            orientation_tolerance=orientation_tolerance,
        )
        found = await self._call(self._channel.kinematics.InverseKinematics, request)
        return IkSolution(
            found.success,
            {name: found.positions[name] for name in self.joints if name in found.positions},
            {
                tip: TipResidual(r.position, r.orientation)
                for tip, r in sorted(found.residuals.items())
            },
        )

    async def set_ik_limits(
        self, lower: JointValues | None = None, upper: JointValues | None = None
    ) -> None:
        """Narrow the limits of IK and tip motions, for all clients. With none, restore them."""
        ends = [
            {n: v for n, v in by_name(each, self.joints).items() if not np.isinf(v)}
            for each in (lower, upper)
        ]
        request = pb.SetIkLimitsRequest(limits=pb.IkLimits(lower=ends[0], upper=ends[1]))
        await self._call(self._channel.kinematics.SetIkLimits, request)

    async def ik_limits(self) -> tuple[dict[str, float], dict[str, float]]:
        """Return the lower and the upper limits that have been narrowed."""
        response = await self._call(self._channel.kinematics.GetIkLimits, pb.GetIkLimitsRequest())
        return dict(response.limits.lower), dict(response.limits.upper)
