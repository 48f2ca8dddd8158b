import asyncio
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from motiond_client import Fault, connect
from tests.benchmarks import lateness, load, logs
from tests.benchmarks.report import judge, show
from tests.support.emulators import emulating
from tests.support.processes import daemon, motiond
from tests.support.robots import hinge, write_config

# A sync write of six goals, a sync read, and six replies; at ten bits a byte.
WIRE_BYTES = {"feetech": 26 + 14 + 6 * 14, "dynamixel": 44 + 20 + 6 * 21}
JOINTS = [hinge(name) for name in "abcdef"]


@contextmanager
def arm(kind):
    with tempfile.TemporaryDirectory() as folder, emulating(kind) as (device, tell):
        if kind == "dynamixel":
            # This also ends the half millisecond that each waits before it replies.
            for id in range(1, 7):
                assert not motiond("bus", "set-id", kind, device, id, "--from", id).returncode
        body = f"buses: {{arm: {{driver: {kind}, options: {{port: {device}}}}}}}"
        with daemon(write_config(Path(folder), body, *JOINTS)) as server:
            yield server.address, tell


async def rates(address, rounds):
    async with connect(address) as robot:
        await asyncio.sleep(0.2)
        await robot.enable()
        async with load.running(logs.keep_moving(robot)):
            found = []
            for _ in range(rounds):
                await asyncio.sleep(1.5)
                bus = (await robot.status()).buses["arm"]
                found.append((bus.rate, bus.cycle_p50))
    return np.median(found, axis=0)


def cycling(options):
    """six emulated servos at 1 Mbit/s that keep the wire's time, moving under a 1 kHz loop"""
    for kind, size in WIRE_BYTES.items():
        with arm(kind) as (address, _):
            rate, cycle = load.complete(rates(address, options.rounds))
        wire = size * 10 / 1e6
        show(f"{kind}", f"{rate:.0f} Hz of {1 / wire:.0f}; median cycle {cycle * 1e3:.2f} ms")
        judge(f"{kind}, share of the wire's rate that is lost", 100 * (1 - rate * wire), 30, "%")


async def time_to_fault(address, tell):
    async with connect(address) as robot:
        await asyncio.sleep(0.3)
        await robot.reset()
        await robot.enable()
        await (goal := robot.speed({"a": 0.01})).started()
        began = time.monotonic()
        tell("mute 3")
        with suppress(Fault):
            await goal
        taken = time.monotonic() - began
        assert (await robot.status()).cause.joint == "c"
        tell("unmute 3")
        return taken


def mute(options):
    """how soon a mute servo faults the robot, and wake-ups at 1 kHz while a whole bus is mute"""
    ours, theirs = [], []
    with arm("feetech") as (address, tell):
        times = [load.complete(time_to_fault(address, tell)) for _ in range(options.rounds)]
    judge("from muting to the goal's error, longest", max(times) * 1e3, 200, " ms")
    for _ in range(options.rounds):
        with arm("feetech") as (address, tell):
            for id in range(1, 7):
                tell(f"mute {id}")
            ours.append(load.complete(lateness.measure(address, [])))
        with load.bare() as server:
            theirs.append(load.complete(lateness.measure(server.address, [])))
    lateness.compare({"mute bus": ours, "bare loop": theirs})
