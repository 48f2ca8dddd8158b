"""What clients do to a daemon while it is being measured."""

import asyncio
import sys
from contextlib import asynccontextmanager, suppress

import grpc
import uvloop

from motiond_client import Unreachable, connect
from motiond_client.v1 import feedback_pb2
from tests.support.processes import serving

CHANNEL_OPTIONS = [("grpc.use_local_subchannel_pool", 1), ("grpc.enable_http_proxy", 0)]
# One event loop for all rounds: gRPC may still report to a loop after its calls have ended.
complete = asyncio.Runner(loop_factory=uvloop.new_event_loop).run


def bare(*arguments):
    return serving(sys.executable, "-m", "tests.benchmarks.bare", *arguments)


async def subscribe(address, rate):
    async with grpc.aio.insecure_channel(address, CHANNEL_OPTIONS) as channel:
        watch = channel.unary_stream("/motiond.v1.FeedbackService/WatchFeedback")
        async for _ in watch(feedback_pb2.WatchFeedbackRequest(rate=rate).SerializeToString()):
            pass


def subscribers(address):
    """One at the full rate and eight at 100 Hz, each on a connection of its own."""
    return [subscribe(address, rate) for rate in [None] + [100] * 8]


def solvers(address):
    """The worst case of each: both use all their time and all their restarts."""

    async def ask(question):
        async with connect(address) as robot:
            await robot.enable()
            while True:
                with suppress(Unreachable):
                    await question(robot)

    far = {"tool": (1, 0.2, 0.1)}
    return [ask(lambda robot: robot.ik(far, timeout=0.1)), ask(lambda robot: robot.lerp_tips(far))]


async def keep_moving(address):
    async with connect(address) as robot:
        await robot.enable()
        while True:
            await robot.lerp("ready")
            await robot.lerp("upright")


@asynccontextmanager
async def running(*work):
    """Keep coroutines running, and fail if one fails."""
    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(each) for each in work]
        yield
        for task in tasks:
            task.cancel()
