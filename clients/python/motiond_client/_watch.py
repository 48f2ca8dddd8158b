"""Samples as they come, for a reader who may be slower than they are."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, Callable, Sequence
from contextlib import aclosing
from typing import TypeVar

import grpc

from motiond_client._channel import Channel, closed
from motiond_client._types import Feedback
from motiond_client.errors import Invalid
from motiond_client.v1 import feedback_pb2 as pb

_Request = TypeVar("_Request")
_Response = TypeVar("_Response")
_Sample = TypeVar("_Sample")


async def watch(
    channel: Channel, request: pb.WatchFeedbackRequest, buffer: int
) -> AsyncGenerator[Feedback, None]:
    """Yield feedback."""
    joints: tuple[str, ...] = ()
    tips = tuple(request.tips)

    def unpack(response: pb.WatchFeedbackResponse) -> tuple[Sequence[pb.Feedback], int]:
        nonlocal joints
        joints = joints or tuple(response.joints)
        return response.samples, response.dropped

    method = channel.feedback.WatchFeedback
    async with aclosing(newest(channel, method, request, unpack, buffer)) as samples:
        async for sample, dropped in samples:
            yield Feedback._from(sample, joints, tips, dropped)


async def newest(
    channel: Channel,
    method: "grpc.aio.UnaryStreamMultiCallable[_Request, _Response]",
    request: _Request,
    unpack: Callable[[_Response], tuple[Sequence[_Sample], int]],
    buffer: int,
) -> AsyncGenerator[tuple[_Sample, int], None]:
    """Yield each sample with how many were lost before it, keeping the newest `buffer` untaken.

    A task drains the call all the time. Left to gRPC, megabytes of old samples would queue up
    before the daemon noticed, and the reader would be acting on the distant past.
    """
    if buffer < 1:
        raise Invalid(f"buffer is {buffer}; it must hold at least one sample")
    samples: deque[tuple[int, _Sample]] = deque(maxlen=buffer)
    arrived = asyncio.Event()

    async def drain() -> None:
        count = 0
        async with channel.reading(method, request) as responses:
            async for response in responses:
                some, dropped = unpack(response)
                samples.extend(enumerate(some, count + dropped))
                count += dropped + len(some)
                arrived.set()

    def on_end(task: asyncio.Task[None]) -> None:
        if not task.cancelled():
            task.exception()  # Or asyncio would complain of it, if the reader has left.
        arrived.set()

    task, expected = channel.spawn(drain()), 0
    task.add_done_callback(on_end)
    try:
        while samples or not task.done():
            if not samples:
                arrived.clear()
                await arrived.wait()
                continue
            number, sample = samples.popleft()
            yield sample, number - expected
            expected = number + 1
        if task.cancelled():
            raise closed()
        task.result()
    finally:
        task.cancel()
