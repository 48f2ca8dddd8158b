"""Feedback as it comes, for a reader who may be slower than it."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator

from motiond_client._channel import Channel, closed
from motiond_client._types import Feedback
from motiond_client.v1 import feedback_pb2 as pb


async def watch(
    channel: Channel, request: pb.WatchFeedbackRequest, buffer: int
) -> AsyncGenerator[Feedback, None]:
    """Yield samples, keeping the newest `buffer` of those that the reader has not yet taken.

    A task drains the call all the time. Left to gRPC, megabytes of old samples would queue up
    before the daemon noticed, and the reader would be acting on the distant past.
    """
    samples: deque[tuple[int, pb.Feedback]] = deque(maxlen=buffer)
    arrived = asyncio.Event()
    joints: tuple[str, ...] = ()
    tips = tuple(request.tips)

    async def drain() -> None:
        nonlocal joints
        count = 0
        with channel.errors():
            call = channel.feedback.WatchFeedback(request, metadata=channel.metadata)
            try:
                async for response in call:
                    joints = joints or tuple(response.joints)
                    count += response.dropped
                    samples.extend(enumerate(response.samples, count))
                    count += len(response.samples)
                    arrived.set()
            finally:
                call.cancel()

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
            yield Feedback._from(sample, joints, tips, number - expected)
            expected = number + 1
        if task.cancelled():
            raise closed()
        task.result()
    finally:
        task.cancel()
