"""Faults on request, for a robot that runs on the `sim` driver."""

from numpy.typing import ArrayLike

from motiond_client._channel import Channel
from motiond_client._geometry import _vector
from motiond_client._types import JointValues, by_name
from motiond_client.v1 import sim_pb2 as pb


class Sim:
    """Found at `Robot.sim`. A fault lasts for `duration` seconds, or else until `release`."""

    def __init__(self, channel: Channel, joints: tuple[str, ...]) -> None:
        self._call, self._stub, self._joints = channel.call, channel.sim, joints

    async def jam(self, *joints: str, duration: float | None = None) -> None:
        """Lock joints where they are."""
        await self._call(self._stub.Jam, pb.JamRequest(joints=joints, duration=duration))

    async def slow_down(self, fractions: JointValues, *, duration: float | None = None) -> None:
        """Add drag, so that full effort moves each joint at this fraction of its speed limit."""
        request = pb.SlowDownRequest(fractions=by_name(fractions, self._joints), duration=duration)
        await self._call(self._stub.SlowDown, request)

    async def push(self, efforts: JointValues, *, duration: float | None = None) -> None:
        """Apply an outside effort to joints [Nm or N]."""
        request = pb.PushRequest(efforts=by_name(efforts, self._joints), duration=duration)
        await self._call(self._stub.Push, request)

    async def push_frame(
        self,
        frame: str,
        force: ArrayLike = (0, 0, 0),
        torque: ArrayLike = (0, 0, 0),
        *,
        duration: float | None = None,
    ) -> None:
        """Apply an outside force [N] and torque [Nm] to a frame, in world axes."""
        request = pb.PushFrameRequest(
            frame=frame,
            force=_vector(force, "the force"),
            torque=_vector(torque, "the torque"),
            duration=duration,
        )
        await self._call(self._stub.PushFrame, request)

    async def drop_feedback(self, *joints: str, duration: float | None = None) -> None:
        """Silence the sensors of joints."""
        request = pb.DropFeedbackRequest(joints=joints, duration=duration)
        await self._call(self._stub.DropFeedback, request)

    async def motion_stop(self, *joints: str, duration: float | None = None) -> None:
        """Trigger the motion stop of joints' actuators."""
        request = pb.MotionStopRequest(joints=joints, duration=duration)
        await self._call(self._stub.MotionStop, request)

    async def place(self, positions: JointValues) -> None:
        """Put joints somewhere else at once, as a hand would."""
        request = pb.PlaceRequest(positions=by_name(positions, self._joints))
        await self._call(self._stub.Place, request)

    async def release(self, *joints: str) -> None:
        """End every fault of these joints, or of all."""
        await self._call(self._stub.Release, pb.ReleaseRequest(joints=joints))
