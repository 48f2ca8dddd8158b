"""Run as a program, this is one of the crowd, or a daemon that says when it begins to brake."""

import asyncio
import gc
import itertools
import random
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress

import grpc
import numpy as np

from motiond_client import Estopped, TooMuch, connect
from motiond_client.v1 import robot_pb2, robot_pb2_grpc
from tests.benchmarks import load
from tests.benchmarks.report import judge, show
from tests.support.processes import serving

CLIENTS, WAYPOINTS, ROUND = 16, 10_000, 5.0
LONGEST = 600


async def call_without_pause(address):
    async with connect(address) as robot:
        calls = [robot.feedback, robot.status, robot.fk]
        print(flush=True)
        for count, call in enumerate(itertools.cycle(calls), start=1):
            with suppress(TooMuch):
                await call()
            if count % 100 == 0:
                print(flush=True)


async def send_long_goals(address):
    times = 1 + np.arange(WAYPOINTS) * 0.01
    wave = 0.2 * np.sin(np.pi * np.arange(WAYPOINTS) / (WAYPOINTS - 1))[:, None] ** 4
    rows = wave * np.sin(times[:, None] + np.arange(6))
    async with connect(address) as robot:
        await robot.enable()
        await robot.move("upright")
        print(flush=True)
        # Each replaces the last, or is ended by a stop.
        asyncio.get_running_loop().set_exception_handler(lambda *_: None)
        while True:
            try:
                await robot.follow(times, rows, joints=robot.joints[:6]).started()
                print(flush=True)
            except Estopped:
                await asyncio.sleep(0.001)


MEMBERS = {"caller": call_without_pause, "sender": send_long_goals}


@contextmanager
def crowd(address):
    """Each member is a process, which prints a line for each hundred calls or each goal."""
    with ExitStack() as stack:
        members = []
        for name in ["sender"] + ["caller"] * CLIENTS:
            command = [sys.executable, "-m", __name__, name, address]
            members.append(stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE)))
            stack.callback(members[-1].kill)
        for member in members:
            member.stdout.readline()
        began = time.monotonic()
        yield
        assert all(member.poll() is None for member in members)
        length = time.monotonic() - began
        for member in members:
            member.kill()
        goals, *hundreds = (len(member.stdout.read()) for member in members)
        show("calls answered", f"{sum(hundreds) * 100 / length:.0f} a second")
        show("long goals begun", f"{goals / length:.1f} a second")


async def missed_ticks(address):
    """Return the share of one round's ticks that a loop missed [%]."""
    async with grpc.aio.insecure_channel(address, load.CHANNEL_OPTIONS) as channel:
        status = robot_pb2_grpc.RobotServiceStub(channel).GetStatus
        first = (await status(robot_pb2.GetStatusRequest())).status.loop
        await asyncio.sleep(ROUND)
        last = (await status(robot_pb2.GetStatusRequest())).status.loop
    missed = last.missed - first.missed
    return 100 * missed / (last.ticks - first.ticks + missed)


async def side_by_side(addresses, rounds):
    return [await asyncio.gather(*map(missed_ticks, addresses)) for _ in range(rounds)]


async def stops(server, rounds):
    """Return the times from each call to the end of the first braking tick, and to the answer."""
    times, pauses = [], random.Random(0)
    # Otherwise this process collects all that the benchmarks import amid one call, for 75 ms.
    gc.freeze()
    async with connect(server.address) as robot:
        await robot.move({"gripper": 0.02})
        for count in range(50 * rounds):
            await (goal := robot.speed({"gripper": 0.001 * (-1) ** count})).started()
            # The long pauses go each way in turn, so that the gripper never reaches a limit.
            await asyncio.sleep(pauses.uniform(0.02, 0.08) + 0.6 * (count % 11 == 0))
            called = time.monotonic()
            await robot.estop()
            answered = time.monotonic()
            times.append((float(server.process.stdout.readline()) - called, answered - called))
            with suppress(Estopped):
                await goal
            await robot.reset()
    gc.unfreeze()
    return np.array(times) * 1e3


def run(options):
    """1 kHz while 16 clients call without pause and another sends goals of 10,000 waypoints"""
    command = [sys.executable, "-m", __name__, "serve", "--listen", "127.0.0.1:0"]
    with serving(*command) as server, load.bare() as bare:
        with crowd(server.address):
            rounds = load.complete(side_by_side([server.address, bare.address], options.rounds))
        for label, missed in zip(("motiond", "bare loop"), np.transpose(rounds), strict=True):
            spread = f"({missed.min():.2f} to {missed.max():.2f})"
            show(f"{label}, missed", f"{np.median(missed):.2f}%  {spread}")
        above = np.median(np.subtract(*np.transpose(rounds)))
        judge("missed ticks above the bare loop", above, 0.5, " points")
        with crowd(server.address):
            braking, answer = load.complete(stops(server, options.rounds)).T
    for label, times in (("first braking command", braking), ("answer", answer)):
        figures = " / ".join(f"{each:.1f}" for each in np.percentile(times, [50, 99, 100]))
        show(f"stop to its {label}, p50 / p99 / most", f"{figures} ms")
    judge("stop to its first braking command, p99", np.percentile(braking, 99), 10, " ms")


def serve_and_tell():
    from motiond.__main__ import main
    from motiond.runtime.loop import ControlLoop
    from motiond.safety.interlock import State

    tick = ControlLoop._tick

    def telling(loop, *arguments):
        before = loop.latest.status.state
        tick(loop, *arguments)
        if before is State.ENABLED and loop.latest.status.state is State.ESTOPPED:
            print(time.monotonic(), flush=True)

    ControlLoop._tick = telling
    main()


if __name__ == "__main__":
    if sys.argv[1] == "serve":
        serve_and_tell()
    else:
        load.complete(asyncio.wait_for(MEMBERS[sys.argv[1]](sys.argv[2]), LONGEST))
