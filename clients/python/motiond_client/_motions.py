"""The beginnings and ends of goals."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import grpc

from motiond_client._channel import Channel
from motiond_client.errors import MotiondError, error_for
from motiond_client.v1 import motion_pb2 as pb


@dataclass(frozen=True)
class _Event:
    id: str
    kind: str
    owner: str
    time: float


@dataclass(frozen=True)
class MotionBegan(_Event):
    """What a goal expects if no joint lags. Times are on the clock of `Feedback.time`.

    What cannot be known beforehand is absent. The last two are rough magnitudes.
    """

    initial_position: Mapping[str, float]
    target_position: Mapping[str, float]
    expected_arrival: float | None
    peak_velocity: Mapping[str, float]
    acceleration: Mapping[str, float]


@dataclass(frozen=True)
class MotionEnded(_Event):
    """`reason` is "completed", "cancelled", "limit_reached" or "fault"."""

    position: Mapping[str, float]
    reason: str
    error: MotiondError | None


class MotionEvents:
    """Get one from `Robot.watch_motions`. It misses no event from the start of its `async with`."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel

    async def __aenter__(self) -> Self:
        channel = self._channel
        await channel.linked()
        with channel.errors():
            request = pb.WatchMotionsRequest()
            self._call = channel.motion.WatchMotions(request, metadata=channel.metadata)
            await self._call.wait_for_connection()
        return self

    async def __aexit__(self, *_: object) -> None:
        self._call.cancel()

    def __aiter__(self) -> Self:
        if not hasattr(self, "_call"):
            raise TypeError("write `async with robot.watch_motions() as events:` first")
        return self

    async def __anext__(self) -> MotionBegan | MotionEnded:
        with self._channel.errors():
            event = await self._call.read()
        if event is grpc.aio.EOF:
            raise StopAsyncIteration
        assert isinstance(event, pb.WatchMotionsResponse)

        def ordered(values: Mapping[str, float]) -> dict[str, float]:
            return {name: values[name] for name in event.joints if name in values}

        common, begin, end = (event.id, event.kind, event.owner, event.time), event.begin, event.end
        if event.HasField("end"):
            failure = end.failure
            error = error_for(failure.reason, failure.message, failure.details)
            return MotionEnded(
                *common, ordered(end.position), end.reason, error if failure.reason else None
            )
        return MotionBegan(
            *common,
            ordered(begin.initial_position),
            ordered(begin.target_position),
            begin.expected_arrival if begin.HasField("expected_arrival") else None,
            ordered(begin.peak_velocity),
            ordered(begin.acceleration),
        )
