import asyncio
import random
import time

import grpc
import numpy as np

from motiond_client import connect
from tests.benchmarks import load
from tests.benchmarks.report import judge, show
from tests.support.processes import daemon

COUNT = 300


async def pause():
    """Wait a few milliseconds, ending at a random point of the daemon's period."""
    await asyncio.sleep(0.004)
    until = time.perf_counter() + random.random() * 0.001
    while time.perf_counter() < until:
        pass


async def through_motiond(address):
    times, echoed = [], asyncio.Queue()
    async with connect(address) as robot, robot.stream() as stream:

        async def watch():
            last = None
            async for feedback in robot.watch():
                if (id := int(feedback.command_id[0])) != last:
                    echoed.put_nowait((last := id, time.perf_counter()))

        await robot.enable()
        async with load.running(watch()):
            for count in range(COUNT):
                await pause()
                position, began = [0.0001 * count] * len(robot.joints), time.perf_counter()
                id = await stream.send(position, wait=False)
                while (echo := await echoed.get())[0] != id:
                    pass
                times.append(echo[1] - began)
    return times


async def through_bare_echo(address):
    times = []
    async with grpc.aio.insecure_channel(address, load.CHANNEL_OPTIONS) as channel:
        call = channel.stream_stream("/bare/Echo")()
        for _ in range(COUNT):
            await pause()
            began = time.perf_counter()
            await call.write(bytes(160))
            await call.read()
            times.append(time.perf_counter() - began)
    return times


def run(options):
    """from sending a streamed command to reading its id in feedback, with the Python client"""
    ours, theirs = [], []
    for _ in range(options.rounds):
        with daemon() as server:
            ours += load.complete(through_motiond(server.address))
        with load.bare("--no-timer") as server:
            theirs += load.complete(through_bare_echo(server.address))
    echo = np.median(theirs) * 1e3
    show("bare grpc.aio echo, median", f"{echo:.3g} ms")
    judge("command to echo, median", np.median(ours) * 1e3, 1 + 2 * echo, " ms")
    show("command to echo, p99", f"{np.percentile(ours, 99) * 1e3:.3g} ms")
